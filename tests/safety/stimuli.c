/* Every combination of faults, readings, feedback and commands. */
#include "bmsd/core/contactors/controls.h"
#include "check.h"

#include <stdio.h>
#include <stdlib.h>

#define GEN1_SIGNALS (SIGNAL_KEY_OFF | SIGNAL_KEY_START | SIGNAL_FUEL_DOOR | SIGNAL_KEY_KEPT)

/* Reads a number digit by digit, each in a base of its own. */
struct dial {
    size_t rest;
    size_t positions;
};

static unsigned turn(struct dial *dial, size_t base)
{
    size_t digit = dial->rest % base;

    dial->rest /= base;
    dial->positions *= base;
    return (unsigned)digit;
}

static unsigned turn_subset(struct dial *dial, unsigned set)
{
    unsigned subset = 0;

    for (; set != 0; set &= set - 1)
        subset |= turn(dial, 2) ? set & -set : 0;
    return subset;
}

/*
 * One-way switches have ten times the states. So inputs that differ only before they reach the
 * machine and the interlock are tried with the other subjects alone, "48v-contactor" among them.
 */
static bool is_lean(const struct model *model)
{
    return settings_are_one_way(&model->settings);
}

/* The ways to command, which exclude each other. */
static void turn_command(struct dial *dial, const struct model *model,
                         struct switching_inputs *inputs)
{
    /* clang-format off */
    static const unsigned words[MACHINE_COUNT][8] = {
        [MACHINE_48V]  = {SIGNAL_PACK_ENABLE},
        [MACHINE_GEN1] = {SIGNAL_KEY_OFF, SIGNAL_KEY_KEPT, SIGNAL_FUEL_DOOR,
                          SIGNAL_FUEL_DOOR | SIGNAL_KEY_KEPT, SIGNAL_KEY_START,
                          SIGNAL_KEY_START | SIGNAL_KEY_KEPT,
                          GEN1_SIGNALS & ~SIGNAL_KEY_OFF},
        [MACHINE_GEN2] = {SIGNAL_COMMAND_IDLE, SIGNAL_COMMAND_CONNECT, SIGNAL_COMMAND_ENABLE,
                          SIGNAL_COMMAND_CHARGE_INIT, SIGNAL_COMMAND_CHARGE_ENABLE},
    };
    /* clang-format on */
    enum {
        STOP = GOAL_DISCONNECT + 1,
        SWITCH_OFF,
        FIRST_WORD
    };
    const unsigned *own = words[model->settings.machine];
    size_t count = 0;

    while (own[count] != 0)
        count++;

    unsigned way = is_lean(model) ? FIRST_WORD * turn(dial, 2) : turn(dial, FIRST_WORD + count);

    inputs->goal = way < STOP ? (enum goal)way : GOAL_NONE;
    inputs->stop_requested = way == STOP;
    inputs->is_switched_off = way == SWITCH_OFF;
    inputs->commands = way >= FIRST_WORD ? own[way - FIRST_WORD] : 0;
}

static unsigned turn_controller(struct dial *dial)
{
    static const unsigned says[] = {
        0,
        SIGNAL_CONTROLLER_READY,
        SIGNAL_CONTROLLER_CLOSE,
        SIGNAL_CONTROLLER_FINISHED,
        SIGNAL_CONTROLLER_ERROR,
        SIGNAL_CONTROLLER_ERROR | SIGNAL_CONTROLLER_EMERGENCY,
    };

    return says[turn(dial, LENGTH_OF(says))];
}

/* What can keep a contactor from closing. Each is tried alone, where nothing else hides it. */
static void turn_obstacles(struct dial *dial, const struct model *model,
                           struct switching_inputs *inputs)
{
    enum {
        NONE,
        NOT_READY,
        NOT_IDLE,
        BACKS_OFF,
        SHORTED,
        LAST, /* with one-way switches, the charge switch's back-off; otherwise, not scanned */
    };
    unsigned obstacle = turn(dial, LAST + 1);

    inputs->is_ready = obstacle != NOT_READY;
    inputs->is_idle = obstacle != NOT_IDLE;
    inputs->backs_off = obstacle == BACKS_OFF;
    inputs->looks_shorted = obstacle == SHORTED;
    inputs->charge_backs_off = obstacle == LAST && is_lean(model);
    inputs->is_scanned = obstacle != LAST || is_lean(model);
}

static struct stimulus stimulus_at(struct dial *dial, const struct model *model,
                                   const struct fault_cases *cases)
{
    const struct settings *settings = &model->settings;
    struct stimulus stimulus = {.faults = &cases->list[turn(dial, cases->count)]};
    struct switching_inputs *inputs = &stimulus.inputs;

    /* Digit 0 is the healthy one, so that a path shows only what it needs. */
    turn_obstacles(dial, model, inputs);
    inputs->faults = &stimulus.faults->faults;
    inputs->feedback_agrees = !turn(dial, 2);
    inputs->is_matched = (is_lean(model) && settings->sensor.type == SENSOR_NONE) || turn(dial, 2);
    inputs->drained = turn(dial, 2);
    inputs->drained_directions =
        turn_subset(dial, settings_are_one_way(settings) ? BOTH_DIRECTIONS : 0);

    if (model->subject->is_hostile) {
        stimulus.proposed =
            turn_subset(dial, wired_set(settings->outputs.lines, CONTACTOR_COUNT) | MAIN_PATH);
        stimulus.waits_for_charger = settings->machine == MACHINE_GEN2 && turn(dial, 2);
        return stimulus;
    }

    turn_command(dial, model, inputs);
    if (settings->prohelion.charge_method == CHARGE_METHOD_EVSE)
        inputs->charge_controller = turn_controller(dial);
    return stimulus;
}

size_t stimuli_list(const struct model *model, const struct fault_cases *cases,
                    struct stimulus **list)
{
    struct dial whole = {0, 1};

    stimulus_at(&whole, model, cases);
    *list = calloc(whole.positions, sizeof **list);
    if (*list == NULL)
        abort();

    size_t count = 0;

    for (size_t index = 0; index < whole.positions; index++) {
        struct stimulus stimulus = stimulus_at(&(struct dial){index, 1}, model, cases);

        /* Only a try that fails can look like a short. */
        if (!stimulus.inputs.looks_shorted || stimulus.faults->truth.fails_precharge)
            (*list)[count++] = stimulus;
    }
    return count;
}

/* For a person */

static void print_if(bool condition, const char *words)
{
    if (condition)
        printf(", %s", words);
}

void contactors_print(unsigned set)
{
    if (set == 0)
        printf(" nothing");
    for (enum contactor role = 0; role < CONTACTOR_COUNT; role++) {
        if (set & BIT(role))
            printf(" %s", contactor_name(role));
    }
}

static void print_faults(const struct fault_case *faults)
{
    print_if(faults->is_forced, "forced");

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault_state *state = &faults->faults.states[id];

        if (state->present.running)
            printf(", %s%s%s", fault_table[id].name, state->active ? "" : " in its delay",
                   state->critical ? " critical" : "");
    }
}

void stimulus_print(const struct model *model, const struct stimulus *stimulus)
{
    const struct switching_inputs *inputs = &stimulus->inputs;
    unsigned signals = inputs->commands | inputs->charge_controller;

    printf("a step");
    print_faults(stimulus->faults);
    print_if(!inputs->is_scanned, "not scanned");
    print_if(!inputs->is_ready, "readings unsound");
    print_if(!inputs->feedback_agrees, "feedback disagrees");
    print_if(!inputs->is_idle, "a current was just offered");
    print_if(inputs->looks_shorted, "the load looks shorted");
    print_if(inputs->backs_off, "backing off");
    print_if(inputs->charge_backs_off, "the charge switch backs off");
    print_if(inputs->is_matched, "voltages match");
    print_if(inputs->drained, "drained");
    print_if(inputs->drained_directions & BIT(DIRECTION_CHARGE), "no charge flows");
    print_if(inputs->drained_directions & BIT(DIRECTION_DISCHARGE), "no discharge flows");
    print_if(inputs->stop_requested, "stopping");
    print_if(inputs->is_switched_off, "switched off");
    print_if(stimulus->waits_for_charger, "patient");

    if (inputs->goal != GOAL_NONE)
        printf(", bmsctl %s", goal_name(inputs->goal));
    for (; signals != 0; signals &= signals - 1)
        print_if(true, signal_name(signals & -signals));

    if (model->subject->is_hostile) {
        printf(", proposing");
        contactors_print(stimulus->proposed);
    }
}
