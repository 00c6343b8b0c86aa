#include "bmsd/core/outputs/balancing.h"

#include "bmsd/core/settings/chemistry.h"

/* From REC's manual. */
#define CHARGING_ABOVE_A 0.2
#define STOPPING_ERRORS                                                                            \
    (REC_ERROR(2) | REC_ERROR(4) | REC_ERROR(5) | REC_ERROR(8) | REC_ERROR(10) | REC_ERROR(12))

/* Twice a unit's accuracy: any closer to the mean, and it would bleed cells for their noise. */
#define ABOVE_MEAN_V 0.002

/* This far from a chemistry's empty voltage to its charge voltage, a cell is on its plateau. */
#define PLATEAU_SHARE 0.5

enum {
    PERIOD_MS = 1000
};

struct string_view {
    bool is_starting; /* it charges, and a cell is above `cell.balance_start_v` */
    double mean_v;    /* with each cell's own resistive drop taken out */
};

static double open_circuit_v(const struct pack *pack, int address, int index)
{
    return resistance_open_circuit_v(
        &pack->units[address - 1].resistance, index,
        pack_measurement(pack, address, QUANTITY_CELLS)->trusted[index]);
}

/* The settings count only for a chemistry that has no voltages of its own. */
static double plateau_v(const struct settings *settings)
{
    const struct chemistry *chemistry = &chemistries[settings->battery.chemistry];
    double empty_v = isnan(chemistry->empty_v) ? settings->cell.empty_v : chemistry->empty_v;
    double charge_v = isnan(chemistry->charge_v) ? settings->cell.charge_v : chemistry->charge_v;

    return empty_v + PLATEAU_SHARE * (charge_v - empty_v);
}

unsigned balancing_cells_on_plateau(const struct pack *pack, const struct settings *settings,
                                    int address)
{
    const struct measurement *cells = pack_measurement(pack, address, QUANTITY_CELLS);
    double lowest_v = plateau_v(settings);
    unsigned found = 0;

    for (int index = 0; index < cells->trusted_count; index++) {
        if (is_above(fmin(cells->trusted[index], open_circuit_v(pack, address, index)), lowest_v))
            found |= BIT(index);
    }
    return found;
}

static struct string_view view_string(const struct pack *pack, const struct settings *settings,
                                      int first, int last, int64_t now_ms)
{
    bool charges = is_above(pack_live_current_a(pack, settings, first, now_ms), CHARGING_ABOVE_A);
    struct string_view view = {0};

    for (int address = first; address <= last; address++) {
        const struct measurement *cells = pack_measurement(pack, address, QUANTITY_CELLS);

        if (charges && is_above(cells->span.highest.value, settings->cell.balance_start_v))
            view.is_starting = true;
        for (int index = 0; index < cells->trusted_count; index++)
            view.mean_v += open_circuit_v(pack, address, index) / settings_series_cells(settings);
    }
    return view;
}

static unsigned choose_cells(const struct pack *pack, const struct settings *settings, int address,
                             struct string_view view)
{
    const struct measurement *cells = pack_measurement(pack, address, QUANTITY_CELLS);
    unsigned chosen = 0;

    for (int index = 0; index < cells->trusted_count; index++) {
        if (is_above(cells->trusted[index], settings->cell.balance_end_v) ||
            (view.is_starting &&
             is_above(open_circuit_v(pack, address, index), view.mean_v + ABOVE_MEAN_V)))
            chosen |= BIT(index);
    }
    return chosen & balancing_cells_on_plateau(pack, settings, address);
}

bool balancing_is_allowed(const struct settings *settings, const struct pack *pack,
                          const struct faults *faults)
{
    /* The 48V's table balances in the state that a low cell leads to. */
    unsigned excused = settings->machine == MACHINE_48V ? REC_ERROR(2) : 0;

    return settings->units.control && pack->summary.live &&
           !(faults->effects.rec_errors & STOPPING_ERRORS & ~excused);
}

void balancing_step(struct balancing *balancing, const struct settings *settings,
                    const struct pack *pack, const struct faults *faults, int64_t now_ms)
{
    int units_per_string = settings->units.count / settings_strings(settings);

    if (!balancing_is_allowed(settings, pack, faults)) {
        balancing_stop(balancing);
        return;
    }
    if (now_ms < balancing->due_ms)
        return;

    *balancing = (struct balancing){.due_ms = now_ms + PERIOD_MS};

    for (int first = 1; first <= settings->units.count; first += units_per_string) {
        int last = first + units_per_string - 1;
        struct string_view view = view_string(pack, settings, first, last, now_ms);

        for (int address = first; address <= last; address++) {
            if (pack->summary.units & BIT(address))
                balancing->cells[address - 1] = choose_cells(pack, settings, address, view);
        }
    }
}

bool balancing_is_active(const struct balancing *balancing)
{
    for (int index = 0; index < MAX_UNITS; index++) {
        if (balancing->cells[index] != 0)
            return true;
    }
    return false;
}

void balancing_stop(struct balancing *balancing)
{
    *balancing = (struct balancing){0};
}

void balancing_keep(const struct archive *archive, struct balancing *balancing)
{
    KEEP(archive, FOR_RUN, balancing, due_ms);
    for (int address = 1; address <= MAX_UNITS; address++)
        keep_unsigned(ITEM(archive, address), FOR_RUN, &balancing->cells[address - 1]);
}
