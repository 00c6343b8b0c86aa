#include "bmsd/core/limits/charger_habits.h"

/* Voltages are for one cell. */

/* The battery counts as above the limit this far beyond it, and the limit then gives way. */
#define ABOVE_LIMIT_V 0.005
#define GIVE_WAY_V_PER_S 0.001

/* A cell that has stalled this far short of its target needs a higher limit. */
#define NEAR_TARGET_V 0.008
#define STALL_V_PER_S (0.003 / 60)

/* A fall in current that would have taken this much off the voltage, had a cloud caused it. */
#define SIGNIFICANT_FALL_V 0.002
#define HELD_SHARE 0.3
#define LARGEST_STEP_V 0.01
#define WELL_UNDER_LIMIT_SHARE 0.8

/* With this much of the maximum flowing, the voltage limit may be all that holds a charger back. */
#define IN_USE_SHARE 0.5

enum {
    /* A Sunny Island that obeys needs 10 s. */
    EXCEEDS_AFTER_MS = 12000,
    HOLD_CONFIRMED_MS = 5000,
    STALLED_AFTER_MS = 120000,
};

bool charger_exceeds_limit(const struct charger_habits *habits, int64_t now_ms)
{
    return habits->ignores_current ||
           stopwatch_reached(&habits->overrun.lasting, EXCEEDS_AFTER_MS, now_ms);
}

double charger_held_v(const struct charger_habits *habits, const struct charge_view *view)
{
    return view->limit_v - view->cells * habits->shortfall_v;
}

static bool has_had_time(const struct stopwatch *stopwatch, int64_t now_ms)
{
    return stopwatch_reached(stopwatch, seconds_to_ms(SLOWEST_INVERTER_S), now_ms);
}

/* Returns whether the current is above a limit that even the slowest charger has heard by now. */
static bool follow_overrun(struct charger_habits *habits, const struct charge_view *view,
                           int64_t now_ms)
{
    overrun_follow(&habits->overrun, view->is_stopped ? 0 : view->pack->current_a,
                   view->current->value, view->capacity_ah, now_ms);

    bool is_overdue = has_had_time(&habits->overrun.lasting, now_ms);

    /* Above the maximum the over-current's time runs, and no charger needs long to hear of that. */
    bool exceeds_maximum = !view->current->is_holding &&
                           stopwatch_reached(&habits->overrun.lasting, EXCEEDS_AFTER_MS, now_ms);
    bool is_limit_needed =
        view->current->is_holding || view->pack->current_a > IN_USE_SHARE * view->current->value;

    habits->ignores_current =
        is_overdue || exceeds_maximum || (habits->ignores_current && is_limit_needed);
    return is_overdue;
}

/* Returns whether the current has fallen and the voltage has not: then the charger holds that. */
static bool is_voltage_held(struct hold *hold, const struct charge_view *view, int64_t now_ms)
{
    if (fabs(view->limit_v - hold->limit_v) > VOLTAGE_STEP_V / 2) {
        hold->limit_v = view->limit_v;
        hold->limit_since_ms = now_ms;
    }

    double mean_v = view->pack->voltage_v / view->cells;
    double expected_fall_v = view->response_v_per_c * (hold->from_c - view->top->flow_c);
    bool is_possible = now_ms - hold->limit_since_ms > seconds_to_ms(SLOWEST_INVERTER_S) &&
                       view->top->flow_c > NO_FLOW_C &&
                       view->pack->current_a < WELL_UNDER_LIMIT_SHARE * view->current->value &&
                       fabs(mean_v - hold->from_v) < HELD_SHARE * SIGNIFICANT_FALL_V &&
                       fabs(view->limit_v / view->cells - mean_v) < LARGEST_CHARGER_ERROR_V;

    stopwatch_follow(&hold->current_fell, is_possible && expected_fall_v > SIGNIFICANT_FALL_V,
                     now_ms);

    bool is_held = stopwatch_reached(&hold->current_fell, HOLD_CONFIRMED_MS, now_ms);

    if (is_held || !is_possible) {
        hold->from_v = mean_v;
        hold->from_c = view->top->flow_c;
    }
    return is_held;
}

/*
 * A charger that overran both limits and then obeys again is held off by the correction for it.
 * That lowers the limit to below the battery, where no current can flow to show it wrong.
 */
static bool is_held_off(const struct charger_habits *habits, const struct charge_view *view)
{
    return habits->shortfall_v < 0 && !view->is_near_top && !view->is_stopped &&
           view->limit_v < view->pack->voltage_v + VOLTAGE_STEP_V &&
           view->pack->current_a < WELL_UNDER_LIMIT_SHARE * view->current->value;
}

/* If the highest limit that could be needed starts no current either, there is no sun. */
static void raise_if_stalled(struct charger_habits *habits, const struct charge_view *view,
                             double elapsed_s, int64_t now_ms)
{
    const struct taper_view *top = view->top;
    double short_v = habits->shortfall_v < 0 ? 0 : NEAR_TARGET_V;
    bool should_flow = view->is_near_top && !view->is_stopped && !view->is_full &&
                       top->cell_v < top->target_v - short_v;

    if (top->flow_c > NO_FLOW_C)
        habits->has_no_source = false;
    stopwatch_follow(&habits->stalled,
                     (should_flow && !habits->has_no_source && fabs(top->flow_c) < NO_FLOW_C) ||
                         is_held_off(habits, view),
                     now_ms);
    if (!stopwatch_reached(&habits->stalled, STALLED_AFTER_MS, now_ms))
        return;

    habits->shortfall_v += STALL_V_PER_S * elapsed_s;
    if (habits->shortfall_v >= LARGEST_CHARGER_ERROR_V) {
        habits->shortfall_v = 0;
        habits->has_no_source = true;
    }
}

/*
 * A slow charger looks the same at first, but with a cell at its target there is no time to tell.
 */
static bool overshoots_voltage(struct charger_habits *habits, const struct charge_view *view,
                               double above_v, int64_t now_ms)
{
    bool is_overdue = follow_overrun(habits, view, now_ms);

    stopwatch_follow(&habits->above_limit, above_v > ABOVE_LIMIT_V, now_ms);

    if (view->top->cell_v > view->top->target_v - NEAR_TARGET_V)
        return habits->above_limit.running &&
               stopwatch_reached(&habits->overrun.lasting, EXCEEDS_AFTER_MS, now_ms);
    return is_overdue && has_had_time(&habits->above_limit, now_ms);
}

void charger_habits_learn(struct charger_habits *habits, const struct charge_view *view,
                          double elapsed_s, int64_t now_ms)
{
    double above_v = (view->pack->voltage_v - charger_held_v(habits, view)) / view->cells;

    if (overshoots_voltage(habits, view, above_v, now_ms))
        habits->shortfall_v -= GIVE_WAY_V_PER_S * elapsed_s;
    if (is_voltage_held(&habits->hold, view, now_ms))
        habits->shortfall_v -= clamp(above_v, -LARGEST_STEP_V, LARGEST_STEP_V);
    raise_if_stalled(habits, view, elapsed_s, now_ms);

    /*
     * A stall may have been a cloud, so a correction that raises the limit is soon dropped again.
     */
    if (habits->shortfall_v > 0 && habits->above_limit.running && view->top->flow_c > NO_FLOW_C)
        habits->shortfall_v = fmax(habits->shortfall_v - above_v, 0);
    habits->shortfall_v = clamp(habits->shortfall_v, -LARGEST_CHARGER_ERROR_V,
                                view->is_near_top ? LARGEST_CHARGER_ERROR_V : 0);
}

static void keep_hold(const struct archive *archive, struct hold *hold)
{
    KEEP(archive, FOR_RUN, hold, limit_v);
    KEEP(archive, FOR_RUN, hold, limit_since_ms);
    KEEP(archive, FOR_RUN, hold, from_v);
    KEEP(archive, FOR_RUN, hold, from_c);
    KEEP(archive, FOR_RUN, hold, current_fell);
}

void charger_habits_keep(const struct archive *archive, struct charger_habits *habits)
{
    KEEP(archive, FOR_BOOT, habits, ignores_current);
    KEEP(archive, FOR_BOOT, habits, shortfall_v);
    KEEP(archive, FOR_RUN, habits, above_limit);
    KEEP(archive, FOR_RUN, habits, stalled);
    KEEP_AS(archive, FOR_RUN, "is_dark", habits->has_no_source);
    overrun_keep(GROUP(archive, "overrun"), &habits->overrun);
    keep_hold(GROUP(archive, "hold"), &habits->hold);
}
