/* Pylontech's high-voltage protocol, as its open implementations have it. A module is a unit. */
#include "bmsd/proto/can/frame_table.h"
#include "bmsd/proto/equipment/inverter.h"

#define OVERLOAD (BIT(ALARM_DISCHARGE_CURRENT) | BIT(ALARM_SHORT_CIRCUIT))
#define OTHER (BIT(ALARM_INTERNAL) | BIT(ALARM_GENERAL) | BIT(ALARM_IMBALANCE))

enum {
    QUERY_ID = 0x4200, /* the one ID without the address */
    MASK_LINK_ID = 0x8240,
    YES = 0xAA,
};

enum request {
    ASKS_STATE = BIT(0),
    ASKS_EQUIPMENT = BIT(1),
    ASKS_TO_MASK_LINK = BIT(2),
};

enum state {
    STATE_SLEEP,
    STATE_CHARGE,
    STATE_DISCHARGE,
    STATE_IDLE,
};

static const char *const state_labels[] = {"sleep", "charge", "discharge", "idle", NULL};
static const char *const swapped_labels[] = {"sleep", "discharge", "charge", "idle", NULL};

static double state_of(const struct battery_report *report)
{
    int flow = battery_report_flow(report);

    if (report->is_asleep)
        return STATE_SLEEP;
    if (flow == 0)
        return STATE_IDLE;
    return (flow > 0) != report->settings->inverter.swap_states ? STATE_CHARGE : STATE_DISCHARGE;
}

static double cells_per_module(const struct battery_report *report)
{
    return (double)settings_series_cells(report->settings) / report->settings->inverter.modules;
}

static void spell_maker(const struct battery_report *report, char text[NAME_SIZE])
{
    spell_name(report, "PYLONTECH", text);
}

/* Zero is 30000 either way. */
static void reverse(struct can_field *field)
{
    field->step = -field->step;
    field->offset = -field->offset;
}

static void vary_current(const struct inverter_settings *settings, struct can_field *field)
{
    if (settings->reverse_current)
        reverse(field);
}

static void vary_discharge_limit(const struct inverter_settings *settings, struct can_field *field)
{
    if (!settings->positive_discharge_limit)
        reverse(field);
}

static void vary_state(const struct inverter_settings *settings, struct can_field *field)
{
    field->labels = settings->swap_states ? swapped_labels : state_labels;
}

static void vary_number(const struct inverter_settings *settings, struct can_field *field)
{
    field->offset = 1 - settings->first_number;
}

static bool add_address(const struct settings *settings, struct frame_layout *frame)
{
    if (frame->id != QUERY_ID)
        frame->id += (uint32_t)settings->inverter.address;
    return true;
}

/* Nothing on the bus may put the battery to sleep or close its contactors, so those get nothing. */
static unsigned request_in(const struct frame_layout *frame, const struct can_message *message)
{
    if ((frame->id & ~0xFU) == MASK_LINK_ID)
        return ASKS_TO_MASK_LINK;
    if (frame->id != QUERY_ID || message->length == 0)
        return 0;
    if (message->data[0] == 0)
        return ASKS_STATE;
    return message->data[0] == 2 ? ASKS_EQUIPMENT : 0;
}

/* clang-format off */

#define AMPERES(byte) LE_U16(byte), .step = 0.1, .offset = -3000
#define DEGREES(byte) LE_U16(byte), .step = 0.1, .offset = -100
#define NUMBER(byte)  LE_U16(byte), .vary = vary_number

static const struct can_field measurements[] = {
    {DATUM_VOLTAGE,           LE_U16(0), .step = 0.1},
    {DATUM_CURRENT,           AMPERES(2), .vary = vary_current},
    {DATUM_BOARD_TEMPERATURE, DEGREES(4)},
    {DATUM_SOC,               U8(6)},
    {DATUM_SOH,               U8(7)},
    {0},
};

static const struct can_field limits[] = {
    {DATUM_CHARGE_V,    LE_U16(0), .step = 0.1},
    {DATUM_DISCHARGE_V, LE_U16(2), .step = 0.1},
    {DATUM_CHARGE_A,    AMPERES(4)},
    {DATUM_DISCHARGE_A, AMPERES(6), .vary = vary_discharge_limit},
    {0},
};

static const struct can_field cells[] = {
    {DATUM_HIGHEST_CELL_V,      LE_U16(0), .step = 0.001},
    {DATUM_LOWEST_CELL_V,       LE_U16(2), .step = 0.001},
    {DATUM_HIGHEST_CELL_NUMBER, NUMBER(4)},
    {DATUM_LOWEST_CELL_NUMBER,  NUMBER(6)},
    {0},
};

static const struct can_field sensors[] = {
    {DATUM_HIGHEST_TEMPERATURE,   DEGREES(0)},
    {DATUM_LOWEST_TEMPERATURE,    DEGREES(2)},
    {DATUM_HOTTEST_SENSOR_NUMBER, NUMBER(4)},
    {DATUM_COLDEST_SENSOR_NUMBER, NUMBER(6)},
    {0},
};

#define ALARM(datum, field_name, alarms, byte, bit) \
    {ANY_OF(datum, field_name, alarms), FLAG(byte, bit), .vary = vary_alarm_order}

#define ALARM_WORD(datum, prefix, byte)                                                \
    ALARM(datum, prefix "low_voltage", BIT(ALARM_LOW_VOLTAGE), byte, 0),               \
    ALARM(datum, prefix "high_voltage", BIT(ALARM_HIGH_VOLTAGE), byte, 1),             \
    ALARM(datum, prefix "too_cold_to_charge", BIT(ALARM_TOO_COLD_TO_CHARGE), byte, 4), \
    ALARM(datum, prefix "too_hot_to_charge", BIT(ALARM_TOO_HOT_TO_CHARGE), byte, 5),   \
    ALARM(datum, prefix "low_temperature", BIT(ALARM_LOW_TEMPERATURE), byte, 6),       \
    ALARM(datum, prefix "high_temperature", BIT(ALARM_HIGH_TEMPERATURE), byte, 7),     \
    ALARM(datum, prefix "charge_current", BIT(ALARM_CHARGE_CURRENT), (byte) + 1, 0),   \
    ALARM(datum, prefix "discharge_current", OVERLOAD, (byte) + 1, 1)

static const struct can_field status[] = {
    {OWN("state", state_of),   BITS(0, 0, 3), .vary = vary_state},
    {DATUM_CHARGE_WANTED,      FLAG(0, 3)},
    {DATUM_FULL_CHARGE_WANTED, FLAG(0, 4)},
    {DATUM_CYCLES,             LE_U16(1)},
    {ANY_OF(DATUM_REC_ERRORS, "fault_voltage_sensor", REC_ERROR(10)),    FLAG(3, 0)},
    {ANY_OF(DATUM_REC_ERRORS, "fault_temperature_sensor", REC_ERROR(8)), FLAG(3, 1)},
    {ANY_OF(DATUM_REC_ERRORS, "fault_unit_link", REC_ERROR(9)),          FLAG(3, 2)},
    {ANY_OF(DATUM_PROTECTION, "fault_contactor", BIT(ALARM_CONTACTOR)),  FLAG(3, 5)},
    {ANY_OF(DATUM_PROTECTION, "fault_other", OTHER),                     FLAG(3, 7)},
    ALARM_WORD(DATUM_WARNING, "warning_", 4),
    ALARM_WORD(DATUM_PROTECTION, "protection_", 6),
    {0},
};

static const struct can_field modules[] = {
    {DATUM_HIGHEST_UNIT_V, LE_U16(0), .step = 0.001},
    {DATUM_LOWEST_UNIT_V,  LE_U16(2), .step = 0.001},
    {DATUM_HIGHEST_UNIT,   NUMBER(4)},
    {DATUM_LOWEST_UNIT,    NUMBER(6)},
    {0},
};

static const struct can_field module_sensors[] = {
    {DATUM_HIGHEST_TEMPERATURE, DEGREES(0), .name = "hottest_unit_c"},
    {DATUM_LOWEST_TEMPERATURE,  DEGREES(2), .name = "coldest_unit_c"},
    {DATUM_HOTTEST_SENSOR_UNIT, NUMBER(4)},
    {DATUM_COLDEST_SENSOR_UNIT, NUMBER(6)},
    {0},
};

static const struct can_field bans[] = {
    {DATUM_CHARGE_FORBIDDEN,    U8(0), .when_true = YES},
    {DATUM_DISCHARGE_FORBIDDEN, U8(1), .when_true = YES},
    {0},
};

/* The order of these bits is not public. */
static const struct can_field more_faults[] = {
    {CONSTANT("more_faults", 0), U8(0)},
    {0},
};

static const struct can_field versions[] = {
    {DATUM_VERSION_MAJOR, U8(4)},
    {DATUM_VERSION_MINOR, U8(5)},
    {0},
};

static const struct can_field build[] = {
    {OWN("cells", count_all_cells),             LE_U16(0)},
    {DATUM_MODULES,                             U8(2)},
    {OWN("cells_per_module", cells_per_module), U8(3)},
    {DATUM_NOMINAL_V,                           LE_U16(4)},
    {DATUM_CAPACITY_AH,                         LE_U16(6)},
    {0},
};

static const struct can_field name[] = {
    {TEXT("name", spell_maker), LETTERS(0, 8)},
    {0},
};

static const struct can_field name_end[] = {
    {TEXT("name", spell_maker), LETTERS(0, 8), .argument = 8},
    {0},
};

/* True without more ado: bmsd never opens for an inverter's silence. */
static const struct can_field link_masked[] = {
    {CONSTANT("accepted", YES), U8(0)},
    {0},
};

static const struct can_field query[] = {
    {RECEIVED("subject"), U8(0)},
    {0},
};

#define STATE     .answers = ASKS_STATE
#define EQUIPMENT .answers = ASKS_EQUIPMENT

static const struct frame_layout frames[] = {
    {0x4210, 8, "measurements",   measurements, STATE},
    {0x4220, 8, "limits",         limits, FRAME_LIMITS, STATE},
    {0x4230, 8, "cells",          cells, STATE},
    {0x4240, 8, "sensors",        sensors, STATE},
    {0x4250, 8, "status",         status, FRAME_PROMPT, STATE},
    {0x4260, 8, "modules",        modules, STATE},
    {0x4270, 8, "module_sensors", module_sensors, STATE},
    {0x4280, 8, "bans",           bans, FRAME_PROMPT, STATE},
    {0x4290, 8, "more_faults",    more_faults, STATE},
    {0x7310, 8, "versions",       versions, EQUIPMENT},
    {0x7320, 8, "build",          build, EQUIPMENT},
    {0x7330, 8, "name",           name, EQUIPMENT},
    {0x7340, 8, "name_end",       name_end, EQUIPMENT},

    /* Where Deye's edition has the name. */
    {0x42E0, 8, "name",           name, .answers = ASKS_STATE | ASKS_EQUIPMENT, .is_extra = true},
    {0x42F0, 8, "name_end",       name_end, .answers = ASKS_STATE | ASKS_EQUIPMENT,
                                  .is_extra = true},

    {0x8250, 8, "link_masked",    link_masked, FRAME_ANSWER, .answers = ASKS_TO_MASK_LINK},

    {QUERY_ID,     8, "query",       query, .kind = FRAME_RECEIVED},
    {0x8200,       8, "sleep",       .kind = FRAME_RECEIVED},
    {0x8210,       8, "force_close", .kind = FRAME_RECEIVED},
    {MASK_LINK_ID, 8, "mask_link",   .kind = FRAME_RECEIVED},
};

/* clang-format on */

const struct can_protocol pylontech_hv_protocol = {
    .name = "pylontech-hv",
    .rec_number = 13,
    .slot_ms = 80,
    .extended = true,
    FRAMES(frames),
    .adapt = add_address,
    .request_in = request_in,
    .variants = " only_when_asked extra_frames swap_alarms address positive_discharge_limit "
                "reverse_current swap_states first_number ",
};
