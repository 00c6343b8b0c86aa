#include "bmsd/core/unswitched.h"

/* The states are those of the REC machine, so that scripts need not know any others. */
static void enter(struct core *core, const char *state, const char *reason)
{
    machine_enter(&core->machine, state, reason, core->now_ms, &core->events);
}

/* Some inverters carry on with the last limits that they heard, so those must be zero. */
static bool sent_final_limits(const struct core *core)
{
    const struct stopwatch *draining = &core->interlock.draining;

    return (draining->running && core->inputs.zero_limits_sent) ||
           stopwatch_reached(draining, seconds_to_ms(core->settings.opening.wait_s), core->now_ms);
}

void unswitched_step(struct core *core)
{
    const struct pack_summary *pack = &core->pack.summary;

    /* A silent battery counts as disconnected, so that its last current is no longer published. */
    bool is_known = pack->complete && (pack->current_live || !core->faults.effects.opens);

    interlock_step_unswitched(&core->interlock, is_known && !sent_final_limits(core),
                              core->inputs.stop_requested, core->now_ms);

    if (core->inputs.stop_requested)
        enter(core, "disconnecting", "bmsd is stopping; sending zero limits");
    else if (core->faults.effects.opens)
        enter(core, "fault", "bmsd cannot disconnect, so only the limits guard the battery");
    else if (is_known)
        enter(core, "connected", "the units have been read, and no fault stops them");
    else
        enter(core, "scanning", "waiting for the units' first readings");
}
