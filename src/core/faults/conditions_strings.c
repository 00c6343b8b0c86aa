/* Do parallel strings agree with each other? */
#include "bmsd/core/faults/conditions.h"
#include "bmsd/core/faults/strings.h"

#include <math.h>

/* Below this mean current, strings differ for good reasons: one fills while another rests. */
#define COMPARABLE_CURRENT_C 0.05

/* Of the other strings' mean. */
#define IDLE_SHARE 0.1
#define RECOVERED_SHARE 0.2

#define VOLTAGE_HYSTERESIS_SHARE 0.2

static bool is_parallel(const struct situation *situation)
{
    return situation->summary->strings > 1;
}

static double string_value(const struct situation *situation, int address, enum quantity quantity)
{
    return pack_measurement(situation->pack, address, quantity)->trusted_sum;
}

enum verdict judge_string_current(const struct situation *situation, struct evidence *evidence)
{
    const struct pack_summary *pack = situation->summary;

    if (!is_parallel(situation))
        return VERDICT_CLEAR;

    const struct span *currents = &pack->spans[QUANTITY_CURRENT];
    struct located weakest = pack->current_a > 0 ? currents->lowest : currents->highest;
    double others_a = (pack->current_a - weakest.value) / (pack->strings - 1);
    double share = weakest.value / others_a;

    if (!pack->live ||
        fabs(others_a) < COMPARABLE_CURRENT_C * situation->settings->battery.capacity_ah)
        return VERDICT_BETWEEN;

    evidence->unit = weakest.unit;
    evidence->value = weakest.value;
    evidence->threshold = others_a;
    if (is_below(share, IDLE_SHARE))
        return VERDICT_PRESENT;
    return is_below(share, RECOVERED_SHARE) ? VERDICT_BETWEEN : VERDICT_CLEAR;
}

enum verdict judge_string_voltage(const struct situation *situation, struct evidence *evidence)
{
    const struct pack_summary *pack = situation->summary;
    double threshold_v = situation->settings->strings.max_difference_v;
    struct located lowest = {.value = INFINITY};
    struct located highest = {.value = -INFINITY};

    if (!is_parallel(situation))
        return VERDICT_CLEAR;

    /* The last voltage of a silent string says nothing about it now. */
    if (pack->units_live < pack->strings || isnan(pack->voltage_v))
        return VERDICT_BETWEEN;

    for (int address = 1; address <= MAX_UNITS; address++) {
        struct located here = {string_value(situation, address, QUANTITY_CELLS), address, 0};

        if ((pack->units & BIT(address)) && here.value < lowest.value)
            lowest = here;
        if ((pack->units & BIT(address)) && here.value > highest.value)
            highest = here;
    }

    /* Name the string that stands out; of two, the emptier. */
    bool highest_stands_out =
        is_above(highest.value - pack->voltage_v, pack->voltage_v - lowest.value);
    struct located outlier = highest_stands_out ? highest : lowest;

    /*
     * A string that carries no current is the cause, whether it is now the highest or the lowest.
     */
    struct evidence idle = {0};

    if (judge_string_current(situation, &idle) == VERDICT_PRESENT)
        outlier.unit = idle.unit;

    /* Strings that are apart rest at different voltages, and only their inrush can do harm. */
    if (situation->settings->strings.contactors &&
        (situation->commanded == 0 || situation->strings_are_joining))
        threshold_v =
            fmax(threshold_v, strings_inrush_limit_v(situation, pack->units, pack->units));

    outlier.value = highest.value - lowest.value;
    return judge_upper(outlier, threshold_v, VOLTAGE_HYSTERESIS_SHARE * threshold_v, evidence);
}

enum verdict judge_string_dropped(const struct situation *situation, struct evidence *evidence)
{
    if (situation->strings_dropped == 0)
        return VERDICT_CLEAR;

    evidence->unit = __builtin_ctz(situation->strings_dropped);
    evidence->value = __builtin_popcount(situation->strings_dropped);
    evidence->threshold = situation->settings->units.count;
    return VERDICT_PRESENT;
}

enum verdict judge_string_lapsed(const struct situation *situation, struct evidence *evidence)
{
    unsigned lapsed = situation->strings_lapsed & situation->summary->units;

    if (lapsed == 0)
        return VERDICT_CLEAR;

    evidence->unit = __builtin_ctz(lapsed);
    return VERDICT_PRESENT;
}

struct located lowest_cell_of_any_string(const struct situation *situation)
{
    const struct settings *settings = situation->settings;
    struct span cells = situation->summary->spans[QUANTITY_CELLS];

    for (int address = 1; address <= settings->units.count; address++) {
        if (settings->strings.contactors &&
            pack_is_fresh(situation->pack, settings, address, QUANTITY_CELLS, situation->now_ms))
            span_include(&cells, pack_measurement(situation->pack, address, QUANTITY_CELLS)->span);
    }
    return cells.lowest;
}
