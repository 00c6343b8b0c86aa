#include "bmsd/core/limits/float_descent.h"

/* For one cell. The margin is 0.4 V on 16 cells: twice what a Deye is reported to need. */
#define STEP_V 0.004
#define MARGIN_V 0.025
#define IGNORED_ABOVE_V 0.03

/* One step moves 0.03 C or more. */
#define SIGNIFICANT_C 0.01
#define SIGNIFICANT_AT_LEAST_A 0.2

enum {
    /* Longer than the slowest inverter takes to show what it makes of a step. */
    STEP_MS = 60000,
    /* Longer than an inverter takes to catch a load that is switched off. */
    CONFIRMED_MS = 5000,
};

static double float_cell_v(const struct settings *settings)
{
    return settings->cell.charge_v -
           settings->cell.float_share * settings->cell.charge_hysteresis_v;
}

static double significant_a(const struct settings *settings)
{
    return fmax(SIGNIFICANT_C * settings_capacity_ah(settings), SIGNIFICANT_AT_LEAST_A);
}

double float_descent_limit_v(const struct float_descent *descent, const struct settings *settings)
{
    double float_v = settings_series_cells(settings) * float_cell_v(settings);

    return descent->is_under_way ? fmax(descent->limit_v, float_v) : float_v;
}

double float_descent_highest_mean_v(const struct float_descent *descent,
                                    const struct settings *settings)
{
    return descent->is_under_way || descent->is_voltage_ignored ? float_cell_v(settings) : INFINITY;
}

void float_descent_begin(struct float_descent *descent, double from_v, int64_t now_ms)
{
    *descent = (struct float_descent){
        .is_under_way = true,
        .limit_v = from_v,
        .before_step_v = from_v,
        .began_ms = now_ms,
        .stepped_ms = now_ms,
    };
}

static void try_step(struct float_descent *descent, const struct settings *settings,
                     const struct pack_summary *pack, int64_t now_ms)
{
    int cells = settings_series_cells(settings);
    bool discharges = pack->current_a < -significant_a(settings);

    if (descent->step_was_undone && !descent->charger_holds_voltage)
        return;

    if (discharges && !descent->charger_holds_voltage) {
        /* The first step may have been a turn, and the next turn must wait its minute. */
        descent->step_was_undone = now_ms - descent->began_ms >= 2LL * STEP_MS;
        if (descent->step_was_undone)
            descent->limit_v = descent->before_step_v;
    } else if (now_ms - descent->stepped_ms >= STEP_MS) {
        descent->is_under_way = descent->limit_v > cells * float_cell_v(settings);
        descent->before_step_v = descent->limit_v;
        descent->limit_v -= voltage_step_above(cells * STEP_V);
        descent->stepped_ms = now_ms;
    }
}

/* A load's dip does not count, since it is gone when the load is; nor does one odd reading. */
static void follow_battery(struct float_descent *descent, const struct settings *settings,
                           const struct pack_summary *pack, double response_v_per_c, int64_t now_ms)
{
    int cells = settings_series_cells(settings);
    double dip_v =
        -pack->current_a / (settings->battery.capacity_ah * pack->strings) * response_v_per_c;
    double clear_v = voltage_step_above(pack->voltage_v + cells * (fmax(dip_v, 0) + MARGIN_V));

    descent->clear_v = descent->battery_lower.running ? fmax(descent->clear_v, clear_v) : clear_v;
    stopwatch_follow(&descent->battery_lower, clear_v < descent->limit_v, now_ms);
    if (!stopwatch_reached(&descent->battery_lower, CONFIRMED_MS, now_ms))
        return;

    descent->battery_lower.running = false;
    descent->limit_v = fmin(descent->limit_v, descent->clear_v);
    descent->before_step_v = descent->limit_v;
    descent->is_under_way = descent->limit_v > cells * float_cell_v(settings);
}

void float_descent_step(struct float_descent *descent, const struct settings *settings,
                        const struct pack_summary *pack, double response_v_per_c, int64_t now_ms)
{
    bool charges = pack->current_a > significant_a(settings);
    double mean_v = pack->voltage_v / settings_series_cells(settings);

    if (descent->is_under_way) {
        stopwatch_follow(&descent->refilled, descent->step_was_undone && charges, now_ms);
        if (stopwatch_reached(&descent->refilled, CONFIRMED_MS, now_ms))
            descent->charger_holds_voltage = true;

        try_step(descent, settings, pack, now_ms);
        if (descent->is_under_way && now_ms - descent->began_ms >= STEP_MS)
            follow_battery(descent, settings, pack, response_v_per_c, now_ms);
        return;
    }

    stopwatch_follow(&descent->above_float,
                     pack->current_a > 0 && mean_v > float_cell_v(settings) + IGNORED_ABOVE_V,
                     now_ms);
    if (charges && stopwatch_reached(&descent->above_float, CONFIRMED_MS, now_ms))
        descent->is_voltage_ignored = true;
}

void float_descent_deadlines(const struct float_descent *descent, struct wake *wake)
{
    if (!descent->is_under_way)
        return;

    wake_at(wake, descent->stepped_ms + STEP_MS);
    wake_after(wake, &descent->battery_lower, CONFIRMED_MS);
}

void float_descent_keep(const struct archive *archive, struct float_descent *descent)
{
    KEEP(archive, FOR_BOOT, descent, is_under_way);
    KEEP(archive, FOR_BOOT, descent, limit_v);
    KEEP(archive, FOR_BOOT, descent, before_step_v);
    KEEP(archive, FOR_BOOT, descent, began_ms);
    KEEP(archive, FOR_BOOT, descent, stepped_ms);
    KEEP_AS(archive, FOR_BOOT, "is_refused", descent->step_was_undone);
    KEEP_AS(archive, FOR_BOOT, "is_held_up", descent->charger_holds_voltage);
    KEEP(archive, FOR_BOOT, descent, is_voltage_ignored);
    KEEP(archive, FOR_RUN, descent, battery_lower);
    KEEP(archive, FOR_RUN, descent, clear_v);
    KEEP(archive, FOR_RUN, descent, refilled);
    KEEP(archive, FOR_RUN, descent, above_float);
}
