/* Is the battery within its limits? Thresholds and hystereses are those of REC's table 27. */
#include "bmsd/core/faults/conditions.h"

#include <math.h>

#define IMBALANCE_HYSTERESIS_V 0.020
#define TEMPERATURE_HYSTERESIS_C 2.0

/* Of `cell.min_v`. */
#define LOCK_SHARE 0.8

enum verdict judge_upper(struct located highest, double threshold, double hysteresis,
                         struct evidence *evidence)
{
    double release = threshold - hysteresis;

    *evidence =
        (struct evidence){highest.unit, highest.position, highest.value, threshold, release, false};
    if (is_above(highest.value, threshold))
        return VERDICT_PRESENT;
    return is_above(highest.value, release) ? VERDICT_BETWEEN : VERDICT_CLEAR;
}

static enum verdict judge_lower(struct located lowest, double threshold, double hysteresis,
                                struct evidence *evidence)
{
    double release = threshold + hysteresis;

    *evidence =
        (struct evidence){lowest.unit, lowest.position, lowest.value, threshold, release, false};
    if (is_below(lowest.value, threshold))
        return VERDICT_PRESENT;
    return is_below(lowest.value, release) ? VERDICT_BETWEEN : VERDICT_CLEAR;
}

static const struct span *span_of(const struct situation *situation, enum quantity quantity)
{
    return &situation->summary->spans[quantity];
}

static const struct span *confirmed_span_of(const struct situation *situation,
                                            enum quantity quantity)
{
    return &situation->summary->confirmed[quantity];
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

/* A string that has been dropped can be ruined too, so this looks at every unit. */
enum verdict judge_under_voltage_lock(const struct situation *situation, struct evidence *evidence)
{
    return judge_lock_of_units(situation, pack_expected_units(situation->settings), evidence);
}

enum verdict judge_lock_of_units(const struct situation *situation, unsigned units,
                                 struct evidence *evidence)
{
    const struct settings *settings = situation->settings;
    struct span cells = NO_SPAN;

    if (!settings->cell.under_voltage_lock)
        return VERDICT_CLEAR;

    for (int address = 1; address <= settings->units.count; address++) {
        if (units & BIT(address))
            span_include(&cells, pack_measurement(situation->pack, address, QUANTITY_CELLS)->span);
    }

    enum verdict verdict =
        judge_lower(cells.lowest, LOCK_SHARE * settings->cell.min_v, 0, evidence);

    /* Before the first readings, nothing shows that the cell has recovered. */
    if (verdict == VERDICT_CLEAR && !situation->summary->complete) {
        evidence->value = NAN;
        return VERDICT_BETWEEN;
    }
    return verdict;
}

enum verdict judge_deep_sleep(const struct situation *situation, struct evidence *evidence)
{
    const struct pack_summary *pack = situation->summary;

    if (!pack->live || situation->is_forced)
        return VERDICT_CLEAR;
    return judge_lower(lowest_cell_of_any_string(situation),
                       SLEEP_SHARE * situation->settings->cell.min_v, 0, evidence);
}

enum verdict judge_cell_imbalance(const struct situation *situation, struct evidence *evidence)
{
    const struct pack_summary *pack = situation->summary;
    const struct span *cells = span_of(situation, QUANTITY_CELLS);
    double threshold_v = situation->settings->cell.max_difference_v;
    double mean_v = pack->voltage_v / settings_series_cells(situation->settings);

    /* Name the cell that stands out from the rest. */
    bool lowest_stands_out = mean_v - cells->lowest.value > cells->highest.value - mean_v;
    struct located outlier = lowest_stands_out ? cells->lowest : cells->highest;

    /* A threshold no larger than the hysteresis must still be able to clear. */
    double hysteresis_v = fmin(IMBALANCE_HYSTERESIS_V, threshold_v / 2);

    outlier.value = cells->highest.value - cells->lowest.value;
    return judge_upper(outlier, threshold_v, hysteresis_v, evidence);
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
    return judge_lower(situation->summary->coldest[DIRECTION_CHARGE],
                       situation->settings->cell.min_charge_temperature_c, TEMPERATURE_HYSTERESIS_C,
                       evidence);
}

enum verdict judge_too_cold_to_discharge(const struct situation *situation,
                                         struct evidence *evidence)
{
    return judge_lower(situation->summary->coldest[DIRECTION_DISCHARGE],
                       situation->settings->cell.min_discharge_temperature_c,
                       TEMPERATURE_HYSTERESIS_C, evidence);
}

/* A latch stays until every unit has been read, since only that can show a recovery. */
static enum verdict as_critical_latch(const struct situation *situation, enum verdict verdict,
                                      struct evidence *evidence)
{
    if (verdict == VERDICT_PRESENT)
        return VERDICT_CRITICAL;

    evidence->value = NAN;
    return situation->summary->complete ? VERDICT_CLEAR : VERDICT_BETWEEN;
}

enum verdict judge_critical_over_voltage(const struct situation *situation,
                                         struct evidence *evidence)
{
    enum verdict verdict = judge_upper(confirmed_span_of(situation, QUANTITY_CELLS)->highest,
                                       situation->settings->cell.critical_max_v, 0, evidence);

    return as_critical_latch(situation, verdict, evidence);
}

enum verdict judge_critical_under_voltage(const struct situation *situation,
                                          struct evidence *evidence)
{
    enum verdict verdict = judge_lower(confirmed_span_of(situation, QUANTITY_CELLS)->lowest,
                                       situation->settings->cell.critical_min_v, 0, evidence);

    return as_critical_latch(situation, verdict, evidence);
}
