/* How far apart strings may be when they are joined. */
#include "bmsd/core/faults/strings.h"

/* Of a string's rate. The rest is left for the load, and for a resistance that has since fallen. */
#define INRUSH_SHARE 0.75

/* Of `strings.max_difference_v`. A wider gap is more likely a fault than a difference in SOC. */
#define WIDEST_SHARE 3.0

/* A cell that has not been measured counts as 0, which errs towards a larger inrush. */
static double string_ohm(const struct situation *situation, int address)
{
    const double *cells_ohm = situation->pack->units[address - 1].resistance.ohm;
    double sum_ohm = 0;

    for (int index = 0; index < MAX_CELLS_PER_UNIT; index++)
        sum_ohm += cells_ohm[index];
    return sum_ohm;
}

static bool is_too_cold_to_charge(const struct situation *situation, int address)
{
    return is_below(
        pack_measurement(situation->pack, address, QUANTITY_TEMPERATURES)->span.lowest.value,
        situation->settings->cell.min_charge_temperature_c);
}

/* That string's resistance in series with all the others in parallel. */
static double loop_ohm(const struct situation *situation, int address, unsigned strings)
{
    double others_s = 0;

    for (int other = 1; other <= MAX_UNITS; other++) {
        if (other == address || !(strings & BIT(other)))
            continue;
        if (string_ohm(situation, other) == 0)
            return string_ohm(situation, address);
        others_s += 1 / string_ohm(situation, other);
    }
    return string_ohm(situation, address) + (others_s > 0 ? 1 / others_s : 0);
}

double strings_inrush_limit_v(const struct situation *situation, unsigned joining, unsigned strings)
{
    const struct settings *settings = situation->settings;
    double inrush_a =
        INRUSH_SHARE * fmin(settings_ratings(settings, DIRECTION_CHARGE, 1).rate_a,
                            settings_ratings(settings, DIRECTION_DISCHARGE, 1).rate_a);
    double limit_v = WIDEST_SHARE * settings->strings.max_difference_v;

    for (int address = 1; address <= MAX_UNITS; address++) {
        if (((joining | strings) & BIT(address)) && is_too_cold_to_charge(situation, address))
            return 0;
        if (joining & BIT(address))
            limit_v = fmin(limit_v, inrush_a * loop_ohm(situation, address, strings));
    }
    return limit_v;
}
