#include "bmsd/core/float_descent.h"

/* For one cell. The margin is 0.4 V on 16 cells: twice what a Deye is reported to need. */
#define STEP_V 0.004
#define MARGIN_V 0.025
#define IGNORED_ABOVE_V 0.03

/* One step moves 0.03 C or more. */
#define TELLING_C 0.01
#define TELLING_AT_LEAST_A 0.2

enum {
    /* Longer than the slowest inverter takes to show what it makes of a step. */
    STEP_MS = 60000,
    /* Longer than an inverter takes to catch a load that is switched off. */
    CHARGING_CONFIRMED_MS = 5000,
};

static double float_cell_v(const struct settings *settings)
{
    return settings->cell.charge_v -
           settings->cell.float_share * settings->cell.charge_hysteresis_v;
}

static double telling_a(const struct settings *settings)
{
    return fmax(TELLING_C * settings_capacity_ah(settings), TELLING_AT_LEAST_A);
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
    bool discharges = pack->current_a < -telling_a(settings);

    if (descent->is_refused && !descent->is_held_up)
        return;

    if (discharges && !descent->is_held_up) {
        /* The first step may have been a turn, and the next turn must wait its minute. */
        descent->is_refused = now_ms - descent->began_ms >= 2 * STEP_MS;
        if (descent->is_refused)
            descent->limit_v = descent->before_step_v;
    } else if (now_ms - descent->stepped_ms >= STEP_MS) {
        descent->is_under_way = descent->limit_v > cells * float_cell_v(settings);
        descent->before_step_v = descent->limit_v;
        descent->limit_v -= voltage_step_above(cells * STEP_V);
        descent->stepped_ms = now_ms;
    }
}

/* By a cell's open-circuit voltage, since a load's dip is gone when the load is. */
static void follow_battery(struct float_descent *descent, const struct settings *settings,
                           const struct pack_summary *pack)
{
    int cells = settings_series_cells(settings);
    double dip_v = pack->open_circuit.highest.value - pack->spans[QUANTITY_CELLS].highest.value;
    double clear_v = voltage_step_above(pack->voltage_v + cells * (fmax(dip_v, 0) + MARGIN_V));

    descent->limit_v = fmin(descent->limit_v, clear_v);
    descent->before_step_v = fmin(descent->before_step_v, clear_v);
    if (clear_v <= cells * float_cell_v(settings))
        descent->is_under_way = false;
}

void float_descent_step(struct float_descent *descent, const struct settings *settings,
                        const struct pack_summary *pack, int64_t now_ms)
{
    bool charges = pack->current_a > telling_a(settings);
    double mean_v = pack->voltage_v / settings_series_cells(settings);

    if (descent->is_under_way) {
        stopwatch_follow(&descent->refilled, descent->is_refused && charges, now_ms);
        if (stopwatch_reached(&descent->refilled, CHARGING_CONFIRMED_MS, now_ms))
            descent->is_held_up = true;

        try_step(descent, settings, pack, now_ms);
        if (now_ms - descent->began_ms >= STEP_MS)
            follow_battery(descent, settings, pack);
        return;
    }

    stopwatch_follow(&descent->above_float,
                     pack->current_a > 0 && mean_v > float_cell_v(settings) + IGNORED_ABOVE_V,
                     now_ms);
    if (charges && stopwatch_reached(&descent->above_float, CHARGING_CONFIRMED_MS, now_ms))
        descent->is_voltage_ignored = true;
}
