/* What REC's manual calls Solis HV. Its IDs are those of SolaX's Triple Power and of FoxESS. */
#include "bmsd/proto/can/frame_table.h"
#include "bmsd/proto/equipment/inverter.h"

enum {
    /* 0x1877 numbers them in half a byte, and the bitmap has one byte. */
    MOST_MODULES = 15,
    MOST_MODULES_IN_BITMAP = 8,
    /* The only code of a fault that has been seen. What it means is not public. */
    FAULT_CODE = 2,
};

/* Byte 0 of 0x1871. */
enum command {
    COMMAND_POLL = 1,
    COMMAND_CONTACTOR = 2,
    COMMAND_SERIAL = 5,
};

enum request {
    ASKS_STATE = BIT(0),
    ASKS_TO_CLOSE = BIT(1),
    ASKS_SERIAL = BIT(2),
};

/* 0x1877 speaks for the master, which is 0, and then for each module in turn. */
static double module_in_turn(const struct battery_report *report)
{
    return report->repeats % ((unsigned)report->settings->inverter.modules + 1);
}

static double master_code(const struct battery_report *report)
{
    return module_in_turn(report) == 0 ? report->settings->inverter.master_code : 0;
}

static double firmware(const struct battery_report *report)
{
    return module_in_turn(report) == 0 ? 0 : 16 * report->version_major + report->version_minor;
}

static double battery_type(const struct battery_report *report)
{
    return report->settings->inverter.battery_type;
}

static double module_bitmap(const struct battery_report *report)
{
    return exp2(report->settings->inverter.modules) - 1;
}

static void vary_bitmap(const struct inverter_settings *settings, struct can_field *field)
{
    if (!settings->module_bitmap)
        field->place.bits = 0;
}

static void vary_module_count(const struct inverter_settings *settings, struct can_field *field)
{
    if (settings->module_bitmap)
        field->place.byte++;
}

/* The contactors follow bmsd's machine alone: a request to close gets an answer, and no more. */
static unsigned request_in(const struct frame_layout *frame, const struct can_message *message)
{
    uint8_t command = message->data[0];
    uint8_t subject = message->data[4];

    if (message->length < 5)
        return 0;
    if (command == COMMAND_POLL && subject == 0)
        return ASKS_STATE;
    if (command == COMMAND_CONTACTOR && subject == 1)
        return ASKS_TO_CLOSE;
    return command == COMMAND_SERIAL ? ASKS_SERIAL : 0;
}

static void check(const struct settings *settings, struct findings *findings)
{
    int most = settings->inverter.module_bitmap ? MOST_MODULES_IN_BITMAP : MOST_MODULES;

    if (settings->inverter.modules > most)
        findings_error(findings, "inverter.modules", "inverter.module_bitmap",
                       "inverter.modules is %d, but these frames hold at most %d; lower it",
                       settings->inverter.modules, most);
}

/* clang-format off */

static const struct can_field announcement[] = {
    {CONSTANT("announcement_0", 2), U8(0)},
    {CONSTANT("announcement_2", 1), U8(2)},
    {CONSTANT("announcement_4", 1), U8(4)},
    {0},
};

static const struct can_field limits[] = {
    {DATUM_CHARGE_V,    LE_U16(0), .step = 0.1},
    {DATUM_DISCHARGE_V, LE_U16(2), .step = 0.1},
    {DATUM_CHARGE_A,    LE_U16(4), .step = 0.1},
    {DATUM_DISCHARGE_A, LE_U16(6), .step = 0.1},
    {0},
};

static const struct can_field measurements[] = {
    {DATUM_VOLTAGE,      LE_U16(0), .step = 0.1},
    {DATUM_CURRENT,      LE_S16(2), .step = 0.1},
    {DATUM_SOC,          U8(4)},
    {DATUM_REMAINING_WH, LE_U16(6), .vary = vary_energy_step},
    {0},
};

static const struct can_field extremes[] = {
    {DATUM_HIGHEST_TEMPERATURE, LE_S16(0), .step = 0.1},
    {DATUM_LOWEST_TEMPERATURE,  LE_S16(2), .step = 0.1},
    {DATUM_HIGHEST_CELL_V,      LE_U16(4), .step = 0.1, .name = "rounded_highest_cell_v"},
    {DATUM_LOWEST_CELL_V,       LE_U16(6), .step = 0.1, .name = "rounded_lowest_cell_v"},
    {0},
};

static const struct can_field status[] = {
    {DATUM_BOARD_TEMPERATURE,             LE_S16(0), .step = 0.1},
    {OWN("module_bitmap", module_bitmap), U8(2), .vary = vary_bitmap},
    {DATUM_MODULES,                       U8(2), .vary = vary_module_count},
    {DATUM_CONNECTED,                     U8(4)},
    {DATUM_CYCLES,                        LE_U16(6)},
    {0},
};

static const struct can_field cells[] = {
    {DATUM_CHARGE_FORBIDDEN, FLAG(0, 0)},
    {DATUM_HIGHEST_CELL_V,   LE_U16(2), .step = 0.001},
    {DATUM_LOWEST_CELL_V,    LE_U16(6), .step = 0.001},
    {0},
};

static const struct can_field identity[] = {
    {ANY_OF(DATUM_PROTECTION, "protection", ANY_ALARM), U8(0), .when_true = FAULT_CODE},
    {OWN("battery_type", battery_type),                 U8(4)},
    {OWN("firmware", firmware),                         U8(6)},
    {OWN("master_code", master_code),                   BITS(7, 0, 4)},
    {OWN("module", module_in_turn),                     BITS(7, 4, 4)},
    {0},
};

/* Nobody knows the first two bytes for sure. Real batteries of 113 V and of 235 V send these. */
static const struct can_field energy[] = {
    {CONSTANT("unknown", 0x0A07), LE_U16(0)},
    {DATUM_CHARGED_WH,            LE_U32(4)},
    {0},
};

/* Byte 0 is the unit, and 0 the master. */
static const struct can_field serial[] = {
    {TEXT("serial", spell_serial), LETTERS(1, 7)},
    {0},
};

static const struct can_field serial_end[] = {
    {TEXT("serial", spell_serial), LETTERS(1, 7), .argument = 7},
    {0},
};

static const struct can_field command[] = {
    {RECEIVED("command"), U8(0)},
    {RECEIVED("subject"), U8(4)},
    {0},
};

static const struct frame_layout frames[] = {
    {0x1801, 8, "announcement", announcement, .answers = ASKS_TO_CLOSE},
    {0x1872, 8, "limits",       limits, FRAME_LIMITS, .answers = ASKS_STATE},
    {0x1873, 8, "measurements", measurements, .answers = ASKS_STATE},
    {0x1874, 8, "extremes",     extremes, .answers = ASKS_STATE},
    {0x1875, 8, "status",       status, FRAME_PROMPT, .answers = ASKS_STATE},
    {0x1876, 8, "cells",        cells, FRAME_PROMPT, .answers = ASKS_STATE},
    {0x1877, 8, "identity",     identity, FRAME_PROMPT, .answers = ASKS_STATE},
    {0x1878, 8, "energy",       energy, .answers = ASKS_STATE},
    {0x1881, 8, "serial",       serial, FRAME_ANSWER, .answers = ASKS_SERIAL},
    {0x1882, 8, "serial_end",   serial_end, FRAME_ANSWER, .answers = ASKS_SERIAL},
    {0x1871, 8, "command",      command, .kind = FRAME_RECEIVED},
};

/* clang-format on */

const struct can_protocol solis_hv_protocol = {
    .name = "solis-hv",
    .rec_number = 14,
    .slot_ms = 80,
    .extended = true,
    FRAMES(frames),
    .request_in = request_in,
    .check = check,
    .variants = " only_when_asked energy_step_wh battery_type master_code module_bitmap ",
};
