#include "bmsd/core/limits/limits.h"

#include "bmsd/core/contactors/machine.h"

#include <math.h>

/* From REC's manual. */
#define DERATED_SHARE 0.3
#define DERATED_AT_LEAST_A 5.0
#define FLOAT_SHARE 0.5

/* An inverter that overshoots by the 20 % of error 17 then lands inside the real limit. */
#define OVERSHOOT_SHARE 0.8

static void lower(struct current_limit *limit, double current_a, enum limit_reason reason)
{
    if (is_below(current_a, limit->current_a)) {
        limit->current_a = current_a;
        limit->reason = reason;
    }
}

static struct current_limit configured_limit(const struct settings *settings,
                                             enum direction direction, int strings)
{
    struct current_ratings ratings = settings_ratings(settings, direction, strings);
    struct current_limit limit = {.current_a = ratings.inverters_a,
                                  .reason = LIMIT_INVERTER_RATING};

    lower(&limit, ratings.rate_a, LIMIT_BATTERY_RATE);
    lower(&limit, ratings.maximum_a, LIMIT_BATTERY_MAXIMUM);
    return limit;
}

static bool is_derated(const struct limit_inputs *inputs, bool was_derated)
{
    const struct settings *settings = inputs->settings;
    const struct span *sensors = &inputs->pack->spans[QUANTITY_TEMPERATURES];
    double margin_c = settings->cell.derate_margin_c + (was_derated ? DERATING_HYSTERESIS_C : 0);

    /* One that was restored after a restart stands until every sensor has been read. */
    if (was_derated && !inputs->pack->complete)
        return true;
    return settings->cell.derate_margin_c > 0 &&
           (is_above(sensors->highest.value, settings->cell.max_temperature_c - margin_c) ||
            is_below(sensors->lowest.value, settings->cell.min_charge_temperature_c + margin_c));
}

/* What the cells can take just now, whatever the contactors and the faults say. */
static struct current_limit cells_limit(const struct limit_inputs *inputs, enum direction direction,
                                        bool derated)
{
    struct current_limit limit =
        configured_limit(inputs->settings, direction, inputs->pack->strings);

    lower(&limit, inputs->pack->own_limit_a[direction], LIMIT_BATTERY_MAXIMUM);

    double max_a = limit.current_a;
    double derated_a = fmax(DERATED_SHARE * max_a, DERATED_AT_LEAST_A);
    bool is_charge = direction == DIRECTION_CHARGE;

    if (derated)
        lower(&limit, derated_a, LIMIT_TEMPERATURE);
    if (inputs->discharging->phase == DISCHARGE_EMPTY)
        lower(&limit, is_charge ? derated_a : 0, LIMIT_EMPTY);
    if (inputs->charging->phase == CHARGE_FLOAT && is_charge)
        lower(&limit, inputs->settings->cell.float_share > 0 ? FLOAT_SHARE * max_a : 0,
              LIMIT_FLOAT);
    return limit;
}

bool limit_is_held(const struct limit_inputs *inputs, enum direction direction,
                   struct current_limit *limit)
{
    const struct fault_effects *effects = &inputs->faults->effects;
    const struct interlock *interlock = inputs->interlock;
    bool offers_while_open =
        effects->opens && machine_tables[inputs->settings->machine]->offers_current_while_open;

    *limit = (struct current_limit){.fault = effects->zero_limit_cause[direction]};
    if (effects->zero_limits & BIT(direction))
        limit->reason = LIMIT_FAULT;
    else if (interlock->draining.running || interlock->shutting[direction].running)
        limit->reason = LIMIT_DISCONNECTING;
    else if (interlock->resistor_on.running)
        limit->reason = LIMIT_PRECHARGING;
    else if (!interlock_conducts(interlock, direction) && !offers_while_open)
        limit->reason = LIMIT_DISCONNECTED;
    else
        return false;
    return true;
}

/*
 * Applies the limit that protects the nearest cell. Error 17, current above the limit, is judged
 * against it only once a slow inverter has had time to follow.
 */
static void apply_loop(struct current_limit *limit, const struct limit_inputs *inputs,
                       enum direction direction)
{
    const struct charging *charging = inputs->charging;
    const struct discharging *discharging = inputs->discharging;
    bool is_charge = direction == DIRECTION_CHARGE;
    bool is_ignored = is_charge ? charge_loop_is_ignored(&charging->loop, charging->stepped_ms)
                                : discharging_is_ignored(discharging);

    limit->envelope_a = limit->current_a;
    lower(limit, ramp_limit(is_charge ? &charging->loop.current : &discharging->current),
          limit_loop_reason(inputs, direction));
    limit->unreduced_a = is_ignored ? limit->current_a : limit->envelope_a;
}

/* An empty battery that keeps only its charge switch closed is not disconnected. */
static bool is_left_to_charge(const struct limit_inputs *inputs, enum direction direction)
{
    return direction == DIRECTION_DISCHARGE && inputs->discharging->phase == DISCHARGE_EMPTY &&
           interlock_is_connected(inputs->interlock);
}

static struct current_limit decide_current(const struct limit_inputs *inputs,
                                           enum direction direction, bool derated)
{
    enum fault_id overshoot =
        direction == DIRECTION_CHARGE ? FAULT_CHARGE_ABOVE_LIMIT : FAULT_DISCHARGE_ABOVE_LIMIT;
    struct current_limit limit;

    if (limit_is_held(inputs, direction, &limit)) {
        if (limit.reason == LIMIT_DISCONNECTED && is_left_to_charge(inputs, direction))
            limit.reason = LIMIT_EMPTY;
        return limit;
    }

    limit = cells_limit(inputs, direction, derated);
    apply_loop(&limit, inputs, direction);
    limit.fault = overshoot;
    if (inputs->faults->states[overshoot].active)
        lower(&limit, OVERSHOOT_SHARE * limit.current_a, LIMIT_FAULT);
    return limit;
}

void limits_step(struct limits *limits, const struct limit_inputs *inputs)
{
    limits->is_derated = is_derated(inputs, limits->is_derated);
    limits->charge_v = fmin(inputs->charge_v, inputs->pack->own_charge_v);
    limits->discharge_v = settings_series_cells(inputs->settings) * inputs->settings->cell.empty_v;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
        limits->currents[direction] = decide_current(inputs, direction, limits->is_derated);
}

static void keep_current(const struct archive *archive, struct current_limit *limit, bool is_charge)
{
    KEEP_AS(archive, FOR_RUN, is_charge ? "charge_a" : "discharge_a", limit->current_a);
    KEEP_AS(archive, FOR_RUN, is_charge ? "allowed_charge_a" : "allowed_discharge_a",
            limit->unreduced_a);

    /* Release 0.1 had no envelope. */
    if (archive_loads(archive, FOR_RUN))
        limit->envelope_a = limit->unreduced_a;
    KEEP_AS(archive, FOR_RUN, is_charge ? "envelope_charge_a" : "envelope_discharge_a",
            limit->envelope_a);
    if (archive_loads(archive, FOR_RUN))
        limit->envelope_a = fmax(limit->envelope_a, 0);

    DERIVE(archive, limit->reason);
    DERIVE(archive, limit->fault);
}

void limits_keep(const struct archive *archive, struct limits *limits)
{
    keep_current(archive, &limits->currents[DIRECTION_CHARGE], true);
    keep_current(archive, &limits->currents[DIRECTION_DISCHARGE], false);
    DERIVE(archive, limits->charge_v);
    DERIVE(archive, limits->discharge_v);
    KEEP(archive, FOR_BOOT, limits, is_derated);
}
