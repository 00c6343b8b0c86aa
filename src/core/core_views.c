/* What follows from the core's state, for its own parts and for those who ask. */
#include "bmsd/core/core.h"

enum {
    /* From REC's manual. */
    UNITS_START_MS = 4000,
    /* Any fault with a longer delay gives the inverter time to follow. */
    AT_ONCE_MS = 2500,
};

struct feedback core_feedback(const struct core *core)
{
    unsigned known = core->inputs.outputs_ready ? settings_feedback_wired(&core->settings) : 0;

    return (struct feedback){known, core->inputs.active_inputs & known};
}

bool core_units_are_up(const struct core *core)
{
    return core->settings.outputs.lines[OUTPUT_UNIT_ENABLE] == NOT_WIRED ||
           stopwatch_reached(&core->units_enabled, UNITS_START_MS, core->now_ms);
}

unsigned core_strings_commanded(const struct core *core)
{
    bool closes = core->settings.strings.contactors && core->interlock.commanded != 0;

    return closes ? core->pack.summary.units : 0;
}

struct situation core_situation(const struct core *core)
{
    const struct current_limit *limits = core->limits.currents;

    return (struct situation){
        .settings = &core->settings,
        .pack = &core->pack,
        .summary = &core->pack.summary,
        .now_ms = core->now_ms,
        .faults = &core->faults,

        .commanded = core->interlock.commanded,
        .opened_ms = core->interlock.opened_ms,
        .is_draining = core->interlock.draining.running,
        .is_forced = forcing_is_on(&core->forcing),
        .strings_dropped = core->strings.dropped,
        .dropped_ms = core->strings.dropped_ms,
        .strings_lapsed = core->strings.lapsed,
        .strings_are_joining = core->strings.joining.running,
        .feedback = core_feedback(core),
        .outputs_ready = core->inputs.outputs_ready,
        .active_inputs = core->inputs.active_inputs,
        .failed_precharges = core->interlock.failed_precharges,
        .commanded_ms = core->controls.commanded_ms,

        .precharge_failure = core->precharge.failure,
        .precharge_value = core->precharge.value,
        .precharge_threshold = core->precharge.threshold,
        .sensor_is_live = sensor_is_live(&core->sensor, &core->settings, core->now_ms),
        .load_v = sensor_value(&core->sensor, &core->settings, SENSED_LOAD_V, core->now_ms),

        .zero_limits = core->faults.effects.zero_limits,
        .allowed_a = {limits[DIRECTION_CHARGE].unreduced_a,
                      limits[DIRECTION_DISCHARGE].unreduced_a},
        .suspects = core->watch.suspects,

        .state_damaged = core->state_damaged,
        .latches_lost = core->latches_lost,
        .saving_fails = core->inputs.saving_fails,
    };
}

struct limit_inputs core_limit_inputs(const struct core *core)
{
    return (struct limit_inputs){
        .settings = &core->settings,
        .pack = &core->pack.summary,
        .faults = &core->faults,
        .interlock = &core->interlock,
        .charging = &core->charging,
        .discharging = &core->discharging,
        .charge_v = core->limits.charge_v,
    };
}

unsigned core_failed_contactors(const struct core *core)
{
    unsigned failed = 0;

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault_state *state = &core->faults.states[id];
        int role = state->evidence.position - 1;

        if (state->active && fault_table[id].place == PLACE_CONTACTOR && role >= 0 &&
            role < CONTACTOR_COUNT)
            failed |= BIT(role);
    }
    return failed;
}

bool core_soc_is_valid(const struct core *core)
{
    return core->housekeeping.soc_is_set;
}

enum fault_id core_would_trip(const struct core *core, const struct settings *settings,
                              struct evidence *evidence)
{
    const struct situation as_it_is = core_situation(core);
    struct situation changed = as_it_is;

    changed.settings = settings;
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault *fault = &fault_table[id];

        if (!fault->opens || fault->delay_ms > AT_ONCE_MS || core->faults.states[id].active)
            continue;

        /* A condition that holds already, such as a moving contactor, is not due to the change. */
        if (fault_judge(id, &as_it_is, evidence) < VERDICT_PRESENT &&
            fault_judge(id, &changed, evidence) >= VERDICT_PRESENT)
            return id;
    }
    return FAULT_COUNT;
}
