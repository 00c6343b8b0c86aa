/* A state keeps of each timer only which of its marks it has passed. */
#include "check.h"

static void add_mark(struct marks *marks, int64_t at_ms)
{
    if (at_ms > 0)
        marks->at_ms[marks->count++] = at_ms;
}

/* The figures are the manual's defaults, and those of subjects.c. */
void model_init(struct model *model, const struct subject *subject)
{
    *model = (struct model){.subject = subject, .settings = subject_settings(subject)};

    bool is_measured = model->settings.sensor.type != SENSOR_NONE;
    bool has_negative = model->settings.outputs.lines[CONTACTOR_NEGATIVE] != NOT_WIRED;
    struct marks *marks = model->marks;

    add_mark(&marks[TIMER_ALONE], is_measured && has_negative ? 500 : 200);
    add_mark(&marks[TIMER_RESISTOR], (is_measured ? 5000 : 4000) + 2000);
    add_mark(&marks[TIMER_PRECHARGE], is_measured ? 0 : 4000);
    add_mark(&marks[TIMER_BYPASS], 200);
    add_mark(&marks[TIMER_CONNECTED], 60000);
    add_mark(&marks[TIMER_COOL], 10000);
    add_mark(&marks[TIMER_REST], 5000);

    for (enum timer timer = TIMER_DRAIN; timer <= TIMER_SHUT_DISCHARGE; timer++) {
        add_mark(&marks[timer], seconds_to_ms(model->settings.opening.warning_s));
        add_mark(&marks[timer], 2000);
    }
    if (model->settings.machine == MACHINE_GEN2)
        add_mark(&marks[TIMER_DRAIN], 20000);
}

/* No state of any machine has more than one time-out. */
static struct marks state_marks(const struct model *model, int state)
{
    const struct machine_table *table = machine_tables[model->settings.machine];
    struct marks marks = {0};

    for (size_t row = 0; row < table->transition_count && !model->subject->is_hostile; row++) {
        if (table->transitions[row].from & BIT(state))
            add_mark(&marks, table->transitions[row].after_ms);
    }
    return marks;
}

static struct marks marks_of(const struct model *model, int state, enum timer timer)
{
    return timer == TIMER_STATE ? state_marks(model, state) : model->marks[timer];
}

static int64_t age_at(const struct model *model, const struct marks *marks, int level)
{
    int passed = level - RUNNING;

    if (model->subject->is_late && passed < marks->count)
        return marks->at_ms[passed] - 1;
    return passed > 0 ? marks->at_ms[passed - 1] : 0;
}

static uint8_t level_at(const struct marks *marks, int64_t started_ms)
{
    int passed = 0;

    while (passed < marks->count && NOW_MS - started_ms >= marks->at_ms[passed])
        passed++;
    return (uint8_t)(RUNNING + passed);
}

static const size_t stopwatches[] = {
    [TIMER_ALONE] = offsetof(struct interlock, negative_alone),
    [TIMER_RESISTOR] = offsetof(struct interlock, resistor_on),
    [TIMER_PRECHARGE] = offsetof(struct interlock, precharging),
    [TIMER_BYPASS] = offsetof(struct interlock, bypassed),
    [TIMER_CONNECTED] = offsetof(struct interlock, connected),
    [TIMER_DRAIN] = offsetof(struct interlock, draining),
    [TIMER_SHUT_CHARGE] = offsetof(struct interlock, shutting[DIRECTION_CHARGE]),
    [TIMER_SHUT_DISCHARGE] = offsetof(struct interlock, shutting[DIRECTION_DISCHARGE]),
};

_Static_assert(sizeof(struct interlock) == 2 * sizeof(int) + 2 * sizeof(int64_t) +
                                               LENGTH_OF(stopwatches) * sizeof(struct stopwatch),
               "the interlock remembers something that a state does not hold");

struct controller state_unpack(const struct model *model, const struct state *state)
{
    struct controller controller = {
        .machine = {(enum machine_id)model->settings.machine, state->machine, 0},
        .interlock = {.commanded = state->commanded, .failed_precharges = state->failed},
    };
    int64_t started_ms[TIMER_COUNT];

    for (enum timer timer = 0; timer < TIMER_COUNT; timer++) {
        struct marks marks = marks_of(model, state->machine, timer);
        bool is_running = state->timers[timer] != STOPPED;

        started_ms[timer] = is_running ? NOW_MS - age_at(model, &marks, state->timers[timer]) : 0;
        if (timer < LENGTH_OF(stopwatches))
            *(struct stopwatch *)((char *)&controller.interlock + stopwatches[timer]) =
                (struct stopwatch){is_running, started_ms[timer]};
    }

    controller.interlock.resistor_off_ms = started_ms[TIMER_COOL];
    controller.interlock.opened_ms = started_ms[TIMER_REST];
    controller.machine.entered_ms = started_ms[TIMER_STATE];
    return controller;
}

void state_pack(const struct model *model, const struct controller *controller, struct state *state)
{
    const struct interlock *interlock = &controller->interlock;
    struct marks in_state = state_marks(model, controller->machine.state);

    state->machine = (uint8_t)controller->machine.state;
    state->commanded = (uint8_t)interlock->commanded;
    state->failed = (uint8_t)earlier(interlock->failed_precharges, MAX_FAILED_PRECHARGES);

    for (enum timer timer = 0; timer < LENGTH_OF(stopwatches); timer++) {
        const struct stopwatch *stopwatch =
            (const struct stopwatch *)((const char *)interlock + stopwatches[timer]);

        state->timers[timer] =
            stopwatch->running ? level_at(&model->marks[timer], stopwatch->started_ms) : STOPPED;
    }
    state->timers[TIMER_COOL] = level_at(&model->marks[TIMER_COOL], interlock->resistor_off_ms);
    state->timers[TIMER_REST] = level_at(&model->marks[TIMER_REST], interlock->opened_ms);
    state->timers[TIMER_STATE] = level_at(&in_state, controller->machine.entered_ms);
}

static bool raise_level(uint8_t *level, const struct marks *marks)
{
    if (*level == STOPPED || *level - RUNNING == marks->count)
        return false;
    ++*level;
    return true;
}

/* The same time passes for the judge. A timer that bmsd forgets to reset is then ahead of it. */
bool state_expire(const struct model *model, struct state *state, enum timer timer)
{
    struct marks marks = marks_of(model, state->machine, timer);
    bool has_moved = raise_level(&state->timers[timer], &marks);

    return raise_level(&state->judged[timer], &marks) || has_moved;
}

bool judged_reached(const struct model *model, const struct state *state, enum timer timer,
                    int64_t duration_ms)
{
    int passed = state->judged[timer] - RUNNING;

    return duration_ms == 0 || (passed > 0 && model->marks[timer].at_ms[passed - 1] >= duration_ms);
}

const char *timer_name(enum timer timer)
{
    static const char *const names[TIMER_COUNT] = {
        [TIMER_ALONE] = "the negative contactor's time alone",
        [TIMER_RESISTOR] = "the resistor's longest time",
        [TIMER_PRECHARGE] = "the precharge time",
        [TIMER_BYPASS] = "the overlap",
        [TIMER_CONNECTED] = "a minute of connection",
        [TIMER_DRAIN] = "a wait before opening",
        [TIMER_SHUT_CHARGE] = "the charge switch's wait",
        [TIMER_SHUT_DISCHARGE] = "the discharge switch's wait",
        [TIMER_COOL] = "the resistor's cooling time",
        [TIMER_REST] = "the pause after opening",
        [TIMER_STATE] = "the state's time-out",
    };

    return names[timer];
}
