/* Victron GX devices, with the frames that a REC master sends them. */
#include "bmsd/proto/equipment/inverter.h"
#include "bmsd/proto/equipment/low_voltage.h"

#include <string.h>
#include <strings.h>

#define ZERO_KELVIN_C (-273)

/* A GX shows nothing for the other three, so they also raise the one that it does show. */
#define SHOWN_AS_INTERNAL                                                                          \
    (BIT(ALARM_INTERNAL) | BIT(ALARM_GENERAL) | BIT(ALARM_CONTACTOR) | BIT(ALARM_SHORT_CIRCUIT))

static double wants_any_charge(const struct battery_report *report)
{
    return report->charge_wanted || report->full_charge_wanted;
}

/* "C14SU2" is cell 14 of slave unit 2. */
static void spell_place(char kind, struct located place, char text[NAME_SIZE])
{
    text_format(text, NAME_SIZE, "%c%dSU%d", kind, place.position, place.unit);
}

static void spell_lowest_cell(const struct battery_report *report, char text[NAME_SIZE])
{
    spell_place('C', report->cells.lowest, text);
}

static void spell_highest_cell(const struct battery_report *report, char text[NAME_SIZE])
{
    spell_place('C', report->cells.highest, text);
}

static void spell_coldest_sensor(const struct battery_report *report, char text[NAME_SIZE])
{
    spell_place('T', report->temperatures.lowest, text);
}

static void spell_hottest_sensor(const struct battery_report *report, char text[NAME_SIZE])
{
    spell_place('T', report->temperatures.highest, text);
}

static void check(const struct settings *settings, struct findings *findings)
{
    const char *name = settings->inverter.name;

    if (strncasecmp(name, "PYLON", strlen("PYLON")) == 0 ||
        strncasecmp(name, "BYD", strlen("BYD")) == 0)
        findings_error(findings, "inverter.name", NULL,
                       "a Victron GX overrides the limits of a battery named \"%s\"; remove "
                       "inverter.name or choose another",
                       name);
}

/* clang-format off */

static const struct can_field limits[] = {
    {DATUM_CHARGE_V,    LE_U16(0), .step = 0.1},
    {DATUM_CHARGE_A,    LE_S16(2), .step = 0.1},
    {DATUM_DISCHARGE_A, LE_S16(4), .step = 0.1},
    {DATUM_DISCHARGE_V, LE_U16(6), .step = 0.1},
    {0},
};

static const struct can_field alarms[] = {
    ALARM_PAIRS(DATUM_ALARM, "alarm_", 0, SHOWN_AS_INTERNAL),
    ALARM_PAIRS(DATUM_WARNING, "warning_", 4, SHOWN_AS_INTERNAL),
    {0},
};

static const struct can_field request[] = {
    {OWN("charge_wanted", wants_any_charge), U8(0), .when_true = 0xFF},
    {0},
};

static const struct can_field modules[] = {
    {DATUM_UNITS_ONLINE,             LE_U16(0)},
    {DATUM_UNITS_BLOCKING_CHARGE,    LE_U16(2)},
    {DATUM_UNITS_BLOCKING_DISCHARGE, LE_U16(4)},
    {DATUM_UNITS_OFFLINE,            LE_U16(6)},
    {0},
};

static const struct can_field extremes[] = {
    {DATUM_LOWEST_CELL_V,       LE_U16(0), .step = 0.001},
    {DATUM_HIGHEST_CELL_V,      LE_U16(2), .step = 0.001},
    {DATUM_LOWEST_TEMPERATURE,  LE_U16(4), .offset = ZERO_KELVIN_C},
    {DATUM_HIGHEST_TEMPERATURE, LE_U16(6), .offset = ZERO_KELVIN_C},
    {0},
};

static const struct can_field lowest_cell[] = {
    {TEXT("lowest_cell", spell_lowest_cell), LETTERS(0, 8)},
    {0},
};

static const struct can_field highest_cell[] = {
    {TEXT("highest_cell", spell_highest_cell), LETTERS(0, 8)},
    {0},
};

static const struct can_field coldest_sensor[] = {
    {TEXT("coldest_sensor", spell_coldest_sensor), LETTERS(0, 8)},
    {0},
};

static const struct can_field hottest_sensor[] = {
    {TEXT("hottest_sensor", spell_hottest_sensor), LETTERS(0, 8)},
    {0},
};

/* Sources disagree on the step. A BYD battery was seen to work with 0.1 kWh. */
static const struct can_field energy[] = {
    {DATUM_CHARGED_WH,    LE_U32(0), .vary = vary_energy_step},
    {DATUM_DISCHARGED_WH, LE_U32(4), .vary = vary_energy_step},
    {0},
};

static const struct can_field installed[] = {
    {DATUM_INSTALLED_AH, LE_U16(0)},
    {0},
};

static const struct can_field serial[] = {
    {TEXT("serial", spell_serial), LETTERS(0, 8)},
    {0},
};

static const struct can_field serial_end[] = {
    {TEXT("serial", spell_serial), LETTERS(0, 8), .argument = 8},
    {0},
};

static const struct frame_layout frames[] = {
    {0x351, 8, "limits",         .fields = limits, .kind = FRAME_LIMITS},
    {0x355, 8, "soc",            .fields = fine_soc_fields},
    {0x356, 8, "measurements",   .fields = measurement_fields},
    {0x35A, 8, "alarms",         .fields = alarms, .kind = FRAME_PROMPT},
    {0x35E, 8, "name",           .fields = rec_name_fields},
    {0x35F, 8, "identity",       .fields = identity_fields},
    {0x360, 8, "request",        .fields = request},
    {0x372, 8, "modules",        .fields = modules},
    {0x373, 8, "extremes",       .fields = extremes},
    {0x374, 8, "lowest_cell",    .fields = lowest_cell},
    {0x375, 8, "highest_cell",   .fields = highest_cell},
    {0x376, 8, "coldest_sensor", .fields = coldest_sensor},
    {0x377, 8, "hottest_sensor", .fields = hottest_sensor},
    {0x378, 8, "energy",         .fields = energy},
    {0x379, 8, "installed",      .fields = installed},
    {0x380, 8, "serial",         .fields = serial},
    {0x381, 8, "serial_end",     .fields = serial_end},
    KEEP_ALIVE_FRAME,
    {0x307, 8, "gx_identity",    .kind = FRAME_RECEIVED},
};

/* clang-format on */

const struct can_protocol victron_protocol = {
    .name = "victron",
    .rec_number = 1,
    .slot_ms = 150,
    FRAMES(frames),
    .check = check,
    .variants = " energy_step_wh remaining_capacity ",
};
