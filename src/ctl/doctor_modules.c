/* Which Modbus units answer, at which address and rate. Only reads are sent. */
#include "bmsd/core/settings/settings_modbus.h"
#include "bmsd/ctl/doctor.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/devices/modbus_line.h"
#include "bmsd/io/devices/serial.h"
#include "bmsd/io/files.h"
#include "bmsd/proto/units/modules/module.h"

#include <ctype.h>
#include <poll.h>
#include <unistd.h>

enum {
    LISTENING_MS = 1500,
    /* Four DIP switches reach no further. Any address beyond is tried only if it is configured. */
    LAST_USUAL_ADDRESS = 16,
};

/* By more than this, a module's capacity is not that in the file. */
#define CAPACITY_TOLERANCE 0.25

struct probe {
    struct doctor *doctor;
    const struct settings *settings;
    const struct modbus_map *map;
    struct modbus_line line;
    int fd;
    struct modbus_answer answer; /* to the last question */
};

static bool probe_open(struct probe *probe, int baud, struct problem *problem)
{
    const struct units_settings *units = &probe->settings->units;

    probe->fd = serial_open(units->device, baud, units->kernel_rs485, problem);
    if (probe->fd >= 0 && !modbus_line_init(&probe->line, baud, problem))
        probe->fd = close_and_fail(probe->fd);
    return probe->fd >= 0;
}

static void probe_close(struct probe *probe)
{
    modbus_line_free(&probe->line);
    close(probe->fd);
}

static enum modbus_outcome ask_once(struct probe *probe, const struct modbus_request *request)
{
    modbus_line_exchange(&probe->line, probe->fd, request, &probe->answer);
    if (probe->answer.outcome != OUTCOME_SILENT)
        poll(NULL, 0, probe->settings->units.gap_ms);
    return probe->answer.outcome;
}

/* The first exchange on an adapter that echoes is lost in finding that out. */
static bool ask(struct probe *probe, const struct modbus_block *block, int address)
{
    struct modbus_request request = modbus_block_request(block, address);
    bool echoed = probe->line.echoes;

    if (ask_once(probe, &request) == OUTCOME_GARBLED || probe->line.echoes != echoed)
        ask_once(probe, &request);
    return probe->answer.outcome == OUTCOME_ANSWERED;
}

static bool read_block(struct probe *probe, const struct modbus_block *block, int address,
                       struct modbus_module *module)
{
    struct modbus_request request = modbus_block_request(block, address);

    if (!ask(probe, block, address))
        return false;
    modbus_module_take(module, probe->settings, &request, probe->answer.data);
    return true;
}

static bool is_there(struct probe *probe, int address)
{
    return ask(probe, &probe->map->blocks[probe->map->block_count - 1], address);
}

/* One configured unit */

/* bmsd goes on past a refusal of a block that completes nothing, but not past silence. */
static bool can_do_without(const struct modbus_block *block, enum modbus_outcome outcome)
{
    return block->is_slow || (block->quantities == 0 && outcome == OUTCOME_REFUSED);
}

/* Returns false, having said why, unless it gives all that bmsd cannot do without. */
static bool read_module(struct probe *probe, int address, struct modbus_module *module)
{
    static const char *const failures[] = {
        [OUTCOME_REFUSED] = "refuses to be read; is units.protocol right?",
        [OUTCOME_GARBLED] = "answers, but not in Modbus; or two units have this address",
        [OUTCOME_SILENT] = "does not answer",
        [OUTCOME_PORT_GONE] = "cannot be asked: the port has gone away",
    };

    for (size_t index = 0; index < probe->map->block_count; index++) {
        const struct modbus_block *block = &probe->map->blocks[index];

        if (!read_block(probe, block, address, module) &&
            !can_do_without(block, probe->answer.outcome)) {
            doctor_fail(probe->doctor, "units", probe->map->setup, "unit %d, at address %d, %s",
                        module->unit, address, failures[probe->answer.outcome]);
            return false;
        }
    }
    return true;
}

static struct reading reading_of(const struct probe *probe, const struct modbus_module *module,
                                 enum quantity quantity)
{
    struct reading reading;

    if (!modbus_module_reading(module, probe->settings, quantity, &reading))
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

static void append_model(struct probe *probe, int address, char *text, size_t size)
{
    const uint8_t *letters = probe->answer.data;
    int length = 0;

    if (!ask(probe, &probe->map->model, address))
        return;

    while (length < 2 * probe->map->model.count && isprint(letters[length]))
        length++;
    while (length > 0 && letters[length - 1] == ' ')
        length--;
    if (length > 0)
        text_append(text, size, "; it is \"%.*s\"", length, (const char *)letters);
}

static void judge_readings(struct probe *probe, int address, const struct modbus_module *module)
{
    const struct units_settings *units = &probe->settings->units;
    struct reading cells = reading_of(probe, module, QUANTITY_CELLS);
    int sensors = reading_of(probe, module, QUANTITY_TEMPERATURES).count;
    char finding[MESSAGE_SIZE];

    text_format(finding, sizeof finding,
                "unit %d answers at address %d and %d baud, with %d cells and %d sensors",
                module->unit, address, units->baud, cells.count, sensors);
    append_model(probe, address, finding, sizeof finding);

    if (!are_plausible(&cells))
        doctor_fail(probe->doctor, "units", probe->map->setup, "%s, but its voltages make no sense",
                    finding);
    else if (cells.count != per_unit_value(&units->cells, module->unit))
        doctor_fail(probe->doctor, "units", "correct units.cells", "%s", finding);
    else if (sensors < per_unit_value(&units->sensors, module->unit))
        doctor_fail(probe->doctor, "units", "check its sensors, or lower units.sensors", "%s",
                    finding);
    else
        doctor_pass(probe->doctor, "units", "%s", finding);
}

static void judge_ratings(const struct probe *probe, const struct modbus_module *module)
{
    const struct settings *settings = probe->settings;
    double capacity_ah = module->values.numbers[VALUE_CAPACITY_AH];

    if (is_above(fabs(capacity_ah / settings->battery.capacity_ah - 1), CAPACITY_TOLERANCE))
        doctor_warn(probe->doctor, "units", "make battery.capacity_ah that of one unit",
                    "unit %d says that it holds %.0f Ah", module->unit, capacity_ah);

    if (settings->units.protocol == UNIT_PROTOCOL_SEPLOS_V3 &&
        per_unit_value(&settings->units.board_a, module->unit) == 0)
        doctor_warn(probe->doctor, "units",
                    "set units.board_a to the board's rating; a wrong guess puts the current out "
                    "tenfold",
                    "by its limits, unit %d is taken for a board of %s", module->unit,
                    modbus_module_is_coarse(module, settings) ? "300 A or more" : "200 A or less");
}

static void examine_links(struct probe *probe, int address, struct modbus_module *module)
{
    if (probe->map->bank.count > 0 && read_block(probe, &probe->map->bank, address, module) &&
        module->values.numbers[VALUE_PACKS_LINKED] > 1)
        doctor_warn(probe->doctor, "units",
                    "bmsd reads no totals, so each pack must answer for itself on its bus",
                    "unit %d leads %.0f linked packs", module->unit,
                    module->values.numbers[VALUE_PACKS_LINKED]);
}

static bool examine_unit(struct probe *probe, int unit)
{
    int address = settings_modbus_address(probe->settings, unit);
    struct modbus_module module;

    modbus_module_init(&module, unit);
    if (!read_module(probe, address, &module))
        return probe->answer.outcome == OUTCOME_REFUSED;

    judge_readings(probe, address, &module);
    judge_ratings(probe, &module);
    examine_links(probe, address, &module);
    return true;
}

/* The bus */

static bool is_configured(const struct settings *settings, int address)
{
    for (int unit = 1; unit <= settings->units.count; unit++) {
        if (settings_modbus_address(settings, unit) == address)
            return true;
    }
    return false;
}

static bool find_strays(struct probe *probe)
{
    const struct unit_bus_facts *facts = &unit_bus_facts[probe->settings->units.protocol];
    bool has_found = false;

    for (int address = facts->lowest_address;
         address <= facts->highest_address && address <= LAST_USUAL_ADDRESS; address++) {
        if (is_configured(probe->settings, address) || !is_there(probe, address))
            continue;
        has_found = true;
        doctor_fail(probe->doctor, "units", "correct units.count or units.addresses",
                    "a unit that is not configured answers at address %d", address);
    }
    return has_found;
}

static void try_other_rates(struct probe *probe)
{
    static const int bauds[] = {9600, 19200, 115200};
    char remedy[MESSAGE_SIZE];
    struct problem problem;

    for (size_t index = 0; index < LENGTH_OF(bauds); index++) {
        if (bauds[index] == probe->settings->units.baud ||
            !probe_open(probe, bauds[index], &problem))
            continue;

        bool answers = is_there(probe, settings_modbus_address(probe->settings, 1));

        probe_close(probe);
        text_format(remedy, sizeof remedy, "set units.baud = %d", bauds[index]);
        if (answers)
            doctor_fail(probe->doctor, "units", remedy, "unit 1 answers at %d baud", bauds[index]);
    }
}

/* A Seplos that leads linked packs, and a JK at address 0, poll the others themselves. */
static bool hears_another_master(const struct probe *probe)
{
    /* More than the tail of a reply to the bmsd that has just stopped. */
    const int settling_ms = 250;

    poll(NULL, 0, settling_ms);
    serial_discard_input(probe->fd);
    return wait_readable(probe->fd, clock_now_ms() + LISTENING_MS);
}

void examine_modbus_units(struct doctor *doctor)
{
    const struct settings *settings = &doctor->settings;
    struct probe probe = {.doctor = doctor, .settings = settings, .map = modbus_map_of(settings)};
    struct problem problem;
    bool has_found = false;

    if (!probe_open(&probe, settings->units.baud, &problem)) {
        doctor_fail(doctor, "units", geteuid() != 0 ? "run the doctor with sudo" : NULL, "%s",
                    problem.text);
        return;
    }
    if (hears_another_master(&probe)) {
        doctor_fail(doctor, "units", probe.map->setup,
                    "something talks on the bus unasked: another master, or noise on open wires");
        probe_close(&probe);
        return;
    }

    for (int unit = 1; unit <= settings->units.count; unit++)
        has_found = examine_unit(&probe, unit) || has_found;
    has_found = find_strays(&probe) || has_found;
    probe_close(&probe);

    if (!has_found)
        try_other_rates(&probe);
}
