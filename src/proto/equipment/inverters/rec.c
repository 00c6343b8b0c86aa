/* REC's own frames: tables 19 to 23 of its manual, which counts bytes and bits from 1. */
#include "bmsd/core/settings/settings_equipment.h"
#include "bmsd/proto/can/frame_table.h"
#include "bmsd/proto/equipment/inverter.h"

static const char *const connection_labels[] = {"unconnected", "precharge", "connected",
                                                "shutting down", NULL};

static bool choose_width(const struct settings *settings, struct frame_layout *frame)
{
    frame->extended = settings->inverter.extended_ids && !extended_ids_are_the_chargers(settings);
    return true;
}

/* clang-format off */

static const struct can_field measurements[] = {
    {DATUM_SOC,                 U8(0), .step = 0.5},
    {DATUM_SOH,                 U8(1), .step = 0.5},
    {DATUM_VOLTAGE,             BE_U16(2), .step = 0.1},
    {DATUM_CURRENT,             BE_S16(4), .step = 0.05},
    {DATUM_HIGHEST_TEMPERATURE, S8(6)},
    {DATUM_LOWEST_TEMPERATURE,  S8(7)},
    {0},
};

static const struct can_field cells[] = {
    {DATUM_LOWEST_CELL_V,         BE_U16(0), .step = 0.001},
    {DATUM_HIGHEST_CELL_V,        BE_U16(2), .step = 0.001},
    {DATUM_LOWEST_CELL_POSITION,  U8(4)},
    {DATUM_LOWEST_CELL_UNIT,      U8(5)},
    {DATUM_HIGHEST_CELL_POSITION, U8(6)},
    {DATUM_HIGHEST_CELL_UNIT,     U8(7)},
    {0},
};

static const struct can_field errors[] = {
    {DATUM_HOTTEST_SENSOR_POSITION, U8(0)},
    {DATUM_HOTTEST_SENSOR_UNIT,     U8(1)},
    {DATUM_COLDEST_SENSOR_POSITION, U8(2)},
    {DATUM_COLDEST_SENSOR_UNIT,     U8(3)},
    {DATUM_BOARD_TEMPERATURE,       S8(4)},
    {DATUM_ERROR_NUMBER,            U8(5)},
    {DATUM_ERROR_UNIT,              U8(6)},
    {DATUM_ERROR_POSITION,          U8(7)},
    {0},
};

/* Table 22 names the charge current twice. The second is the discharge current. */
static const struct can_field limits[] = {
    {DATUM_CHARGE_V,    BE_U16(0), .step = 0.1},
    {DATUM_CHARGE_A,    BE_S16(2), .step = 0.1},
    {DATUM_DISCHARGE_A, BE_S16(4), .step = 0.1},
    {DATUM_DISCHARGE_V, BE_U16(6), .step = 0.1},
    {0},
};

/* REC's relays 1 to 4. */
static const struct can_field relays[] = {
    {DATUM_MISSING_AH, BE_U16(0)},
    {DATUM_CONNECTION, U8(2), .labels = connection_labels},
    {ANY_OF(DATUM_OUTPUTS, "relay1", BIT(OUTPUT_RELAY1)),          FLAG(3, 0)},
    {ANY_OF(DATUM_OUTPUTS, "negative", BIT(CONTACTOR_NEGATIVE)),   FLAG(3, 1)},
    {ANY_OF(DATUM_OUTPUTS, "precharge", BIT(CONTACTOR_PRECHARGE)), FLAG(3, 2)},
    {ANY_OF(DATUM_OUTPUTS, "positive", BIT(CONTACTOR_POSITIVE)),   FLAG(3, 3)},
    {0},
};

const struct frame_layout rec_frames[REC_FRAME_COUNT] = {
    {0x041, 8, "measurements", .fields = measurements},
    {0x042, 8, "cells",        .fields = cells},
    {0x043, 8, "errors",       .fields = errors, .kind = FRAME_PROMPT},
    {0x044, 8, "limits",       .fields = limits, .kind = FRAME_LIMITS},
    {0x045, 4, "relays",       .fields = relays, .kind = FRAME_PROMPT},
};

/* clang-format on */

const struct can_protocol rec_protocol = {
    .name = "rec",
    .rec_number = 0,
    .slot_ms = 150,
    FRAMES(rec_frames),
    .adapt = choose_width,
    .variants = " extended_ids ",
};
