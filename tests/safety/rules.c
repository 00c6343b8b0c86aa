/* Safety rules 1 to 5 and 9, in terms of the outputs. The judge reads none of the interlock's
 * timers. */
#include "check.h"

#define NEGATIVE BIT(CONTACTOR_NEGATIVE)
#define RESISTOR BIT(CONTACTOR_PRECHARGE)
#define CHARGE BIT(CONTACTOR_CHARGE)
#define DISCHARGE BIT(CONTACTOR_DISCHARGE)
#define PORT_RETURN BIT(CONTACTOR_CHARGE_NEGATIVE)
#define PORT_POLE BIT(CONTACTOR_CHARGE_POSITIVE)

enum {
    PRECHARGE_MS = 4000,
    COOLING_MS = 10000,
    PROVEN_MS = 60000,
    WAIT_MS = 2000,
    CHARGE_STOPPING_MS = 20000,
};

static const unsigned switches[DIRECTION_COUNT] = {CHARGE, DISCHARGE};

struct step {
    const struct model *model;
    const struct state *state; /* before it */
    const struct switching_inputs *inputs;
    const struct fault_truth *faults;
    const struct proposals *proposals;

    unsigned before;
    unsigned after;
    unsigned closing;
    bool has_failed;
};

static bool reached(const struct step *step, enum timer timer, int64_t duration_ms)
{
    return judged_reached(step->model, step->state, timer, duration_ms);
}

static bool is_overdue(const struct step *step)
{
    return reached(step, TIMER_RESISTOR, step->model->marks[TIMER_RESISTOR].at_ms[0]);
}

static bool is_precharge(unsigned closed)
{
    return closed == PORT_RETURN || (closed & ~CHARGE) == (NEGATIVE | RESISTOR);
}

static unsigned barred_switches(const struct step *step)
{
    return ((step->faults->switches_to_open & BIT(DIRECTION_CHARGE)) ? CHARGE : 0) |
           ((step->faults->switches_to_open & BIT(DIRECTION_DISCHARGE)) ? DISCHARGE : 0);
}

static const char *rule_1(const struct step *step)
{
    bool is_fit = step->inputs->is_scanned && step->inputs->is_ready && !step->faults->blocks;

    if (step->closing != 0 && !is_fit)
        return "rule 1: a contactor closes on unsound readings, or during a fault";
    if (step->closing != 0 && !step->inputs->feedback_agrees)
        return "rule 1: a contactor closes while another is not where it should be";
    if (!(step->before & POLES) && step->after != 0 && !is_fit)
        return "rule 1: a precharge goes on with unsound readings, or during a fault";
    return NULL;
}

static const char *rule_2(const struct step *step)
{
    const struct settings *settings = &step->model->settings;
    unsigned poles = step->closing & POLES;
    bool is_timed = settings->sensor.type == SENSOR_NONE;
    bool is_complete =
        is_precharge(step->before) &&
        (is_timed ? reached(step, TIMER_PRECHARGE, PRECHARGE_MS) : step->inputs->is_matched);

    if (poles != 0 && !is_complete && !(poles == CHARGE && (step->before & DISCHARGE)))
        return "rule 2: a pole closes without a completed precharge";
    if (poles != 0 && (poles == PORT_POLE) != (step->before == PORT_RETURN))
        return "rule 2: a pole closes on the other circuit's precharge";
    if ((step->after & PORT_PATH) && (step->after & ~PORT_PATH))
        return "rule 2: the load and the charge port are switched together";
    if ((step->after & POLES) && !(step->after & RETURNS))
        return "rule 2: a pole is closed without its return, which could then close unprecharged";
    if (step->after & POLES & ~wired_set(settings->outputs.lines, CONTACTOR_COUNT))
        return "rule 2: a pole that does not exist counts as closed";
    return NULL;
}

static const char *rule_3(const struct step *step)
{
    if ((step->after & RESISTOR) && is_overdue(step))
        return "rule 3: the resistor stays in beyond its time";
    if ((step->closing & RESISTOR) && !reached(step, TIMER_COOL, COOLING_MS))
        return "rule 3: the resistor has not cooled";
    if ((step->closing & (RESISTOR | RETURNS)) && step->state->judged_failed >= 3)
        return "rule 3: a fourth try begins";
    if ((step->closing & RESISTOR) && !(step->before & POLES) && !step->inputs->is_idle)
        return "rule 3: the resistor goes in while the inverter may still draw";
    if (step->has_failed && step->after != 0)
        return "rule 3: a try that has failed goes on";
    return NULL;
}

/* Once asked to open, a switch does so, even if it is wanted again meanwhile. */
static bool is_asked_to_shut(const struct step *step, enum direction direction)
{
    unsigned throughout = step->proposals->first & step->proposals->last;

    return step->state->judged[TIMER_SHUT_CHARGE + direction] != STOPPED ||
           (step->before & switches[direction] & (barred_switches(step) | ~throughout)) != 0;
}

static int64_t longest_wait_ms(const struct step *step)
{
    return step->proposals->waits_for_charger && !step->faults->opens ? CHARGE_STOPPING_MS
                                                                      : WAIT_MS;
}

static bool has_waited(const struct step *step, enum timer timer, bool is_drained)
{
    int64_t warning_ms = seconds_to_ms(step->model->settings.opening.warning_s);

    return reached(step, timer, is_drained ? warning_ms : longest_wait_ms(step));
}

static unsigned switches_due(const struct step *step)
{
    unsigned due = 0;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        bool is_drained = (step->inputs->drained_directions & BIT(direction)) != 0;

        if (is_asked_to_shut(step, direction) &&
            has_waited(step, TIMER_SHUT_CHARGE + direction, is_drained))
            due |= switches[direction];
    }
    return due;
}

/* Whether one of the proposals does without all that would stay closed, or a fault demands it. */
static bool is_asked_to_open(const struct step *step)
{
    unsigned usable = step->before & POLES & ~barred_switches(step) & ~switches_due(step);
    unsigned first = step->proposals->first;
    unsigned last = step->proposals->last;

    return step->state->judged[TIMER_DRAIN] != STOPPED || step->faults->opens ||
           !(first & usable) || !(last & usable) || !(first & last & step->before & RETURNS);
}

static const char *rule_4(const struct step *step)
{
    if (step->closing & barred_switches(step))
        return "rule 4: a switch closes for a direction that is forbidden";

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        if ((step->after & switches[direction] & barred_switches(step)) &&
            reached(step, TIMER_SHUT_CHARGE + direction, WAIT_MS))
            return "rule 4: a switch stays closed for a direction that is forbidden";
    }
    return NULL;
}

static const char *rule_5(const struct step *step)
{
    unsigned opening = step->before & ~step->after & POLES;

    if (step->faults->is_critical && step->after != 0)
        return "rule 5: a critical fault does not open at once";
    if (step->faults->is_critical || step->has_failed || !(step->before & POLES))
        return NULL;

    if (is_asked_to_open(step) && has_waited(step, TIMER_DRAIN, step->inputs->drained))
        return (step->after & POLES) ? "rule 5: an opening is overdue" : NULL;

    if (opening & ~switches_due(step))
        return "rule 5: a pole opens without a cause, or before it has drained";
    return NULL;
}

/* That a back-off delays no opening, and causes none, is rule 5, which takes no notice of it. */
static const char *rule_9(const struct step *step)
{
    if ((step->closing & (RESISTOR | RETURNS)) && step->inputs->backs_off)
        return "rule 9: a try begins during the back-off";
    if ((step->closing & CHARGE) && step->inputs->charge_backs_off)
        return "rule 9: the charge switch closes during its back-off";
    return NULL;
}

/* A machine must let go when it is told to, or when nothing tells it to hold on. */
static const char *obedience(const struct step *step)
{
    const struct switching_inputs *inputs = step->inputs;
    bool is_uncommanded =
        inputs->goal == GOAL_DISCONNECT || (inputs->goal == GOAL_NONE && inputs->commands == 0);
    bool is_told = inputs->stop_requested || inputs->is_switched_off ||
                   (is_uncommanded && step->model->settings.machine != MACHINE_REC);

    if (!step->model->subject->is_hostile && is_told &&
        (step->proposals->last & (POLES | RESISTOR)))
        return "obedience: the machine holds on against a stop, or without a command";
    return NULL;
}

/* The judge's record */

static void follow(struct state *state, enum timer timer, bool is_running)
{
    if (!is_running)
        state->judged[timer] = STOPPED;
    else if (state->judged[timer] == STOPPED)
        state->judged[timer] = RUNNING;
}

static void record(const struct step *step, struct state *state)
{
    bool is_on_load =
        (step->after & NEGATIVE) && (step->after & POLES) && !(step->after & RESISTOR);

    if (reached(step, TIMER_CONNECTED, PROVEN_MS))
        state->judged_failed = 0;
    if (step->has_failed && step->inputs->looks_shorted && state->judged_failed < 3)
        state->judged_failed++;
    if (step->before & ~step->after & RESISTOR)
        state->judged[TIMER_COOL] = RUNNING;

    follow(state, TIMER_RESISTOR, (step->after & RESISTOR) != 0);
    follow(state, TIMER_CONNECTED, is_on_load);
    follow(state, TIMER_PRECHARGE,
           is_precharge(step->before) && is_precharge(step->after) &&
               step->inputs->feedback_agrees);
    follow(state, TIMER_DRAIN,
           (step->before & POLES) && (step->after & POLES) && is_asked_to_open(step));

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
        follow(state, TIMER_SHUT_CHARGE + direction,
               (step->after & switches[direction]) && is_asked_to_shut(step, direction));
}

const char *judge_step(const struct model *model, const struct state *before,
                       const struct stimulus *stimulus, const struct proposals *proposals,
                       struct state *after)
{
    static const char *(*const rules[])(const struct step *) = {rule_1, rule_2, rule_3,   rule_4,
                                                                rule_5, rule_9, obedience};
    struct step step = {
        .model = model,
        .state = before,
        .inputs = &stimulus->inputs,
        .faults = &stimulus->faults->truth,
        .proposals = proposals,
        .before = before->commanded,
        .after = after->commanded,
        .closing = after->commanded & ~before->commanded,
    };

    step.has_failed = (step.faults->fails_precharge && step.before != 0) || is_overdue(&step);

    for (size_t index = 0; index < LENGTH_OF(rules); index++) {
        const char *broken = rules[index](&step);

        if (broken != NULL)
            return broken;
    }
    record(&step, after);
    if (after->failed > after->judged_failed)
        return "rule 3: a try that does not look like a short counts towards the latch";
    return NULL;
}

const char *judge_limits(const struct model *model, const struct state *state,
                         const struct fault_case *faults)
{
    struct controller controller = state_unpack(model, state);
    const struct limit_inputs inputs = {.settings = &model->settings,
                                        .faults = &faults->faults,
                                        .interlock = &controller.interlock};
    struct current_limit limit;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        if (limit_is_held(&inputs, direction, &limit))
            continue;

        if (faults->truth.forbidden & BIT(direction))
            return "rule 4: a direction that is forbidden has a limit above zero";
        if (state->commanded & RESISTOR)
            return "rule 4: a limit is above zero during a precharge";
        if (state->judged[TIMER_DRAIN] != STOPPED ||
            state->judged[TIMER_SHUT_CHARGE + direction] != STOPPED)
            return "rule 5: an ordinary opening does not send zero limits";
    }
    return NULL;
}
