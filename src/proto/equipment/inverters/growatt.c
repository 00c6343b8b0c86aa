/* Growatt's low-voltage protocol, version 1.04. Unlike its neighbours it is big-endian. */
#include "bmsd/core/settings/chemistry.h"
#include "bmsd/proto/can/frame_table.h"
#include "bmsd/proto/equipment/inverter.h"

#define SYSTEM (BIT(ALARM_INTERNAL) | BIT(ALARM_CONTACTOR) | BIT(ALARM_GENERAL))

enum {
    KEEP_ALIVE = BIT(0)
};

enum state {
    STATE_SOFT_START,
    STATE_STANDBY,
    STATE_CHARGING,
    STATE_DISCHARGING,
};

enum family {
    FAMILY_LFP,
    FAMILY_NMC,
    FAMILY_LTO,
};

static const char *const state_labels[] = {"soft start", "standby", "charging", "discharging",
                                           NULL};
static const char *const family_labels[] = {"LFP", "NMC", "LTO", NULL};

static double state_of(const struct battery_report *report)
{
    int flow = battery_report_flow(report);

    if (report->connection == CONNECTION_PRECHARGING)
        return STATE_SOFT_START;
    if (flow == 0)
        return STATE_STANDBY;
    return flow > 0 ? STATE_CHARGING : STATE_DISCHARGING;
}

static double family_of(const struct battery_report *report)
{
    int chemistry = report->settings->battery.chemistry;

    if (chemistry == CHEMISTRY_LFP || chemistry == CHEMISTRY_A123)
        return FAMILY_LFP;
    return chemistry == CHEMISTRY_LTO ? FAMILY_LTO : FAMILY_NMC;
}

static double is_asleep(const struct battery_report *report)
{
    return report->is_asleep;
}

static double is_open(const struct battery_report *report)
{
    return !(bool)datum_value(DATUM_CONNECTED, 0, report);
}

static double is_about_to_open(const struct battery_report *report)
{
    return report->connection == CONNECTION_OPENING;
}

static double is_parallel(const struct battery_report *report)
{
    return report->settings->inverter.modules > 1;
}

static double pack_in_protection(const struct battery_report *report)
{
    if (report->opening_alarms == 0)
        return 0;
    return clamp(report->error_unit, 1, report->settings->inverter.modules);
}

/* The letters of the one battery that was captured working with a Growatt. */
static void spell_maker(const struct battery_report *report, char text[NAME_SIZE])
{
    spell_name(report, "PA", text);
}

/* A real battery does not wait for the keep-alive, so only the owner can make it a request. */
static bool adapt(const struct settings *settings, struct frame_layout *frame)
{
    if (settings->inverter.only_when_asked && frame->kind != FRAME_RECEIVED)
        frame->answers = KEEP_ALIVE;
    return true;
}

static unsigned request_in(const struct frame_layout *frame, const struct can_message *message)
{
    return KEEP_ALIVE;
}

/* clang-format off */

/* The status is a 16-bit word, so its low bits are in byte 7. */
static const struct can_field limits[] = {
    {DATUM_CHARGE_V,                                    BE_U16(0), .step = 0.1},
    {DATUM_CHARGE_A,                                    BE_U16(2), .step = 0.1},
    {DATUM_DISCHARGE_A,                                 BE_U16(4), .step = 0.1},
    {OWN("parallel", is_parallel),                      BITS(6, 0, 2)},
    {OWN("state", state_of),                            BITS(7, 0, 2), .labels = state_labels},
    {ANY_OF(DATUM_PROTECTION, "protection", ANY_ALARM), FLAG(7, 2)},
    {DATUM_BALANCING,                                   FLAG(7, 3)},
    {OWN("asleep", is_asleep),                          FLAG(7, 4)},
    {DATUM_DISCHARGE_ALLOWED,                           FLAG(7, 5), .name = "discharge_output_on"},
    {DATUM_CHARGE_ALLOWED,                              FLAG(7, 6), .name = "charge_output_on"},
    {OWN("terminal_open", is_open),                     FLAG(7, 7)},
    {0},
};

#define ALARM(datum, field_name, alarm, byte, bit) \
    {ANY_OF(datum, field_name, BIT(alarm)), FLAG(byte, bit)}

#define ALARM_WORD(datum, prefix, byte)                                                 \
    ALARM(datum, prefix "discharge_current", ALARM_DISCHARGE_CURRENT, byte, 7),         \
    ALARM(datum, prefix "charge_current", ALARM_CHARGE_CURRENT, byte, 6),               \
    ALARM(datum, prefix "high_voltage", ALARM_HIGH_VOLTAGE, byte, 4),                   \
    ALARM(datum, prefix "low_voltage", ALARM_LOW_VOLTAGE, byte, 3),                     \
    ALARM(datum, prefix "high_temperature", ALARM_HIGH_TEMPERATURE, (byte) + 1, 7),     \
    ALARM(datum, prefix "too_hot_to_charge", ALARM_TOO_HOT_TO_CHARGE, (byte) + 1, 6),   \
    ALARM(datum, prefix "low_temperature", ALARM_LOW_TEMPERATURE, (byte) + 1, 5),       \
    ALARM(datum, prefix "too_cold_to_charge", ALARM_TOO_COLD_TO_CHARGE, (byte) + 1, 4), \
    ALARM(datum, prefix "imbalance", ALARM_IMBALANCE, (byte) + 1, 2)

static const struct can_field alarms[] = {
    ALARM_WORD(DATUM_PROTECTION, "protection_", 0),
    ALARM(DATUM_PROTECTION, "protection_short_circuit", ALARM_SHORT_CIRCUIT, 0, 5),
    {ANY_OF(DATUM_PROTECTION, "protection_system", SYSTEM),       FLAG(1, 3)},
    ALARM_WORD(DATUM_WARNING, "warning_", 2),
    {OWN("warning_turning_off", is_about_to_open),                FLAG(3, 1)},
    {ANY_OF(DATUM_REC_ERRORS, "warning_unit_link", REC_ERROR(9)), FLAG(3, 0)},
    {DATUM_MODULES,                                               U8(4), .highest = 254},
    {OWN("cells", count_all_cells),                               U8(7)},
    {0},
};

static const struct can_field measurements[] = {
    {DATUM_VOLTAGE,             BE_S16(0), .vary = vary_voltage_step},
    {DATUM_CURRENT,             BE_S16(2), .step = 0.1},
    {DATUM_HIGHEST_TEMPERATURE, BE_S16(4), .step = 0.1},
    {DATUM_SOC,                 U8(6)},
    {DATUM_SOH,                 BITS(7, 0, 7)},
    {0},
};

static const struct can_field capacity[] = {
    {DATUM_REMAINING_AH,  BE_U16(0), .step = 0.01},
    {DATUM_CAPACITY_AH,   BE_U16(2), .step = 0.01},
    {DATUM_CELL_SPREAD_V, BE_U16(4), .step = 0.001},
    {DATUM_CYCLES,        BE_U16(6)},
    {0},
};

#define CELL(number) \
    {DATUM_CELL_V, BE_U16(2 * (((number) - 1) % 4)), .argument = (number), .step = 0.001}

static const struct can_field cells_1[] = {CELL(1), CELL(2), CELL(3), CELL(4), {0}};
static const struct can_field cells_5[] = {CELL(5), CELL(6), CELL(7), CELL(8), {0}};
static const struct can_field cells_9[] = {CELL(9), CELL(10), CELL(11), CELL(12), {0}};
static const struct can_field cells_13[] = {CELL(13), CELL(14), CELL(15), CELL(16), {0}};

static const struct can_field requests[] = {
    {DATUM_CHARGE_ALLOWED,                          FLAG(0, 7)},
    {DATUM_DISCHARGE_ALLOWED,                       FLAG(0, 6)},
    {DATUM_CHARGE_WANTED,                           FLAG(0, 5)},
    {OWN("chemistry", family_of),                   BITS(0, 0, 2), .labels = family_labels},
    {DATUM_HIGHEST_CELL_V,                          BE_U16(1), .step = 0.001},
    {DATUM_LOWEST_CELL_V,                           BE_U16(3), .step = 0.001},
    {DATUM_HIGHEST_CELL_NUMBER,                     U8(5)},
    {DATUM_LOWEST_CELL_NUMBER,                      U8(6)},
    {OWN("pack_in_protection", pack_in_protection), U8(7)},
    {0},
};

/* The versions run from 1 to 9. The date stays zero, as in the capture. */
static const struct can_field maker[] = {
    {TEXT("name", spell_maker),       LETTERS(0, 2)},
    {CONSTANT("hardware_version", 1), U8(2)},
    {DATUM_VERSION_MAJOR,             U8(3), .lowest = 1, .highest = 9},
    {0},
};

/* All zeros: no update of the firmware is under way. */
static const struct can_field update[] = {
    {CONSTANT("update_status", 0), U8(0)},
    {0},
};

static const struct frame_layout frames[] = {
    {0x311, 8, "limits",       .fields = limits, .kind = FRAME_LIMITS},
    {0x312, 8, "alarms",       .fields = alarms, .kind = FRAME_PROMPT},
    {0x313, 8, "measurements", .fields = measurements},
    {0x314, 8, "capacity",     .fields = capacity},
    {0x315, 8, "cells",        .fields = cells_1},
    {0x316, 8, "cells",        .fields = cells_5},
    {0x317, 8, "cells",        .fields = cells_9},
    {0x318, 8, "cells",        .fields = cells_13},
    {0x319, 8, "requests",     .fields = requests, .kind = FRAME_PROMPT},
    {0x320, 8, "name",         .fields = maker},
    {0x321, 8, "update",       .fields = update},
    {0x301, 8, "keep_alive",   .kind = FRAME_RECEIVED},
};

/* clang-format on */

const struct can_protocol growatt_protocol = {
    .name = "growatt",
    .rec_number = 5,
    .slot_ms = 100,
    FRAMES(frames),
    .adapt = adapt,
    .request_in = request_in,
    .variants = " only_when_asked voltage_step_v ",
};
