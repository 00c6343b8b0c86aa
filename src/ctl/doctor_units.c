/* Which units answer, at which address and rate. Only queries are sent. */
#include "bmsd/core/settings/settings_modbus.h"
#include "bmsd/ctl/doctor.h"
#include "bmsd/ctl/show.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/devices/serial.h"
#include "bmsd/io/files.h"
#include "bmsd/proto/units/rec/rec_poller.h"

#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#define WIRING_REMEDY "check the unit's power and ADDR switch, and that A and B are not swapped"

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

/* Returns the number of values in the reply, or -1 for none. */
static int ask(int fd, int address, enum rec_query_id query)
{
    struct rec_frame frame =
        rec_text_frame(address, REC_CLIENT_ADDRESS, rec_queries[query].instruction);
    struct rec_receiver receiver = {0};
    uint8_t request[REC_MAX_FRAME];
    int64_t deadline_ms =
        clock_now_ms() + REC_TIMEOUT_MS + rec_wire_time_us(100, serial_baud(fd)) / 1000;
    bool has_count = false;
    uint8_t byte = 0;

    serial_send(fd, request, rec_frame_encode(&frame, request));

    while (wait_readable(fd, deadline_ms) && serial_read(fd, &byte, 1) == 1) {
        if (!rec_receive(&receiver, byte, &frame) || frame.sender != address)
            continue;
        if (has_count && rec_data_fits(query, &frame))
            return frame.length / 4;
        has_count = rec_frame_is_text(&frame, rec_queries[query].count);
    }
    return -1;
}

static bool take_census(const struct settings *settings, int baud, struct census *census,
                        struct problem *problem)
{
    int fd = serial_open(settings->units.device, baud, settings->units.kernel_rs485, problem);

    *census = (struct census){.baud = baud};
    if (fd < 0)
        return false;

    for (int address = 1; address <= MAX_UNITS; address++) {
        int cells = ask(fd, address, REC_CELL);

        if (cells < 0)
            continue;
        census->found++;
        census->units[address].answers = true;
        census->units[address].cells = cells;
        census->units[address].sensors = ask(fd, address, REC_PTEM);
    }
    close(fd);
    return true;
}

static void judge_unit(struct doctor *doctor, const struct census *census, int address)
{
    const struct settings *settings = &doctor->settings;
    bool is_configured = address <= settings->units.count;
    int cells = census->units[address].cells;
    int sensors = census->units[address].sensors;
    char finding[MESSAGE_SIZE];

    if (!census->units[address].answers) {
        if (is_configured)
            doctor_fail(doctor, "units", WIRING_REMEDY, "unit %d does not answer", address);
        return;
    }

    text_format(finding, sizeof finding, "unit %d answers at %d baud, with %d cells and %d sensors",
                address, census->baud, cells, sensors < 0 ? 0 : sensors);

    if (!is_configured)
        doctor_fail(doctor, "units", "raise units.count, and number the units from 1 with no gap",
                    "%s", finding);
    else if (cells != per_unit_value(&settings->units.cells, address))
        doctor_fail(doctor, "units", "make units.cells and its CELLS switch agree", "%s", finding);
    else if (sensors < per_unit_value(&settings->units.sensors, address))
        doctor_fail(doctor, "units", "check its sensors, or lower units.sensors", "%s", finding);
    else
        doctor_pass(doctor, "units", "%s", finding);
}

static void scan(struct doctor *doctor)
{
    /* REC's two rates, and one that custom firmware has been seen to use. */
    static const int other_bauds[] = {115200, 56000, 38400};
    const struct settings *settings = &doctor->settings;
    char remedy[MESSAGE_SIZE];
    struct problem problem;
    struct census census;

    if (!take_census(settings, settings->units.baud, &census, &problem)) {
        doctor_fail(doctor, "units", geteuid() != 0 ? "run the doctor with sudo" : NULL, "%s",
                    problem.text);
        return;
    }

    for (size_t index = 0; index < LENGTH_OF(other_bauds) && census.found == 0; index++) {
        if (other_bauds[index] != settings->units.baud)
            take_census(settings, other_bauds[index], &census, &problem);
    }

    if (census.found == 0) {
        doctor_fail(doctor, "units", WIRING_REMEDY,
                    "no address answers at %d baud or at REC's rates", settings->units.baud);
        return;
    }

    text_format(remedy, sizeof remedy, "set units.baud = %d", census.baud);
    if (census.baud != settings->units.baud)
        doctor_fail(doctor, "units", remedy, "nothing answers at %d baud", settings->units.baud);
    for (int address = 1; address <= MAX_UNITS; address++)
        judge_unit(doctor, &census, address);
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
    else if (settings_use_modbus(&doctor->settings))
        examine_modbus_units(doctor);
    else
        scan(doctor);
    examine_latency(doctor);
}
