#include "bmsd/core/charge_voltage.h"

/* Voltages are for one cell. */

/* A little high, so that a charger that obeys both limits is led by the finer one, the current. */
#define AIM_ABOVE_V 0.003
#define HYSTERESIS_V 0.003
#define RISE_V_PER_S 0.0004

/* On a knee, a cell goes on to gain at most this many times what it has gained on the others. */
#define GAP_GROWTH 8.0

/* The largest error of a charger that is made up for. A Victron GX that feeds in adds 25 mV. */
#define LARGEST_TRIM_V 0.035
#define TRIM_DOWN_V_PER_S 0.001
#define TRIM_UP_V_PER_S (0.002 / 60)
#define STALLED_UNDER_V 0.008

/* The part of a cell's response that comes at once. */
#define PROMPT_SHARE 0.6

#define OVERRUN_FACTOR 1.1
#define OVERRUN_ABOVE_C 0.003

enum {
    /* A Sunny Island that obeys needs 10 s. */
    SUSPECT_AFTER_MS = 12000
};

/* Where the limit may stay, and how far it may rise. Both are for the whole string. */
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

static int cell_count(const struct charge_voltage_inputs *inputs)
{
    return settings_series_cells(inputs->settings);
}

static double mean_cell_v(const struct charge_voltage_inputs *inputs)
{
    return inputs->pack->voltage_v / cell_count(inputs);
}

static double capacity_ah(const struct charge_voltage_inputs *inputs)
{
    return inputs->settings->battery.capacity_ah * inputs->pack->strings;
}

/* What the charger does */

static bool exceeds(const struct charge_voltage_inputs *inputs, double limit_a)
{
    return inputs->pack->current_a >
           OVERRUN_FACTOR * limit_a + OVERRUN_ABOVE_C * capacity_ah(inputs);
}

/* Returns whether the current is above a limit that even the slowest charger has heard by now. */
static bool follow_overrun(struct charge_voltage *voltage,
                           const struct charge_voltage_inputs *inputs, int64_t now_ms)
{
    if (!voltage->overrun.running || inputs->current->value > voltage->overrun_limit_a)
        voltage->overrun_limit_a = inputs->current->value;
    stopwatch_follow(&voltage->overrun,
                     !inputs->is_stopped && exceeds(inputs, voltage->overrun_limit_a), now_ms);

    bool is_overdue =
        stopwatch_reached(&voltage->overrun, seconds_to_ms(SLOWEST_INVERTER_S), now_ms);

    voltage->is_current_ignored =
        is_overdue || (voltage->is_current_ignored && inputs->current->is_holding);
    return is_overdue;
}

static void learn_trim(struct charge_voltage *voltage, const struct charge_voltage_inputs *inputs,
                       bool is_overdue, double elapsed_s)
{
    const struct taper_view *top = inputs->top;
    double held_at_v = ramp_limit(&voltage->ramp) - cell_count(inputs) * voltage->trim_v;
    bool reads_low = is_overdue && inputs->pack->voltage_v > held_at_v + VOLTAGE_STEP_V / 4;
    bool has_stalled = inputs->is_near_top && !inputs->is_stopped && !inputs->is_full &&
                       top->cell_v < top->target_v - STALLED_UNDER_V &&
                       fabs(inputs->pack->current_a) < settings_tolerated_flow_a(inputs->settings);

    if (reads_low)
        voltage->trim_v -= TRIM_DOWN_V_PER_S * elapsed_s;
    else if (has_stalled)
        voltage->trim_v += TRIM_UP_V_PER_S * elapsed_s;

    /* A stall may have been a cloud, so what was learned from one is not kept. */
    voltage->trim_v =
        clamp(voltage->trim_v, -LARGEST_TRIM_V, inputs->is_near_top ? LARGEST_TRIM_V : 0);
}

/* What the limit should be */

/* For the highest cell to be at that voltage. */
static struct band band_for_cell(const struct charge_voltage *voltage,
                                 const struct charge_voltage_inputs *inputs, double cell_v)
{
    double mean_v = mean_cell_v(inputs) + cell_v - inputs->top->cell_v + voltage->trim_v;

    return (struct band){voltage_step_above(cell_count(inputs) * mean_v),
                         voltage_step_above(cell_count(inputs) * (mean_v - HYSTERESIS_V))};
}

/* For the current to be at its limit. One step can be worth 0.1 C or more. */
static struct band band_for_current(const struct charge_voltage *voltage,
                                    const struct charge_voltage_inputs *inputs)
{
    double change_c = inputs->current->value / capacity_ah(inputs) - inputs->top->flow_c;
    double change_v = PROMPT_SHARE * inputs->response_v_per_c * change_c + voltage->trim_v;
    double wanted_v = inputs->pack->voltage_v + cell_count(inputs) * change_v;

    return (struct band){voltage_step_above(wanted_v - VOLTAGE_STEP_V / 4),
                         voltage_step_above(wanted_v - VOLTAGE_STEP_V * 3 / 4)};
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

/* Cells that climb a knee together hold back the charger by themselves. One alone does not. */
static struct band band_near_top(const struct charge_voltage *voltage,
                                 const struct charge_voltage_inputs *inputs)
{
    const struct taper_view *top = inputs->top;
    double gap_v = top->cell_v - mean_cell_v(inputs);
    struct band at_target = band_for_cell(voltage, inputs, top->target_v + AIM_ABOVE_V);

    if (!taper_has_sharp_knees(inputs->settings))
        return at_target;

    struct band together = band_for_cell(voltage, inputs, top->bound_v - GAP_GROWTH * gap_v);

    return lower_of(at_target, higher_of(together, band_for_current(voltage, inputs)));
}

/* Below the battery's idle voltage, some inverters empty it into the grid. */
static double lowest_v(const struct charge_voltage *voltage,
                       const struct charge_voltage_inputs *inputs)
{
    double idle_v =
        mean_cell_v(inputs) - PROMPT_SHARE * inputs->response_v_per_c * inputs->top->flow_c;
    double mean_v = fmax(idle_v + fmin(voltage->trim_v, 0), inputs->settings->cell.empty_v);

    return voltage_step_above(cell_count(inputs) * mean_v) -
           (voltage->is_current_ignored ? VOLTAGE_STEP_V : 0);
}

void charge_voltage_step(struct charge_voltage *voltage, const struct charge_voltage_inputs *inputs,
                         double elapsed_s, int64_t now_ms)
{
    struct band band = {INFINITY, INFINITY};

    learn_trim(voltage, inputs, follow_overrun(voltage, inputs, now_ms), elapsed_s);

    if (inputs->is_near_top)
        band = band_near_top(voltage, inputs);
    else if (!inputs->is_stopped &&
             (voltage->is_current_ignored ||
              stopwatch_reached(&voltage->overrun, SUSPECT_AFTER_MS, now_ms)))
        band = band_for_current(voltage, inputs);

    const struct ramp_goal goal = {
        .maximum = cell_count(inputs) * inputs->settings->cell.charge_v,
        .resolution = VOLTAGE_STEP_V,
        .at_most = INFINITY,
        .falls_to = fmax(band.falls_to_v, lowest_v(voltage, inputs)),
        .is_urgent = inputs->is_urgent,
        .rises_to = band.rises_to_v,
        .rise_per_s = cell_count(inputs) * RISE_V_PER_S,
        .is_unused = inputs->is_stopped,
    };

    ramp_follow(&voltage->ramp, &goal, elapsed_s, now_ms);
}
