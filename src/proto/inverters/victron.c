/* Victron GX devices, with the frames that a REC master sends them. */
#include "bmsd/proto/bytes.h"
#include "bmsd/proto/low_voltage.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#define KELVIN_OFFSET 273

/* A GX shows nothing for these three, so they also raise the one that it does show. */
static unsigned made_visible(unsigned alarms)
{
    const unsigned hidden = BIT(ALARM_GENERAL) | BIT(ALARM_CONTACTOR) | BIT(ALARM_SHORT_CIRCUIT);

    return (alarms & hidden) != 0 ? alarms | BIT(ALARM_INTERNAL) : alarms;
}

static void encode_alarms(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_alarm_pairs(data, made_visible(report->limiting_alarms), made_visible(report->all_alarms));
}

static void encode_charge_request(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    data[0] = report->charge_wanted || report->full_charge_wanted ? 0xFF : 0;
}

static void encode_modules(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_unsigned16(data, report->units_online, 1);
    put_unsigned16(data + 2, report->units_blocking[DIRECTION_CHARGE], 1);
    put_unsigned16(data + 4, report->units_blocking[DIRECTION_DISCHARGE], 1);
    put_unsigned16(data + 6, report->units_offline, 1);
}

static void encode_extremes(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_unsigned16(data, report->cells.lowest.value, 0.001);
    put_unsigned16(data + 2, report->cells.highest.value, 0.001);
    put_unsigned16(data + 4, report->temperatures.lowest.value + KELVIN_OFFSET, 1);
    put_unsigned16(data + 6, report->temperatures.highest.value + KELVIN_OFFSET, 1);
}

/* "C14SU2" is cell 14 of slave unit 2. */
static void put_place(uint8_t data[CAN_DATA_SIZE], char kind, struct located place)
{
    char label[CAN_DATA_SIZE + 1];

    text_format(label, sizeof label, "%c%dSU%d", kind, place.position, place.unit);
    put_label(data, label, '\0');
}

static void encode_lowest_cell(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_place(data, 'C', report->cells.lowest);
}

static void encode_highest_cell(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_place(data, 'C', report->cells.highest);
}

static void encode_coldest_sensor(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_place(data, 'T', report->temperatures.lowest);
}

static void encode_hottest_sensor(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_place(data, 'T', report->temperatures.highest);
}

/* Sources disagree on the step. A BYD battery was seen to work with 0.1 kWh. */
static void encode_energy(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    const double step_wh = 100;

    put_le(data, 4, llround(clamp(whole_steps(report->charged_wh, step_wh), 0, UINT32_MAX - 1)));
    put_le(data + 4, 4,
           llround(clamp(whole_steps(report->discharged_wh, step_wh), 0, UINT32_MAX - 1)));
}

static void encode_installed(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_unsigned16(data, report->installed_ah, 1);
}

static void encode_serial_start(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_label(data, report->serial, '\0');
}

static void encode_serial_end(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE])
{
    put_label(data, report->serial + strnlen(report->serial, CAN_DATA_SIZE), '\0');
}

static void check(const struct settings *settings, struct findings *findings)
{
    const char *name = settings->inverter.name;

    check_voltage_fits(settings, findings);

    if (strncasecmp(name, "PYLON", strlen("PYLON")) == 0 ||
        strncasecmp(name, "BYD", strlen("BYD")) == 0)
        findings_error(findings, "inverter.name", NULL,
                       "a Victron GX overrides the limits of a battery named \"%s\"; remove "
                       "inverter.name or choose another",
                       name);
}

/* clang-format off */
static const struct inverter_frame frames[] = {
    {0x351, 8, .encode = encode_limits},
    {0x355, 8, .encode = encode_fine_soc},
    {0x356, 8, .encode = encode_measurements},
    {0x35A, 8, .encode = encode_alarms, .prompt = true},
    {0x35E, 8, .encode = encode_rec_name},
    {0x35F, 8, .encode = encode_identity},
    {0x360, 8, .encode = encode_charge_request},
    {0x372, 8, .encode = encode_modules},
    {0x373, 8, .encode = encode_extremes},
    {0x374, 8, .encode = encode_lowest_cell},
    {0x375, 8, .encode = encode_highest_cell},
    {0x376, 8, .encode = encode_coldest_sensor},
    {0x377, 8, .encode = encode_hottest_sensor},
    {0x378, 8, .encode = encode_energy},
    {0x379, 8, .encode = encode_installed},
    {0x380, 8, .encode = encode_serial_start},
    {0x381, 8, .encode = encode_serial_end},
};
/* clang-format on */

const struct inverter_protocol victron_protocol = {
    .name = "victron",
    .rec_number = 1,
    .slot_ms = 150,
    .frames = frames,
    .frame_count = LENGTH_OF(frames),
    .check = check,
};
