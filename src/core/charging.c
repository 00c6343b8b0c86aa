#include "bmsd/core/charging.h"

#include "bmsd/core/ramp.h"

#include <math.h>

/* From REC's manual. */
#define FLOOR_PER_INVERTER_A 1.1
#define NEARLY_FULL_FACTOR 0.502
#define NEARLY_FULL_PERCENT 96.0

/* The highest cell counts as at its target this far below it, where the ramp holds. */
#define TARGET_BAND_V 0.02

enum {
    CONFIRMATION_MS = 2500,
    /* So that a pack that nothing balances still finishes. */
    LONGEST_ABSORPTION_MS = 2 * 3600 * 1000,
};

struct context {
    const struct settings *settings;
    const struct pack_summary *pack;
    struct soc_counter *soc;
    int64_t now_ms;
    struct event_list *events;
};

const char *charge_phase_name(enum charge_phase phase)
{
    static const char *const names[] = {"bulk", "absorption", "float"};

    return names[phase];
}

double charging_voltage_v(const struct charging *charging, const struct settings *settings)
{
    double drop_v = charging->phase == CHARGE_FLOAT
                        ? settings->cell.float_share * settings->cell.charge_hysteresis_v
                        : 0;

    return settings_series_cells(settings) * (settings->cell.charge_v - drop_v);
}

static double floor_a(const struct settings *settings)
{
    return FLOOR_PER_INVERTER_A * settings->inverter.count;
}

static void follow_top(struct charging *charging, const struct context *context)
{
    const struct settings *settings = context->settings;
    double highest_v = context->pack->spans[QUANTITY_CELLS].highest.value;
    double max_a = settings_max_charge_a(settings, context->pack->strings);
    bool has_reached = !is_below(highest_v, settings->cell.charge_v);
    bool has_left = is_below(highest_v, settings->cell.charge_v - TARGET_BAND_V);
    enum ramp_way way = has_left ? RAMP_UP : RAMP_HOLD;

    if (charging->phase == CHARGE_BULK)
        charging->ramp_a = max_a;
    charging->ramp_a = ramp_move(charging->ramp_a, has_reached ? RAMP_DOWN : way,
                                 context->now_ms - charging->stepped_ms, floor_a(settings), max_a);

    if (has_reached)
        charging->phase = CHARGE_ABSORPTION;
    else if (has_left && charging->ramp_a >= max_a)
        charging->phase = CHARGE_BULK;

    stopwatch_follow(&charging->at_target, charging->phase == CHARGE_ABSORPTION && !has_left,
                     context->now_ms);
}

static void calibrate_near_top(struct charging *charging, const struct context *context)
{
    const struct settings *settings = context->settings;
    const struct span *cells = &context->pack->open_circuit;
    double start_v = settings->cell.balance_start_v;

    stopwatch_follow(&charging->nearly_full,
                     context->pack->current_a > 0 && is_above(cells->lowest.value, start_v) &&
                         is_above(cells->highest.value,
                                  NEARLY_FULL_FACTOR * (start_v + settings->cell.charge_v)),
                     context->now_ms);

    if (is_below(cells->highest.value, start_v))
        charging->has_calibrated = false;

    if (!charging->has_calibrated &&
        stopwatch_reached(&charging->nearly_full, CONFIRMATION_MS, context->now_ms)) {
        charging->has_calibrated = true;
        soc_calibrate(context->soc, NEARLY_FULL_PERCENT);
        events_note(context->events, "charge", 0, "the cells are nearly full, so the SOC is 96 %");
    }
}

static void end_if_full(struct charging *charging, const struct context *context)
{
    const struct settings *settings = context->settings;
    double lowest_v = context->pack->spans[QUANTITY_CELLS].lowest.value;

    /* Under a high current the voltage says less than it seems to. */
    bool has_tapered =
        !is_above(fmin(charging->ramp_a, context->pack->current_a), floor_a(settings));

    stopwatch_follow(
        &charging->all_full,
        has_tapered && !is_below(lowest_v, settings->cell.charge_v - settings->cell.full_spread_v),
        context->now_ms);

    bool is_balanced = stopwatch_reached(&charging->all_full, CONFIRMATION_MS, context->now_ms);

    if (!is_balanced &&
        !stopwatch_reached(&charging->at_target, LONGEST_ABSORPTION_MS, context->now_ms))
        return;

    *charging = (struct charging){.phase = CHARGE_FLOAT, .has_calibrated = true};
    soc_calibrate(context->soc, 100);
    context->soc->count.since_full_s = 0;
    events_note(context->events, "charge", 0,
                is_balanced ? "every cell is full, so the SOC is 100 %"
                            : "the highest cell has been full for 2 h, so the SOC is 100 %");
}

static void leave_float_if_used(struct charging *charging, const struct context *context)
{
    const struct settings *settings = context->settings;
    double restart_v = settings->cell.charge_v - settings->cell.charge_hysteresis_v;
    bool is_used =
        !is_above(context->pack->spans[QUANTITY_CELLS].highest.value, restart_v) &&
        !is_above(soc_percent(context->soc), 100 - settings->soc.full_hysteresis_percent);

    if (is_used || soc_wants_full_charge(context->soc)) {
        charging->phase = CHARGE_BULK;
        events_note(context->events, "charge", 0, "a full charge is allowed again");
    }
}

void charging_step(struct charging *charging, const struct settings *settings,
                   const struct pack_summary *pack, struct soc_counter *soc, int64_t now_ms,
                   struct event_list *events)
{
    const struct context context = {settings, pack, soc, now_ms, events};

    if (!pack->live) {
        charging->at_target.running = false;
        charging->all_full.running = false;
        charging->nearly_full.running = false;
    } else if (charging->phase == CHARGE_FLOAT) {
        leave_float_if_used(charging, &context);
    } else {
        follow_top(charging, &context);
        calibrate_near_top(charging, &context);
        end_if_full(charging, &context);
    }
    charging->stepped_ms = now_ms;
}
