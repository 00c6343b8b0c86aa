/* What the modules' own limits and switches leave of the rack's. */
#include "bmsd/core/readings/pack.h"
#include "bmsd/core/settings/unit_makes.h"

#define WARNED_SHARE 0.5

double rack_unit_limit_a(const struct pack *pack, int address, enum direction direction)
{
    const double *limits = pack_measurement(pack, address, QUANTITY_OWN_LIMITS)->read;

    return limits[direction == DIRECTION_CHARGE ? OWN_CHARGE_A : OWN_DISCHARGE_A];
}

double rack_charge_cell_v(const struct pack *pack, const struct settings *settings, int address)
{
    double cell_v = pack->rack.units[address - 1].charge_cell_v;

    return is_above(cell_v, settings->cell.empty_v) ? cell_v : NAN;
}

double rack_unit_most_a(const struct pack *pack, const struct settings *settings, int address,
                        enum direction direction)
{
    return fmin(settings_ratings(settings, direction, 1).rate_a,
                rack_unit_limit_a(pack, address, direction));
}

/* The modules' mean current at which this one reaches its limit, to a tenth of an ampere. */
static double highest_mean_a(const struct pack *pack, const struct settings *settings, int address,
                             enum direction direction)
{
    double most_a = rack_unit_most_a(pack, settings, address, direction);
    double excess = pack->rack.units[address - 1].excess_share[direction];

    return excess > 0 ? ceil(10 * most_a / (1 + excess)) / 10 : most_a;
}

/* The first module to reach its limit sets the current of them all. */
static struct sharing share(const struct pack *pack, const struct settings *settings,
                            unsigned units, enum direction direction)
{
    double each_a = settings_ratings(settings, direction, 1).rate_a;
    bool is_warned = pack->rack.warned[direction].running;
    int strings = settings_strings(settings);
    int conducting = 0;
    int carrying = 0;

    for (int address = 1; address <= settings->units.count; address++) {
        const struct rack_unit *unit = &pack->rack.units[address - 1];
        double own_a = rack_unit_limit_a(pack, address, direction);

        if (!(units & BIT(address)) || (unit->open & BIT(direction)) || own_a == 0)
            continue;
        each_a = fmin(each_a, highest_mean_a(pack, settings, address, direction));
        conducting++;
        carrying += unit->is_idle ? 0 : 1;
    }

    if (conducting < (strings > 1 ? 1 : settings->units.count))
        return (struct sharing){.is_warned = is_warned};
    if (is_warned)
        each_a *= WARNED_SHARE;

    /* If all are idle, one still counts: only a current can show that they work again. */
    return (struct sharing){(int)clamp(carrying, 1, strings), each_a, is_warned};
}

/* Cold harms a cell only with a current, and none passes a module's open switch. */
static struct located find_coldest(const struct pack *pack, const struct pack_summary *summary,
                                   enum direction direction)
{
    unsigned reached = summary->units & ~rack_units_open(pack, direction);
    struct span sensors = NO_SPAN;

    if (summary->strings < 2 || reached == summary->units || reached == 0)
        return summary->spans[QUANTITY_TEMPERATURES].lowest;

    for (int address = 1; address <= MAX_UNITS; address++) {
        if (reached & BIT(address))
            span_include(&sensors, pack_measurement(pack, address, QUANTITY_TEMPERATURES)->span);
    }
    return sensors.lowest;
}

void rack_summarise(const struct pack *pack, const struct settings *settings,
                    struct pack_summary *summary)
{
    summary->own_charge_v = INFINITY;
    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        summary->own_limit_a[direction] = INFINITY;
        summary->coldest[direction] = summary->spans[QUANTITY_TEMPERATURES].lowest;
    }

    if (!any_unit_has_trait(settings, TRAIT_OWN_ALARMS))
        return;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        struct sharing sharing = share(pack, settings, summary->units, direction);

        summary->coldest[direction] = find_coldest(pack, summary, direction);
        summary->own_sharing[direction] = sharing;
        summary->own_limit_a[direction] = sharing.modules * sharing.each_a;
    }

    /* A module that is left out counts too, since it may still be connected. */
    for (int address = 1; address <= settings->units.count; address++) {
        double cell_v = rack_charge_cell_v(pack, settings, address);

        summary->own_charge_v =
            fmin(summary->own_charge_v, settings_series_cells(settings) * cell_v);
    }
}
