/* Reduces what the core knows to the yes-or-no inputs that decide the contactors. */
#include "bmsd/core/core.h"

/* A contactor breaks this much without wear. */
#define DRAINED_BELOW_A 5.0

void core_hear(struct core *core, unsigned requests, int64_t now_ms)
{
    if (!controls_hear(&core->controls, requests, now_ms))
        return;

    events_note(&core->events, "clear", 0, "the faults were acknowledged over CAN");
    core_acknowledge(core);
}

const char *core_set_goal(struct core *core, enum goal goal)
{
    for (enum fault_id id = 0; id < FAULT_COUNT && goal != GOAL_DISCONNECT; id++) {
        if (fault_is_latched(id, &core->faults.states[id]))
            return "a fault is latched; `bmsctl status` says what clears it";
    }

    const char *why_not = controls_set_goal(&core->controls, &core->settings, goal, core->now_ms);

    if (why_not == NULL && goal != GOAL_DISCONNECT)
        reclosing_skip(&core->reclosing, core->now_ms);
    return why_not;
}

bool core_is_closing(const struct core *core)
{
    return core->interlock.commanded != 0 && !interlock_is_connected(&core->interlock);
}

int64_t core_retries_from_ms(const struct core *core)
{
    bool is_held_open = core->panel.is_switched_off || core->inputs.stop_requested ||
                        core->controls.goal == GOAL_DISCONNECT;

    if (is_held_open || settings_block_one_way(&core->settings))
        return FAR_AHEAD_MS;
    return core->reclosing.battery.ends_ms;
}

void core_watch_precharge(struct core *core)
{
    const struct pack_summary *pack = &core->pack.summary;
    double cells_v = pack->live ? pack->voltage_v : NAN;
    const struct precharge_view view = {
        .settings = &core->settings,
        .sensor = &core->sensor,
        .interlock = &core->interlock,
        .battery_v = sensor_battery_v(&core->sensor, &core->settings, cells_v, core->now_ms),
        .now_ms = core->now_ms,
    };

    precharge_watch_step(&core->precharge, &view);
}

static bool is_scanned(const struct core *core)
{
    const struct pack *pack = &core->pack;

    return pack->summary.complete && pack->roll_call.finished &&
           (pack->roll_call.present | core->strings.dropped) ==
               pack_expected_units(&core->settings) &&
           sensor_is_live(&core->sensor, &core->settings, core->now_ms);
}

/* A critical current that is not yet confirmed raises no fault, but it does prevent closing. */
static bool is_ready(const struct core *core)
{
    const struct pack_summary *pack = &core->pack.summary;

    return pack->live && core->inputs.outputs_ready && !core->precharge.live_while_open.running &&
           !span_is_critical(&core->settings, QUANTITY_CURRENT, &pack->spans[QUANTITY_CURRENT]);
}

static bool feedback_agrees(const struct core *core)
{
    struct feedback feedback = core_feedback(core);
    unsigned commanded = core->interlock.commanded;

    return feedback_wrongly_closed(feedback, commanded) == 0 &&
           feedback_wrongly_open(feedback, commanded) == 0 &&
           (core_strings_commanded(core) & ~core->inputs.strings_closed) == 0;
}

/* Where the charge port is measured, the charge controller's confirmation is not enough alone. */
static bool is_matched(const struct core *core, unsigned charge_controller)
{
    bool is_port = (core->interlock.commanded & PORT_PATH) != 0;

    if (settings_precharge_method(&core->settings, is_port) != PRECHARGE_CONFIRMED)
        return core->precharge.is_matched;
    return (charge_controller & SIGNAL_CONTROLLER_CLOSE) &&
           (core->precharge.is_matched || !sensor_has(&core->settings, SENSED_CHARGER_V));
}

static unsigned drained_directions(const struct core *core)
{
    const struct pack_summary *pack = &core->pack.summary;
    unsigned drained = 0;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        double flow_a = direction == DIRECTION_CHARGE ? pack->current_a : -pack->current_a;

        if (core->limits.currents[direction].current_a == 0 && pack->current_live &&
            flow_a < DRAINED_BELOW_A)
            drained |= BIT(direction);
    }
    return drained;
}

static void switch_and_count_trips(struct core *core, const struct switching_inputs *inputs)
{
    const struct settings *settings = &core->settings;
    const struct interlock before = core->interlock;
    struct interlock_inputs facts = switching_facts(inputs, settings);

    facts.waits_for_charger = machine_state(&core->machine)->waits_for_charger;
    switching_step(&core->machine, &core->interlock, settings, inputs, core->now_ms, &core->events);

    /* A vehicle's controller falls silent whenever it is switched off, and that is no trip. */
    if (!core->faults.states[FAULT_CONTROLS_SILENT].active)
        reclosing_follow(&core->reclosing, settings, &facts, &before, &core->interlock,
                         core->now_ms);
}

void core_decide_contactors(struct core *core)
{
    const struct settings *settings = &core->settings;
    const struct pack_summary *pack = &core->pack.summary;
    int64_t now_ms = core->now_ms;
    unsigned charge_controller = controls_charge_controller(&core->controls, settings, now_ms);

    const struct switching_inputs inputs = {
        .faults = &core->faults,
        .is_scanned = is_scanned(core),
        .is_ready = is_ready(core),
        .stop_requested = core->inputs.stop_requested,
        .is_switched_off = core->panel.is_switched_off,
        .is_empty = core->discharging.phase == DISCHARGE_EMPTY,

        .looks_shorted = core->precharge.looks_shorted,
        .backs_off = now_ms < reclosing_due_ms(&core->reclosing, &core->interlock,
                                               core->faults.effects.switches_to_open),
        .charge_backs_off = backoff_is_waiting(&core->reclosing.charge_switch, now_ms),
        .feedback_agrees = feedback_agrees(core),
        .is_matched = is_matched(core, charge_controller),

        /* Errors 1 and 2 offer a current while open, which the resistor could not carry. */
        .is_idle = now_ms - core->offered_ms >= seconds_to_ms(settings->opening.wait_s),
        .drained = core->inputs.zero_limits_sent && pack->current_live &&
                   fabs(pack->current_a) < DRAINED_BELOW_A,
        .drained_directions = drained_directions(core),

        .goal = core->controls.goal,
        .commands = controls_commands(&core->controls, settings, now_ms),
        .charge_controller = charge_controller,
    };

    switch_and_count_trips(core, &inputs);
}
