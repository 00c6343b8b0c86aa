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

/*
 * Modules share the current evenly whatever their limits are, so the lowest limit counts for each.
 */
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
        each_a = fmin(each_a, own_a);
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

void rack_summarise(const struct pack *pack, const struct settings *settings,
                    struct pack_summary *summary)
{
    summary->own_charge_v = INFINITY;
    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
        summary->own_limit_a[direction] = INFINITY;

    if (!any_unit_has_trait(settings, TRAIT_OWN_ALARMS))
        return;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        struct sharing sharing = share(pack, settings, summary->units, direction);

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
