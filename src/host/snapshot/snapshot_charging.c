/*
 * The charge and discharge control's part of the snapshot. Release 0.1 kept only each phase and its
 * `ramp_a`, so all else starts from what those imply, and no limit rises for want of a member.
 */
#include "bmsd/host/snapshot/snapshot.h"

int keep_phase(struct archive archive, int phase, int last)
{
    keep_int(archive, "phase", &phase);
    return (int)clamp(phase, 0, last);
}

static void keep_ramp(struct archive archive, struct ramp *ramp)
{
    keep_flag(archive, "is_holding", &ramp->is_holding);
    keep_number(archive, "value", &ramp->value);
    keep_int64(archive, "fell_ms", &ramp->fell_ms);
    keep_stopwatch(archive, "rising", &ramp->rising);
    keep_stopwatch(archive, "too_high", &ramp->too_high);
    keep_number(archive, "mildest", &ramp->mildest);
    keep_stopwatch(archive, "too_low", &ramp->too_low);
}

static void keep_current(struct archive archive, struct ramp *ramp, bool is_tapering,
                         int64_t stepped_ms)
{
    if (archive.is_loading)
        *ramp = (struct ramp){.is_holding = is_tapering, .fell_ms = stepped_ms};
    keep_number(archive, "ramp_a", &ramp->value);
    keep_ramp(archive_group(archive, "current"), ramp);
}

static void keep_response(struct archive archive, struct cell_response *response)
{
    keep_flag(archive, "has_begun", &response->has_begun);
    keep_flag(archive, "was_beyond", &response->was_beyond);
    keep_number(archive, "slow_v", &response->slow_v);
    keep_number(archive, "slow_c", &response->slow_c);
    keep_number(archive, "steady_c", &response->steady_c);
    keep_number(archive, "steady_s", &response->steady_s);
    keep_number(archive, "products", &response->products);
    keep_number(archive, "squares", &response->squares);
}

static void keep_overrun(struct archive archive, struct overrun *overrun)
{
    keep_stopwatch(archive, "lasting", &overrun->lasting);
    keep_number(archive, "limit_a", &overrun->limit_a);
}

static void keep_habits(struct archive archive, struct charger_habits *habits)
{
    keep_overrun(archive_group(archive, "overrun"), &habits->overrun);
    keep_flag(archive, "ignores_current", &habits->ignores_current);
    keep_number(archive, "shortfall_v", &habits->shortfall_v);
    keep_flag(archive, "is_dark", &habits->has_no_source);
}

static void keep_descent(struct archive archive, struct float_descent *descent)
{
    keep_flag(archive, "is_under_way", &descent->is_under_way);
    keep_number(archive, "limit_v", &descent->limit_v);
    keep_number(archive, "before_step_v", &descent->before_step_v);
    keep_int64(archive, "began_ms", &descent->began_ms);
    keep_int64(archive, "stepped_ms", &descent->stepped_ms);
    keep_stopwatch(archive, "battery_lower", &descent->battery_lower);
    keep_number(archive, "clear_v", &descent->clear_v);
    keep_flag(archive, "is_refused", &descent->step_was_undone);
    keep_flag(archive, "is_held_up", &descent->charger_holds_voltage);
    keep_flag(archive, "is_voltage_ignored", &descent->is_voltage_ignored);
}

static void keep_charging(struct archive archive, struct charging *charging)
{
    struct charge_loop *loop = &charging->loop;

    charging->phase = (enum charge_phase)keep_phase(archive, (int)charging->phase, CHARGE_FLOAT);
    keep_int64(archive, "stepped_ms", &charging->stepped_ms);
    keep_stopwatch(archive, "at_target", &charging->at_target);
    keep_int64(archive, "earlier_at_target_ms", &charging->earlier_at_target_ms);
    keep_flag(archive, "has_calibrated", &charging->has_calibrated);
    keep_descent(archive_group(archive, "descent"), &charging->descent);

    if (archive.is_loading)
        loop->is_near_top = charging->phase != CHARGE_BULK;
    keep_flag(archive, "is_near_top", &loop->is_near_top);
    keep_stopwatch(archive, "nearing", &loop->nearing);
    keep_current(archive, &loop->current, charging->phase == CHARGE_ABSORPTION,
                 charging->stepped_ms);
    keep_ramp(archive_group(archive, "voltage"), &loop->voltage);
    keep_habits(archive_group(archive, "habits"), &loop->habits);
    keep_response(archive_group(archive, "response"), &loop->response);
    keep_number(archive, "plateau_lift_v", &loop->plateau_lift_v);
    keep_stopwatch(archive, "ignored", &loop->ignored);
}

static void keep_discharging(struct archive archive, struct discharging *discharging)
{
    discharging->phase =
        (enum discharge_phase)keep_phase(archive, (int)discharging->phase, DISCHARGE_EMPTY);
    keep_int64(archive, "stepped_ms", &discharging->stepped_ms);
    keep_current(archive, &discharging->current, discharging->phase == DISCHARGE_LOW,
                 discharging->stepped_ms);
    keep_response(archive_group(archive, "response"), &discharging->response);
    keep_overrun(archive_group(archive, "overrun"), &discharging->overrun);
    keep_number(archive, "recharged_percent", &discharging->recharged_percent);
}

static void keep_envelope(struct archive archive, const char *name, struct current_limit *limit)
{
    if (archive.is_loading)
        limit->envelope_a = limit->unreduced_a;
    keep_number(archive, name, &limit->envelope_a);
}

void keep_charge_control(struct archive archive, struct core *core)
{
    keep_charging(archive_group(archive, "charging"), &core->charging);
    keep_discharging(archive_group(archive, "discharging"), &core->discharging);
    keep_envelope(archive, "envelope_charge_a", &core->limits.currents[DIRECTION_CHARGE]);
    keep_envelope(archive, "envelope_discharge_a", &core->limits.currents[DIRECTION_DISCHARGE]);
}
