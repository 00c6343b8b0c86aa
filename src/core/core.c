/* One step, in order: what is known, the contactors, the limits, and then all else. */
#include "bmsd/core/core.h"

#include "bmsd/core/faults/conditions_rack.h"
#include "bmsd/core/unswitched.h"

#include <math.h>
#include <string.h>

#define LOW_SOC_PERCENT 10.0

enum {
    /* After an opening, the units need this long to show a current through a welded contactor. */
    WELD_WATCH_MS = 5000
};

void core_init(struct core *core, const struct settings *settings, int64_t now_ms)
{
    memset(core, 0, offsetof(struct core, soc));
    core->settings = *settings;
    core->settings_revision = 1;
    core->now_ms = now_ms;
    core->offered_ms = LONG_AGO_MS;

    pack_init(&core->pack, now_ms);
    soc_init(&core->soc, settings, now_ms);
    sensor_init(&core->sensor);
    controls_init(&core->controls, now_ms);
    forcing_init(&core->forcing);
    reclosing_init(&core->reclosing);
    machine_init(&core->machine, (enum machine_id)settings->machine, now_ms);
    interlock_init(&core->interlock);
}

bool core_record(struct core *core, const struct reading *reading, int64_t now_ms)
{
    const struct settings *settings = &core->settings;

    if (!pack_record(&core->pack, settings, reading, now_ms))
        return false;

    const struct measurement *measurement =
        pack_measurement(&core->pack, reading->address, reading->quantity);

    return span_is_critical(settings, reading->quantity, &measurement->span) &&
           !span_is_critical(settings, reading->quantity, &measurement->previous_span);
}

/* What is known */

static void summarise_pack(struct core *core)
{
    unsigned units =
        pack_expected_units(&core->settings) & ~core->strings.dropped & ~core->pack.rack.left_out;

    pack_summarise(&core->pack, &core->settings, units, core->now_ms, &core->pack.summary);
}

static void adopt_own_socs(struct core *core)
{
    for (int address = 1; address <= settings_strings(&core->settings); address++) {
        double percent = rack_take_own_soc_percent(&core->pack, address);

        if (!isnan(percent))
            soc_seed_string(&core->soc, address, percent);
    }
}

static void keep_account(struct core *core)
{
    gen1_account_step(&core->account, &core->settings, &core->pack.summary, soc_percent(&core->soc),
                      core->now_ms);

    if (core->account.is_at_top || core->discharging.phase == DISCHARGE_EMPTY)
        core->housekeeping.soc_is_set = true;
}

static void watch_cells(struct core *core)
{
    const struct cell_watch_inputs inputs = {
        .settings = &core->settings,
        .pack = &core->pack,
        .bleeding = core->balancing.cells,
        .socs = core->soc.count.soc,
        .since_full_s = core->soc.count.since_full_s,
    };

    cell_watch_step(&core->watch, &inputs, core->now_ms);
}

static void judge_pack(struct core *core)
{
    struct situation situation = core_situation(core);

    faults_judge(&core->faults, &situation, &core->events);
}

static void judge_faults(struct core *core)
{
    strings_follow_contactors(&core->strings, core_strings_commanded(core),
                              core->inputs.strings_closed, &core->settings, core->now_ms);
    judge_pack(core);

    struct situation situation = core_situation(core);
    struct strings_outcome strings = strings_step(&core->strings, &core->faults,
                                                  core->pack.recovering, &situation, &core->events);
    bool was_critical = strings.was_critical;

    /* Each round takes strings out, or one back, so this ends. */
    while (strings.has_changed) {
        summarise_pack(core);
        judge_pack(core);
        situation = core_situation(core);
        strings = strings_step(&core->strings, &core->faults, core->pack.recovering, &situation,
                               &core->events);
        was_critical = was_critical || strings.was_critical;
    }

    bool is_retry_harmful = forcing_step(&core->forcing, &core->faults, &situation,
                                         core_retries_from_ms(core), &core->events);
    struct fault_effects others = rack_alarms(&situation);

    others.opens_at_once = was_critical || is_retry_harmful;
    others.may_not_close = strings_are_settling(&core->strings, &situation);
    faults_sum(&core->faults,
               forcing_is_on(&core->forcing) || settings_block_one_way(&core->settings), others);
    pack_note_judged(&core->pack);
}

/* The inverter */

static void note_offer(struct core *core)
{
    const struct current_limit *currents = core->limits.currents;

    if (currents[DIRECTION_CHARGE].current_a > 0 || currents[DIRECTION_DISCHARGE].current_a > 0)
        core->offered_ms = core->now_ms;
}

/* The discharge limit, or 0 if it is reduced, or if a charger has shown that it would not stop. */
static double full_discharge_a(const struct core *core)
{
    const struct current_limit *limit = &core->limits.currents[DIRECTION_DISCHARGE];
    bool is_rated = limit->reason == LIMIT_INVERTER_RATING || limit->reason == LIMIT_BATTERY_RATE ||
                    limit->reason == LIMIT_BATTERY_MAXIMUM;
    bool is_doubtful = core->pack.summary.own_sharing[DIRECTION_DISCHARGE].is_warned ||
                       (core->faults.states[FAULT_CHARGE_ABOVE_LIMIT].active &&
                        !core->faults.states[FAULT_RIDING_THROUGH].active);

    return is_rated && !is_doubtful ? limit->current_a : 0;
}

static void decide_limits(struct core *core)
{
    const struct settings *settings = &core->settings;
    const struct pack_summary *pack = &core->pack.summary;
    const struct current_limit *currents = core->limits.currents;
    bool limit_is_zero = (core->faults.effects.zero_limits & BIT(DIRECTION_CHARGE)) != 0;
    bool is_under_voltage = core->faults.states[FAULT_CELL_UNDER_VOLTAGE].active;

    charging_step(&core->charging, settings, pack, currents[DIRECTION_CHARGE].envelope_a,
                  &core->soc, core->now_ms, &core->events);
    discharging_step(&core->discharging, settings, pack, currents[DIRECTION_DISCHARGE].envelope_a,
                     is_under_voltage, &core->soc, core->now_ms, &core->events);

    struct limit_inputs inputs = core_limit_inputs(core);

    inputs.charge_v =
        fmin(charging_voltage_v(&core->charging, settings),
             charge_brake_step(&core->brake, settings, pack, limit_is_zero, core->now_ms));
    limits_step(&core->limits, &inputs);
    ride_through_step(&core->pack, settings, full_discharge_a(core), soc_percent(&core->soc));
    note_offer(core);
}

/* All else */

static bool is_asleep(const struct core *core)
{
    return core->faults.states[FAULT_DEEP_SLEEP].active;
}

static bool passes_current(const struct core *core)
{
    return interlock_is_connected(&core->interlock) && !core->interlock.draining.running;
}

/*
 * To an alternator, a one-way switch that opens is the same as a contactor. It must not start
 * during a forced connection for a full cell either, since its current would end that at once.
 */
static bool takes_charge(const struct core *core)
{
    return passes_current(core) && !core->faults.states[FAULT_CELL_OVER_VOLTAGE].active &&
           interlock_conducts(&core->interlock, DIRECTION_CHARGE) &&
           !core->interlock.shutting[DIRECTION_CHARGE].running;
}

static enum power_signal power_signal_of(const struct core *core)
{
    if (is_asleep(core) || core->panel.is_switched_off)
        return POWER_OFF;
    if (core->charging.phase == CHARGE_FLOAT)
        return POWER_FULL;
    if (balancing_is_active(&core->balancing))
        return POWER_BALANCING;
    return soc_percent(&core->soc) < LOW_SOC_PERCENT ? POWER_LOW : POWER_NORMAL;
}

static unsigned run_tasks(struct core *core)
{
    const struct current_limit *limits = core->limits.currents;
    const struct task_inputs inputs = {
        .pack = &core->pack.summary,
        .soc_percent = soc_percent(&core->soc),
        .may_flow[DIRECTION_CHARGE] = passes_current(core) &&
                                      limits[DIRECTION_CHARGE].current_a > 0 &&
                                      core->charging.phase != CHARGE_FLOAT,
        .may_flow[DIRECTION_DISCHARGE] =
            passes_current(core) && limits[DIRECTION_DISCHARGE].current_a > 0,
        .rec_errors = core->faults.effects.rec_errors,
    };
    unsigned outputs = 0;

    for (int index = 0; index < TASK_COUNT; index++) {
        task_step(&core->tasks[index], &core->settings.tasks[index], &inputs);
        if (core->tasks[index].is_on)
            outputs |= BIT(OUTPUT_RELAY1 + index);
    }
    return outputs;
}

static void balance(struct core *core)
{
    const struct settings *settings = &core->settings;

    if (!machine_state(&core->machine)->balances)
        balancing_stop(&core->balancing);
    else if (machine_tables[core->machine.id]->balancing != BLEED_ABOVE_MEAN)
        prohelion_balancing_step(&core->balancing, settings, &core->pack, &core->faults);
    else
        balancing_step(&core->balancing, settings, &core->pack, &core->faults, core->now_ms);
}

static unsigned machine_outputs(const struct core *core)
{
    bool led_is_on = machine_tables[core->machine.id]->flashes_events && prohelion_led_is_on(core);

    return machine_state(&core->machine)->drives | (led_is_on ? BIT(OUTPUT_STATUS_LED) : 0);
}

/* The units draw from the cells, so the remote switch turns them off too. */
static bool needs_units(const struct core *core)
{
    return !core->panel.is_switched_off || core->interlock.commanded != 0 ||
           core->now_ms - core->interlock.opened_ms < WELD_WATCH_MS ||
           core->faults.states[FAULT_CURRENT_WHILE_OPEN].present.running;
}

static void decide_outputs(struct core *core)
{
    unsigned tasks = run_tasks(core);

    balance(core);

    core->outputs = core->interlock.commanded |
                    panel_show(&core->panel, power_signal_of(core), &core->faults, core->now_ms);

    /* Asleep, nothing may draw from the battery. */
    if (!is_asleep(core) || core->interlock.commanded != 0)
        core->outputs |= tasks | machine_outputs(core) |
                         (needs_units(core) ? BIT(OUTPUT_UNIT_ENABLE) : 0) |
                         (takes_charge(core) ? 0 : BIT(OUTPUT_WARNING));

    stopwatch_follow(&core->units_enabled,
                     core->inputs.outputs_ready && (core->outputs & BIT(OUTPUT_UNIT_ENABLE)),
                     core->now_ms);
}

/* Commands */

void core_clear_events(struct core *core)
{
    events_clear(&core->events);
}

void core_silence(struct core *core)
{
    panel_silence(&core->panel);
}

void core_acknowledge(struct core *core)
{
    /* These three conditions never end by themselves, so the acknowledgement ends them. */
    interlock_set_failed_precharges(&core->interlock, 0);
    core->state_damaged = false;
    core->latches_lost = false;

    core_silence(core);
    reclosing_init(&core->reclosing);
    pack_acknowledge(&core->pack);
    judge_pack(core);
    faults_acknowledge(&core->faults, &core->events);
}

void core_retune(struct core *core, const struct settings *settings)
{
    core->settings = *settings;
    core->settings_revision++;
    soc_retune(&core->soc, settings);
}

const char *core_force_connect(struct core *core)
{
    struct situation situation = core_situation(core);

    if (!settings_can_disconnect(&core->settings))
        return "there are no contactors, and the direction that would help is already allowed";
    if (is_asleep(core))
        return "bmsd is in deep sleep; wake it with an acknowledgement first";
    if (core->panel.is_switched_off)
        return "the remote switch is off";
    if (core->controls.goal == GOAL_DISCONNECT)
        return "`bmsctl disconnect` holds the contactors open";
    if (settings_are_one_way(&core->settings))
        return "the one-way switches already pass the direction that helps";

    const char *why_not = forcing_request(&core->forcing, &core->faults, &situation, &core->events);

    if (why_not != NULL)
        return why_not;

    reclosing_skip(&core->reclosing, core->now_ms);

    /* Where a controller is in command, it must ask to connect as usual. */
    if (core->controls.goal == GOAL_NONE)
        controls_set_goal(&core->controls, &core->settings, GOAL_CONNECT, core->now_ms);
    return NULL;
}

static void obey_panel(struct core *core)
{
    enum gesture gesture = panel_sense(&core->panel, core->inputs.outputs_ready,
                                       core->inputs.active_inputs, core->now_ms);
    const char *why_not = NULL;

    if (gesture == GESTURE_SWITCHED_ON)
        reclosing_skip(&core->reclosing, core->now_ms);

    if (gesture == GESTURE_SHORT_PRESS) {
        events_note(&core->events, "button", 0, "the faults were acknowledged");
        core_acknowledge(core);
    } else if (gesture != GESTURE_NONE && is_asleep(core)) {
        faults_wake(&core->faults, &core->events);
    } else if (gesture == GESTURE_LONG_PRESS && (why_not = core_force_connect(core)) != NULL) {
        events_note(&core->events, "button", 0, why_not);
    }
}

/* The faults are judged first in a step, so they see these results only in the next one. */
static bool has_changed_since(const struct core *core, const struct situation *before)
{
    struct situation after = core_situation(core);

    return after.commanded != before->commanded || after.zero_limits != before->zero_limits ||
           after.is_forced != before->is_forced ||
           after.allowed_a[DIRECTION_CHARGE] < before->allowed_a[DIRECTION_CHARGE] ||
           after.allowed_a[DIRECTION_DISCHARGE] < before->allowed_a[DIRECTION_DISCHARGE];
}

void core_step(struct core *core, const struct core_inputs *inputs, int64_t now_ms)
{
    const struct situation before = core_situation(core);
    int events_before = core->events.count;

    core->now_ms = now_ms;
    core->inputs = *inputs;

    /* The last step's limits have been in force until now, however long ago that was. */
    note_offer(core);

    pack_step(&core->pack, inputs->roll_call, core_units_are_up(core), now_ms);
    rack_step(&core->pack, &core->settings, now_ms);
    adopt_own_socs(core);
    summarise_pack(core);
    soc_step(&core->soc, &core->settings, &core->pack, now_ms);
    keep_account(core);
    watch_cells(core);
    obey_panel(core);
    controls_step(&core->controls, &core->settings, &core->machine, inputs->is_plugged_in, now_ms);
    core_watch_precharge(core);
    judge_faults(core);

    if (settings_can_disconnect(&core->settings))
        core_decide_contactors(core);
    else
        unswitched_step(core);
    decide_limits(core);
    decide_outputs(core);

    core->has_changed = core->events.count != events_before || has_changed_since(core, &before);
}
