/* From any state, a healthy battery that is commanded to connect must get there. */
#include "check.h"

enum {
    STEP_MS = 100,
    /* Far more than the longest waits, one after the other. */
    PATIENCE_MS = 120000,
    LASTING_MS = 1000,
};

/* A charge controller that does what bmsd's phase asks of it. */
static unsigned willing_controller(const struct controller *controller)
{
    const struct machine_state *state = machine_state(&controller->machine);

    if (state->waits_for_charger)
        return SIGNAL_CONTROLLER_FINISHED;
    return (state->proposes & PORT_PATH) ? SIGNAL_CONTROLLER_CLOSE : SIGNAL_CONTROLLER_READY;
}

static bool is_at_goal(const struct model *model, const struct controller *controller,
                       const struct faults *faults, enum goal goal)
{
    const struct limit_inputs inputs = {
        .settings = &model->settings, .faults = faults, .interlock = &controller->interlock};
    struct current_limit limit;

    if (limit_is_held(&inputs, DIRECTION_CHARGE, &limit))
        return false;
    if (goal == GOAL_CHARGE)
        return controller->interlock.commanded == PORT_PATH;
    return !limit_is_held(&inputs, DIRECTION_DISCHARGE, &limit);
}

static bool reaches(const struct model *model, const struct state *state, enum goal goal)
{
    static const struct faults none;
    static struct event_list events;
    struct controller controller = state_unpack(model, state);
    struct stopwatch arrived = {0};
    struct switching_inputs inputs = {
        .faults = &none,
        .is_scanned = true,
        .is_ready = true,
        .feedback_agrees = true,
        .is_matched = true,
        .is_idle = true,
        .goal = goal,
    };

    for (int64_t now_ms = NOW_MS; now_ms < NOW_MS + PATIENCE_MS; now_ms += STEP_MS) {
        /* The one latch that the interlock keeps itself waits for a person. */
        if (controller.interlock.failed_precharges >= MAX_FAILED_PRECHARGES)
            controller.interlock.failed_precharges = 0;

        events.count = 0;
        inputs.charge_controller = willing_controller(&controller);
        switching_step(&controller.machine, &controller.interlock, &model->settings, &inputs,
                       now_ms, &events);

        stopwatch_follow(&arrived, is_at_goal(model, &controller, &none, goal), now_ms);
        if (stopwatch_reached(&arrived, LASTING_MS, now_ms))
            return true;
    }
    return false;
}

const char *judge_recovery(const struct model *model, const struct state *state)
{
    if (model->subject->is_hostile)
        return NULL;
    if (!reaches(model, state, GOAL_CONNECT))
        return "recovery: from here, a healthy battery does not connect";
    if (model->settings.prohelion.charge_method != CHARGE_METHOD_NONE &&
        !reaches(model, state, GOAL_CHARGE))
        return "recovery: from here, a healthy battery does not get to charge";
    return NULL;
}
