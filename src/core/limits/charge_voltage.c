#include "bmsd/core/limits/charge_voltage.h"

/* Voltages are for one cell. */

/* A little high, so that a charger that obeys both limits is led by the finer one, the current. */
#define AIM_ABOVE_V 0.003
#define HYSTERESIS_V 0.003
#define RISE_V_PER_S 0.0004

/* This far over the target, the current limit has faded to zero. */
#define PUSHED_OVER_V 0.02

/* On a knee, a cell goes on to gain at most this many times what it has gained on the others. */
#define GAP_GROWTH 8.0

/* How high the limit may stay, and how far it may rise. Both are for the whole string. */
struct band {
    double falls_to_v;
    double rises_to_v;
};

double voltage_step_above(double voltage_v)
{
    /* 16 x 3.55 is a hair off 56.8. */
    const double rounding = 1e-6;

    return ceil(voltage_v / VOLTAGE_STEP_V - rounding) * VOLTAGE_STEP_V;
}

double voltage_step_below(double voltage_v)
{
    return -voltage_step_above(-voltage_v);
}

static struct band lower_of(struct band first, struct band second)
{
    return (struct band){fmin(first.falls_to_v, second.falls_to_v),
                         fmin(first.rises_to_v, second.rises_to_v)};
}

static struct band higher_of(struct band first, struct band second)
{
    return (struct band){fmax(first.falls_to_v, second.falls_to_v),
                         fmax(first.rises_to_v, second.rises_to_v)};
}

/* For the highest cell to be at that voltage, if all cells move alike. */
static struct band band_for_cell(const struct charge_view *view,
                                 const struct charger_habits *habits, double cell_v)
{
    double wanted_v =
        view->pack->voltage_v + view->cells * (cell_v - view->top->cell_v + habits->shortfall_v);

    return (struct band){voltage_step_above(wanted_v),
                         voltage_step_above(wanted_v - view->cells * HYSTERESIS_V)};
}

/*
 * For the current to be at its limit. One step can be worth 0.1 C or more. So it is rounded up, out
 * of the way of a charger that obeys the current limit, but to the nearest for one that does not.
 */
static struct band band_for_current(const struct charge_view *view,
                                    const struct charger_habits *habits)
{
    double change_c = view->current->value / view->capacity_ah - view->top->flow_c;
    double change_v = PROMPT_SHARE * view->response_v_per_c * change_c + habits->shortfall_v;
    double wanted_v = view->pack->voltage_v + view->cells * change_v;

    if (habits->ignores_current)
        return (struct band){voltage_step_above(wanted_v - VOLTAGE_STEP_V / 4),
                             voltage_step_above(wanted_v - VOLTAGE_STEP_V * 3 / 4)};
    return (struct band){voltage_step_above(wanted_v + VOLTAGE_STEP_V / 4),
                         voltage_step_above(wanted_v)};
}

/* Cells that climb a knee together hold the charger back by themselves. One alone does not. */
static struct band band_near_top(const struct charge_view *view,
                                 const struct charger_habits *habits)
{
    const struct taper_view *top = view->top;
    double gap_v = top->cell_v - view->pack->voltage_v / view->cells;
    struct band at_target = band_for_cell(view, habits, top->target_v + AIM_ABOVE_V);

    if (!taper_has_sharp_knees(view->settings))
        return at_target;

    struct band together = band_for_cell(view, habits, top->bound_v - GAP_GROWTH * gap_v);

    return lower_of(at_target, higher_of(together, band_for_current(view, habits)));
}

/* Below the battery's idle voltage, some inverters empty it into the grid. */
static double lowest_v(const struct charge_view *view, const struct charger_habits *habits)
{
    double drop_v = PROMPT_SHARE * view->response_v_per_c * view->top->flow_c;
    double idle_v = view->pack->voltage_v - view->cells * (drop_v - fmin(habits->shortfall_v, 0));

    return voltage_step_above(idle_v);
}

/* Whatever the charger's error, and however little of a step is left, this stops it. */
static bool is_pushed_over(const struct charge_view *view, const struct charger_habits *habits)
{
    return habits->ignores_current && habits->overrun.lasting.running &&
           view->top->cell_v > view->top->target_v + PUSHED_OVER_V;
}

struct ramp_goal charge_voltage_goal(const struct charge_view *view,
                                     const struct charger_habits *habits, int64_t now_ms)
{
    struct band band = {INFINITY, INFINITY};

    /* Far from the top, there may still be a derate or a maximum to enforce. */
    if (view->is_near_top)
        band = band_near_top(view, habits);
    else if (!view->is_stopped && charger_exceeds_limit(habits, now_ms))
        band = band_for_current(view, habits);

    /* A rise that nothing is waiting for would only have to be taken back. */
    if (view->is_near_top && !view->is_stopped &&
        view->pack->voltage_v <
            charger_held_v(habits, view) - view->cells * LARGEST_CHARGER_ERROR_V)
        band.rises_to_v = 0;

    double falls_to_v =
        is_pushed_over(view, habits)
            ? voltage_step_above(view->pack->voltage_v - view->cells * LARGEST_CHARGER_ERROR_V)
            : fmax(band.falls_to_v, lowest_v(view, habits));

    return (struct ramp_goal){
        .maximum = view->cells * view->settings->cell.charge_v,
        .resolution = VOLTAGE_STEP_V,
        .at_most = INFINITY,
        .falls_to = fmax(falls_to_v, view->cells * view->settings->cell.empty_v),
        .rises_to = fmin(band.rises_to_v, falls_to_v),
        .rise_per_s = view->cells * RISE_V_PER_S,
        .is_unused = view->is_stopped,
    };
}
