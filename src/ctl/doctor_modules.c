/* Which modules answer, at which address and rate. */
#include "bmsd/ctl/doctor_probe.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/devices/serial.h"
#include "bmsd/io/files.h"

#include <poll.h>

enum {
    LISTENING_MS = 1500,
    /* Four DIP switches reach no further. Any address beyond is tried only if it is configured. */
    LAST_USUAL_ADDRESS = 16,
};

/* By more than this, a module's capacity is not that in the file. */
#define CAPACITY_TOLERANCE 0.25

static bool is_there(struct probe *probe, int address)
{
    struct module module = probe_module(probe, probe->bus.first_unit);

    return probe_ask(probe, &probe->driver->queries[probe->driver->query_count - 1], address,
                     &module);
}

/* One configured unit */

/* bmsd goes on past a refusal of a query that completes nothing, but not past silence. */
static bool can_do_without(const struct unit_query *query, enum reply_outcome outcome)
{
    return query->is_slow || (query->quantities == 0 && outcome == OUTCOME_REFUSED);
}

/* Returns false, having said why, unless it gives all that bmsd cannot do without. */
static bool read_module(struct probe *probe, int address, struct module *module)
{
    static const char *const failures[] = {
        [OUTCOME_REFUSED] = "refuses to be read; is units.protocol right?",
        [OUTCOME_GARBLED] = "answers, but not in Modbus; or two units have this address",
        [OUTCOME_SILENT] = "does not answer",
        [OUTCOME_PORT_GONE] = "cannot be asked: the port has gone away",
    };

    for (size_t index = 0; index < probe->driver->query_count; index++) {
        const struct unit_query *query = &probe->driver->queries[index];

        if (!probe_ask(probe, query, address, module) && !can_do_without(query, probe->outcome)) {
            doctor_fail(probe->doctor, "units", probe->driver->setup, "unit %d, at address %d, %s",
                        module->unit, address, failures[probe->outcome]);
            return false;
        }
    }
    return true;
}

static struct reading reading_of(const struct probe *probe, const struct module *module,
                                 enum quantity quantity)
{
    struct reading reading;

    if (!module_reading(module, probe->settings, quantity, &reading))
        reading.count = 0;
    return reading;
}

static bool are_plausible(const struct reading *cells)
{
    for (int index = 0; index < cells->count && index < MAX_CELLS_PER_UNIT; index++) {
        if (clamp(cells->values[index], LOWEST_PLAUSIBLE_CELL_V, HIGHEST_PLAUSIBLE_CELL_V) !=
            cells->values[index])
            return false;
    }
    return true;
}

static void judge_readings(struct probe *probe, int address, struct module *module)
{
    const struct unit_query *model = probe->driver->model;
    const struct units_settings *units = &probe->settings->units;
    struct reading cells = reading_of(probe, module, QUANTITY_CELLS);
    int sensors = reading_of(probe, module, QUANTITY_TEMPERATURES).count;
    char finding[MESSAGE_SIZE];

    text_format(finding, sizeof finding,
                "unit %d answers at address %d and %d baud, with %d cells and %d sensors",
                module->unit, address, probe->bus.baud, cells.count, sensors);
    if (model != NULL && probe_ask(probe, model, address, module) &&
        module->values.model[0] != '\0')
        text_append(finding, sizeof finding, "; it is \"%s\"", module->values.model);

    if (!are_plausible(&cells))
        doctor_fail(probe->doctor, "units", probe->driver->setup,
                    "%s, but its voltages make no sense", finding);
    else if (cells.count != per_unit_value(&units->cells, module->unit))
        doctor_fail(probe->doctor, "units", "correct units.cells", "%s", finding);
    else if (sensors < per_unit_value(&units->sensors, module->unit))
        doctor_fail(probe->doctor, "units", "check its sensors, or lower units.sensors", "%s",
                    finding);
    else
        doctor_pass(probe->doctor, "units", "%s", finding);
}

static void judge_capacity(const struct probe *probe, const struct module *module)
{
    const struct settings *settings = probe->settings;
    double capacity_ah = module->values.numbers[VALUE_CAPACITY_AH];

    if (is_above(fabs(capacity_ah / settings->battery.capacity_ah - 1), CAPACITY_TOLERANCE))
        doctor_warn(probe->doctor, "units", "make battery.capacity_ah that of one unit",
                    "unit %d says that it holds %.0f Ah", module->unit, capacity_ah);
}

static void judge_board(const struct probe *probe, const struct module *module)
{
    const struct unit_make *make = module->make;
    bool is_large = module_has_large_board(module, probe->settings);

    if (make->large_board_a != 0 &&
        per_unit_value(&probe->settings->units.board_a, module->unit) == 0)
        doctor_warn(probe->doctor, "units",
                    "set units.board_a to the board's rating; a wrong guess puts the current out "
                    "tenfold",
                    "by its limits, unit %d is taken for a board of %d A or %s", module->unit,
                    is_large ? make->large_board_a : make->small_board_a,
                    is_large ? "more" : "less");
}

static void examine_links(struct probe *probe, int address, struct module *module)
{
    if (probe->driver->bank != NULL && probe_ask(probe, probe->driver->bank, address, module) &&
        module->values.numbers[VALUE_PACKS_LINKED] > 1)
        doctor_warn(probe->doctor, "units",
                    "bmsd reads no totals, so each pack must answer for itself on its bus",
                    "unit %d leads %.0f linked packs", module->unit,
                    module->values.numbers[VALUE_PACKS_LINKED]);
}

static bool examine_unit(struct probe *probe, int index)
{
    int address = probe->bus.addresses[index];
    struct module module = probe_module(probe, probe->bus.first_unit + index);

    if (!read_module(probe, address, &module))
        return probe->outcome == OUTCOME_REFUSED;

    judge_readings(probe, address, &module);
    judge_capacity(probe, &module);
    judge_board(probe, &module);
    examine_links(probe, address, &module);
    return true;
}

/* The bus */

static bool is_configured(const struct bus_settings *bus, int address)
{
    for (int index = 0; index < bus->count; index++) {
        if (bus->addresses[index] == address)
            return true;
    }
    return false;
}

static bool find_strays(struct probe *probe)
{
    const struct unit_make *make = probe->bus.make;
    bool has_found = false;

    for (int address = make->lowest_address;
         address <= make->highest_address && address <= LAST_USUAL_ADDRESS; address++) {
        if (is_configured(&probe->bus, address) || !is_there(probe, address))
            continue;
        has_found = true;
        doctor_fail(probe->doctor, "units", "correct units.count or units.addresses",
                    "a unit that is not configured answers at address %d", address);
    }
    return has_found;
}

static void try_other_rates(struct probe *probe)
{
    const int *bauds = probe->bus.make->other_bauds;
    char remedy[MESSAGE_SIZE];
    struct problem problem;

    for (size_t index = 0; index < MAX_OTHER_BAUDS && bauds[index] != 0; index++) {
        if (bauds[index] == probe->bus.baud || !probe_open(probe, bauds[index], &problem))
            continue;

        bool answers = is_there(probe, probe->bus.addresses[0]);

        probe_close(probe);
        text_format(remedy, sizeof remedy, "set units.baud = %d", bauds[index]);
        if (answers)
            doctor_fail(probe->doctor, "units", remedy, "unit %d answers at %d baud",
                        probe->bus.first_unit, bauds[index]);
    }
}

/* A module that is set up to lead others polls them itself. */
static bool hears_another_master(const struct probe *probe)
{
    /* More than the tail of a reply to the bmsd that has just stopped. */
    const int settling_ms = 250;

    poll(NULL, 0, settling_ms);
    serial_discard_input(probe->fd);
    return wait_readable(probe->fd, clock_now_ms() + LISTENING_MS);
}

void examine_modules(struct probe *probe)
{
    bool has_found = false;

    if (hears_another_master(probe)) {
        doctor_fail(probe->doctor, "units", probe->driver->setup,
                    "something talks on the bus unasked: another master, or noise on open wires");
        probe_close(probe);
        return;
    }

    for (int index = 0; index < probe->bus.count; index++)
        has_found = examine_unit(probe, index) || has_found;
    has_found = find_strays(probe) || has_found;
    probe_close(probe);

    if (!has_found)
        try_other_rates(probe);
}
