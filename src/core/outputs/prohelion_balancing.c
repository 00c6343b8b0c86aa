/* Prohelion's machines bleed cells by thresholds, where REC's compares them with the mean. */
#include "bmsd/core/contactors/machine.h"
#include "bmsd/core/outputs/balancing.h"

/* From the 48V's manual. */
#define ABOVE_LOWEST_V 0.005

static bool is_above_charge_v(const struct settings *settings, double cell_v, bool was_bleeding)
{
    double threshold_v = settings->cell.charge_v;

    if (was_bleeding)
        return !is_below(cell_v, threshold_v - settings->prohelion.balance_hysteresis_v);
    return is_above(cell_v, threshold_v);
}

static bool is_above_lowest(const struct settings *settings, double cell_v, double lowest_v)
{
    return is_above(cell_v, settings->cell.balance_start_v) &&
           is_above(cell_v, lowest_v + ABOVE_LOWEST_V);
}

static unsigned choose_cells(const struct settings *settings, const struct pack *pack, int address,
                             unsigned bleeding)
{
    const struct measurement *cells = pack_measurement(pack, address, QUANTITY_CELLS);
    bool is_own_string = settings->battery.topology == TOPOLOGY_PARALLEL;
    const struct span *string = is_own_string ? &cells->span : &pack->summary.spans[QUANTITY_CELLS];
    unsigned chosen = 0;

    for (int index = 0; index < cells->trusted_count; index++) {
        double cell_v = cells->trusted[index];

        if (machine_tables[settings->machine]->balancing == BLEED_ABOVE_CHARGE_V
                ? is_above_charge_v(settings, cell_v, (bleeding & BIT(index)) != 0)
                : is_above_lowest(settings, cell_v, string->lowest.value))
            chosen |= BIT(index);
    }
    return chosen & balancing_cells_on_plateau(pack, settings, address);
}

void prohelion_balancing_step(struct balancing *balancing, const struct settings *settings,
                              const struct pack *pack, const struct faults *faults)
{
    unsigned units = balancing_is_allowed(settings, pack, faults) ? pack->summary.units : 0;

    for (int address = 1; address <= settings->units.count; address++) {
        unsigned *cells = &balancing->cells[address - 1];

        *cells = (units & BIT(address)) ? choose_cells(settings, pack, address, *cells) : 0;
    }
}
