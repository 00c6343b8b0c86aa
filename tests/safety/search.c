/* Breadth first, so that the first path to a broken rule is a shortest one. */
#include "check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_STATES = 1 << 16,
    SLOTS = 4 * MAX_STATES,
};

/* A move below ACKNOWLEDGE lets that timer expire. One from FIRST_STIMULUS up is a step. */
enum {
    ACKNOWLEDGE = TIMER_COUNT,
    FIRST_STIMULUS,
};

struct node {
    struct state state;
    size_t parent;
    size_t move;
};

struct search {
    struct model model;
    struct fault_cases step_cases;
    struct fault_cases limit_cases;
    struct stimulus *stimuli;
    size_t stimulus_count;

    size_t count;
    struct node nodes[MAX_STATES];
    uint32_t slots[SLOTS]; /* the index of a node, plus 1 */

    struct event_list events;
    unsigned states_seen;
};

static size_t hash_of(const struct state *state)
{
    const uint8_t *bytes = (const uint8_t *)state;
    uint32_t hash = 0;

    for (size_t index = 0; index < sizeof *state; index++)
        hash = hash * 31 + bytes[index];
    return (hash * 2654435761U >> 12) % SLOTS;
}

static void visit(struct search *search, const struct node *node)
{
    size_t slot = hash_of(&node->state);

    for (; search->slots[slot] != 0; slot = (slot + 1) % SLOTS) {
        if (memcmp(&search->nodes[search->slots[slot] - 1].state, &node->state,
                   sizeof node->state) == 0)
            return;
    }
    if (search->count == MAX_STATES)
        abort();

    search->nodes[search->count++] = *node;
    search->slots[slot] = (uint32_t)search->count;
    search->states_seen |= BIT(node->state.machine);
}

/* Telling */

static void print_move(const struct search *search, const struct node *node)
{
    const struct model *model = &search->model;

    if (node->move < ACKNOWLEDGE) {
        printf("  %s passes\n", timer_name((enum timer)node->move));
        return;
    }
    if (node->move == ACKNOWLEDGE) {
        puts("  a person acknowledges");
        return;
    }

    printf("  ");
    stimulus_print(model, &search->stimuli[node->move - FIRST_STIMULUS]);
    printf("\n      ->");
    if (!model->subject->is_hostile)
        printf(" %s,", machine_tables[model->settings.machine]->states[node->state.machine].name);
    printf(" closed:");
    contactors_print(node->state.commanded);
    putchar('\n');
}

static void print_path(const struct search *search, size_t last)
{
    size_t length = 0;

    for (size_t index = last; index != 0; index = search->nodes[index].parent)
        length++;

    for (; length > 0; length--) {
        size_t index = last;

        for (size_t back = 1; back < length; back++)
            index = search->nodes[index].parent;
        print_move(search, &search->nodes[index]);
    }
}

/* `next` is the move that broke it, or NULL if the state itself does. */
static bool report(const struct search *search, const char *broken, size_t index,
                   const struct node *next)
{
    printf("%s: BROKEN %s. The shortest path from the start:\n", search->model.subject->name,
           broken);
    print_path(search, index);
    if (next != NULL)
        print_move(search, next);
    return false;
}

/* Moving */

/* With a contactor in place of the 48V's switches, either switch stands for it. */
static unsigned proposal_of(const struct model *model, const struct machine *machine)
{
    unsigned proposed = machine_state(machine)->proposes;

    if ((proposed & ONE_WAY_SWITCHES) && !settings_are_one_way(&model->settings))
        return proposed | BIT(CONTACTOR_POSITIVE);
    return proposed;
}

static const char *take_step(struct search *search, const struct stimulus *stimulus,
                             struct controller *controller, struct proposals *proposals)
{
    const struct model *model = &search->model;
    struct machine *machine = &controller->machine;

    if (model->subject->is_hostile) {
        struct interlock_inputs facts = switching_facts(&stimulus->inputs, &model->settings);

        facts.waits_for_charger = stimulus->waits_for_charger;
        *proposals =
            (struct proposals){stimulus->proposed, stimulus->proposed, facts.waits_for_charger};
        interlock_step(&controller->interlock, &model->settings, &facts, stimulus->proposed,
                       NOW_MS);
        return NULL;
    }

    proposals->first = proposal_of(model, machine);
    proposals->waits_for_charger = machine_state(machine)->waits_for_charger;
    search->events.count = 0;

    int taken = switching_step(machine, &controller->interlock, &model->settings, &stimulus->inputs,
                               NOW_MS, &search->events);

    proposals->last = proposal_of(model, machine);
    proposals->waits_for_charger =
        proposals->waits_for_charger && machine_state(machine)->waits_for_charger;
    return taken < MAX_TRANSITIONS_PER_STEP ? NULL : "the table: it goes round in a circle";
}

static bool try_steps(struct search *search, size_t index)
{
    const struct state before = search->nodes[index].state;
    const struct controller start = state_unpack(&search->model, &before);

    for (size_t choice = 0; choice < search->stimulus_count; choice++) {
        const struct stimulus *stimulus = &search->stimuli[choice];
        struct node next = {before, index, FIRST_STIMULUS + choice};
        struct controller controller = start;
        struct proposals proposals;
        const char *broken = take_step(search, stimulus, &controller, &proposals);

        state_pack(&search->model, &controller, &next.state);
        if (broken == NULL)
            broken = judge_step(&search->model, &before, stimulus, &proposals, &next.state);
        if (broken != NULL)
            return report(search, broken, index, &next);
        if (memcmp(&next.state, &before, sizeof before) != 0)
            visit(search, &next);
    }
    return true;
}

static void try_waiting(struct search *search, size_t index)
{
    struct node acknowledged = {search->nodes[index].state, index, ACKNOWLEDGE};

    for (enum timer timer = 0; timer < TIMER_COUNT; timer++) {
        struct node next = {search->nodes[index].state, index, timer};

        if (state_expire(&search->model, &next.state, timer))
            visit(search, &next);
    }

    acknowledged.state.failed = 0;
    acknowledged.state.judged_failed = 0;
    visit(search, &acknowledged);
}

static bool limits_hold(const struct search *search, size_t index)
{
    for (size_t choice = 0; choice < search->limit_cases.count; choice++) {
        const char *broken = judge_limits(&search->model, &search->nodes[index].state,
                                          &search->limit_cases.list[choice]);

        if (broken != NULL)
            return report(search, broken, index, NULL);
    }
    return true;
}

static bool all_recover(const struct search *search)
{
    for (size_t index = 0; index < search->count; index++) {
        const char *broken = judge_recovery(&search->model, &search->nodes[index].state);

        if (broken != NULL)
            return report(search, broken, index, NULL);
    }
    return true;
}

static void start(struct search *search, const struct subject *subject)
{
    struct controller controller;
    struct node first = {0};

    model_init(&search->model, subject);
    fault_cases_find(&search->step_cases, &search->model, false);
    fault_cases_find(&search->limit_cases, &search->model, true);
    search->stimulus_count = stimuli_list(&search->model, &search->step_cases, &search->stimuli);

    machine_init(&controller.machine, (enum machine_id)search->model.settings.machine, NOW_MS);
    interlock_init(&controller.interlock);
    state_pack(&search->model, &controller, &first.state);
    first.state.judged[TIMER_COOL] = RUNNING + 1;
    visit(search, &first);
}

bool explore(const struct subject *subject)
{
    struct search *search = calloc(1, sizeof *search);
    bool holds = true;

    if (search == NULL)
        abort();

    start(search, subject);
    for (size_t index = 0; index < search->count && holds; index++) {
        holds = limits_hold(search, index) && try_steps(search, index);
        try_waiting(search, index);
    }

    holds = holds && all_recover(search);
    if (holds)
        printf("%s: %zu states (machine states: %d) x %zu inputs: all rules hold\n", subject->name,
               search->count, __builtin_popcount(search->states_seen), search->stimulus_count);

    free(search->stimuli);
    free(search);
    return holds;
}
