/* Is the battery within its limits? Thresholds and hystereses are those of REC's table 27. */
#include "bmsd/core/conditions.h"

#include <math.h>

#define IMBALANCE_HYSTERESIS_V 0.020
#define TEMPERATURE_HYSTERESIS_C 2.0

#define OVER_CURRENT_FACTOR 1.2

static enum verdict judge_upper(struct located highest, double threshold, double hysteresis,
                                struct evidence *evidence)
{
    double release = threshold - hysteresis;

    *evidence =
        (struct evidence){highest.unit, highest.position, highest.value, threshold, release};
    if (is_above(highest.value, threshold))
        return VERDICT_PRESENT;
    return is_above(highest.value, release) ? VERDICT_BETWEEN : VERDICT_CLEAR;
}

static enum verdict judge_lower(struct located lowest, double threshold, double hysteresis,
                                struct evidence *evidence)
{
    double release = threshold + hysteresis;

    *evidence = (struct evidence){lowest.unit, lowest.position, lowest.value, threshold, release};
    if (is_below(lowest.value, threshold))
        return VERDICT_PRESENT;
    return is_below(lowest.value, release) ? VERDICT_BETWEEN : VERDICT_CLEAR;
}

static const struct span *span_of(const struct situation *situation, enum quantity quantity)
{
    return &situation->pack->summary.spans[quantity];
}

static const struct span *confirmed_span_of(const struct situation *situation,
                                            enum quantity quantity)
{
    return &situation->pack->summary.confirmed[quantity];
}

bool span_is_critical(const struct settings *settings, enum quantity quantity,
                      const struct span *span)
{
    if (quantity == QUANTITY_CELLS)
        return is_above(span->highest.value, settings->cell.critical_max_v) ||
               is_below(span->lowest.value, settings->cell.critical_min_v);
    if (quantity == QUANTITY_CURRENT)
        return is_above(span->highest.value, settings->battery.critical_current_a) ||
               is_below(span->lowest.value, -settings->battery.critical_current_a);
    return false;
}

enum verdict judge_cell_over_voltage(const struct situation *situation, struct evidence *evidence)
{
    const struct settings *settings = situation->settings;
    enum verdict verdict =
        judge_upper(span_of(situation, QUANTITY_CELLS)->highest, settings->cell.max_v,
                    settings->cell.max_hysteresis_v, evidence);
    double confirmed_v = confirmed_span_of(situation, QUANTITY_CELLS)->highest.value;

    return is_above(confirmed_v, settings->cell.critical_max_v) ? VERDICT_CRITICAL : verdict;
}

enum verdict judge_cell_under_voltage(const struct situation *situation, struct evidence *evidence)
{
    const struct settings *settings = situation->settings;
    enum verdict verdict =
        judge_lower(span_of(situation, QUANTITY_CELLS)->lowest, settings->cell.min_v,
                    settings->cell.min_hysteresis_v, evidence);
    double confirmed_v = confirmed_span_of(situation, QUANTITY_CELLS)->lowest.value;

    return is_below(confirmed_v, settings->cell.critical_min_v) ? VERDICT_CRITICAL : verdict;
}

enum verdict judge_cell_imbalance(const struct situation *situation, struct evidence *evidence)
{
    const struct pack_summary *pack = &situation->pack->summary;
    const struct span *cells = span_of(situation, QUANTITY_CELLS);
    double threshold_v = situation->settings->cell.max_difference_v;
    double mean_v = pack->voltage_v / settings_series_cells(situation->settings);

    /* Name the cell that stands out from the rest. */
    bool lowest_stands_out = mean_v - cells->lowest.value > cells->highest.value - mean_v;
    struct located odd_one = lowest_stands_out ? cells->lowest : cells->highest;

    /* A threshold no larger than the hysteresis must still be able to clear. */
    double hysteresis_v = fmin(IMBALANCE_HYSTERESIS_V, threshold_v / 2);

    odd_one.value = cells->highest.value - cells->lowest.value;
    return judge_upper(odd_one, threshold_v, hysteresis_v, evidence);
}

enum verdict judge_cell_over_temperature(const struct situation *situation,
                                         struct evidence *evidence)
{
    return judge_upper(span_of(situation, QUANTITY_TEMPERATURES)->highest,
                       situation->settings->cell.max_temperature_c, TEMPERATURE_HYSTERESIS_C,
                       evidence);
}

enum verdict judge_unit_over_temperature(const struct situation *situation,
                                         struct evidence *evidence)
{
    return judge_upper(span_of(situation, QUANTITY_UNIT_TEMPERATURE)->highest,
                       situation->settings->units.max_temperature_c,
                       situation->settings->units.temperature_hysteresis_c, evidence);
}

enum verdict judge_too_cold_to_charge(const struct situation *situation, struct evidence *evidence)
{
    return judge_lower(span_of(situation, QUANTITY_TEMPERATURES)->lowest,
                       situation->settings->cell.min_charge_temperature_c, TEMPERATURE_HYSTERESIS_C,
                       evidence);
}

enum verdict judge_critical_current(const struct situation *situation, struct evidence *evidence)
{
    const struct settings *settings = situation->settings;

    if (!span_is_critical(settings, QUANTITY_CURRENT,
                          confirmed_span_of(situation, QUANTITY_CURRENT)))
        return VERDICT_CLEAR;

    evidence->unit = SHUNT_UNIT;
    evidence->value = situation->pack->summary.current_a;
    evidence->threshold = settings->battery.critical_current_a;
    return VERDICT_CRITICAL;
}

/* Whether more than `threshold_a` flows that way through closed contactors. */
static enum verdict judge_flow(const struct situation *situation, enum direction direction,
                               double threshold_a, struct evidence *evidence)
{
    double current_a = situation->pack->summary.current_a;
    double flow_a = direction == DIRECTION_CHARGE ? current_a : -current_a;

    if (!contactors_include(situation->commanded, MAIN_PATH) || !is_above(flow_a, threshold_a))
        return VERDICT_CLEAR;

    evidence->value = flow_a;
    evidence->threshold = threshold_a;
    return VERDICT_PRESENT;
}

static enum verdict judge_forbidden_flow(const struct situation *situation,
                                         enum direction direction, struct evidence *evidence)
{
    if (!(situation->forbidden & BIT(direction)))
        return VERDICT_CLEAR;
    return judge_flow(situation, direction, settings_tolerated_flow_a(situation->settings),
                      evidence);
}

enum verdict judge_charge_not_stopped(const struct situation *situation, struct evidence *evidence)
{
    return judge_forbidden_flow(situation, DIRECTION_CHARGE, evidence);
}

enum verdict judge_discharge_not_stopped(const struct situation *situation,
                                         struct evidence *evidence)
{
    return judge_forbidden_flow(situation, DIRECTION_DISCHARGE, evidence);
}

enum verdict judge_charge_over_current(const struct situation *situation, struct evidence *evidence)
{
    return judge_flow(situation, DIRECTION_CHARGE,
                      OVER_CURRENT_FACTOR * settings_max_charge_a(situation->settings), evidence);
}

enum verdict judge_discharge_over_current(const struct situation *situation,
                                          struct evidence *evidence)
{
    return judge_flow(situation, DIRECTION_DISCHARGE,
                      OVER_CURRENT_FACTOR * settings_max_discharge_a(situation->settings),
                      evidence);
}
