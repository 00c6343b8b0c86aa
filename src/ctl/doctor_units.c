/* Which units answer, at which address and rate. Only queries are sent. */
#include "bmsd/ctl/doctor_probe.h"
#include "bmsd/ctl/show.h"
#include "bmsd/io/files.h"

#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    /* An FTDI adapter holds each reply back for this long; 16 ms unless it is told otherwise. */
    LONGEST_GOOD_LATENCY_MS = 2
};

struct census {
    int baud;
    int found;
    struct {
        bool answers;
        int cells;
        int sensors;
    } units[MAX_UNITS + 1];
};

/* Takes an open probe, and closes it. A unit is there if it answers its driver's first query. */
static void take_census(struct probe *probe, struct census *census)
{
    const struct unit_driver *driver = probe->driver;

    *census = (struct census){.baud = probe->line.baud};
    for (int address = 1; address <= probe->bus.make->highest_address; address++) {
        struct module unit = probe_module(probe, probe->bus.first_unit);

        if (!probe_ask(probe, &driver->queries[0], address, &unit))
            continue;
        for (size_t index = 1; index < driver->query_count; index++)
            probe_ask(probe, &driver->queries[index], address, &unit);

        census->found++;
        census->units[address].answers = true;
        census->units[address].cells = (int)fmax(unit.values.numbers[VALUE_CELL_COUNT], 0);
        census->units[address].sensors = (int)fmax(unit.values.numbers[VALUE_SENSOR_COUNT], 0);
    }
    probe_close(probe);
}

static void judge_unit(const struct probe *probe, const struct census *census, int address)
{
    struct doctor *doctor = probe->doctor;
    const struct units_settings *units = &probe->settings->units;
    bool is_configured = address <= probe->bus.count;
    int unit = probe->bus.first_unit + address - 1;
    int cells = census->units[address].cells;
    int sensors = census->units[address].sensors;
    char finding[MESSAGE_SIZE];

    if (!census->units[address].answers) {
        if (is_configured)
            doctor_fail(doctor, "units", probe->driver->setup, "unit %d does not answer", unit);
        return;
    }

    text_format(finding, sizeof finding, "unit %d answers at %d baud, with %d cells and %d sensors",
                unit, census->baud, cells, sensors);

    if (!is_configured)
        doctor_fail(doctor, "units", "raise units.count, and number the units from 1 with no gap",
                    "%s", finding);
    else if (cells != per_unit_value(&units->cells, unit))
        doctor_fail(doctor, "units", probe->driver->cells_remedy, "%s", finding);
    else if (sensors < per_unit_value(&units->sensors, unit))
        doctor_fail(doctor, "units", "check its sensors, or lower units.sensors", "%s", finding);
    else
        doctor_pass(doctor, "units", "%s", finding);
}

/* For units that are numbered by their addresses. */
static void scan(struct probe *probe)
{
    const struct bus_settings *bus = &probe->bus;
    char remedy[MESSAGE_SIZE];
    struct problem problem;
    struct census census;

    take_census(probe, &census);
    for (size_t index = 0; index < MAX_OTHER_BAUDS && census.found == 0; index++) {
        int baud = bus->make->other_bauds[index];

        if (baud != 0 && baud != bus->baud && probe_open(probe, baud, &problem))
            take_census(probe, &census);
    }

    if (census.found == 0) {
        doctor_fail(probe->doctor, "units", probe->driver->setup,
                    "no address answers at %d baud or at %s's rates", bus->baud,
                    probe->driver->maker);
        return;
    }

    text_format(remedy, sizeof remedy, "set units.baud = %d", census.baud);
    if (census.baud != bus->baud)
        doctor_fail(probe->doctor, "units", remedy, "nothing answers at %d baud", bus->baud);
    for (int address = 1; address <= bus->make->highest_address; address++)
        judge_unit(probe, &census, address);
}

static void examine_bus(struct doctor *doctor, struct bus_settings bus)
{
    struct probe probe = {.doctor = doctor,
                          .settings = &doctor->settings,
                          .bus = bus,
                          .driver = unit_driver_of(bus.make)};
    struct problem problem;

    if (!probe_open(&probe, bus.baud, &problem))
        doctor_fail(doctor, "units", geteuid() != 0 ? "run the doctor with sudo" : NULL, "%s",
                    problem.text);
    else if (bus.make->has_own_schedule)
        scan(&probe);
    else
        examine_modules(&probe);
}

static void relay_daemons_view(struct doctor *doctor)
{
    const char *trouble = field_text(json_object_get(doctor->status, "unit_bus"), "trouble");
    const json_t *units = json_object_get(doctor->status, "units");

    if (trouble[0] != '\0') {
        doctor_fail(doctor, "units", NULL, "%s", trouble);
        return;
    }

    for (size_t index = 0; index < json_array_size(units); index++) {
        const json_t *unit = json_array_get(units, index);

        if (field_is_true(unit, "stale"))
            doctor_fail(doctor, "units", "stop bmsd, and the doctor tries every address and rate",
                        "unit %zu gives no live readings", index + 1);
        else
            doctor_pass(doctor, "units", "unit %zu answers at %d baud", index + 1,
                        doctor->settings.units.baud);
    }
}

/* Opening the port has already asked for 1 ms, so a higher figure means that this did not work. */
static void examine_latency(struct doctor *doctor)
{
    char device[PATH_MAX];
    char path[PATH_MAX];
    char remedy[MESSAGE_SIZE];
    char text[NAME_SIZE];

    if (realpath(doctor->settings.units.device, device) == NULL)
        return;

    text_format(path, sizeof path, "/sys/class/tty/%s/device/latency_timer", basename(device));
    if (!file_read_line(path, text, sizeof text))
        return;

    text_format(remedy, sizeof remedy, "echo 1 >%s", path);
    if (strtol(text, NULL, 10) > LONGEST_GOOD_LATENCY_MS)
        doctor_warn(doctor, "latency", remedy, "the FTDI adapter delays each reply by %s ms", text);
    else
        doctor_pass(doctor, "latency", "the FTDI adapter's timer is %s ms", text);
}

void examine_units(struct doctor *doctor)
{
    if (!examine_access(doctor, doctor->settings.units.device, R_OK | W_OK))
        return;

    if (doctor->status != NULL)
        relay_daemons_view(doctor);
    else
        examine_bus(doctor, settings_bus(&doctor->settings));
    examine_latency(doctor);
}
