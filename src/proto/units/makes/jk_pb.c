/* JK's inverter BMS, after JK BMS RS485 Modbus V1.0 and V1.1. Addresses count bytes. */
#include "bmsd/proto/units/modbus/modbus_map.h"

/* clang-format off */

/* The alarms are 32 bits at 0x12A0, with the high word first. */
#define ALARM(bit) ((bit) < 16 ? 0x12A2 : 0x12A0), (bit) % 16

/* Two reads, since one firmware refuses more than 120 registers. */
static const struct unit_query queries[] = {
    {READ_HOLDING, 0x1020, 14, .is_slow = true},
    {READ_HOLDING, 0x12D0, 23, .quantities = 0},
    {READ_HOLDING, 0x1200, 98, .quantities = EVERY_QUANTITY},
};

static const struct modbus_field fields[] = {
    {0x1020, TYPE_U32, VALUE_CHARGE_CELL_V,   .step = 0.001},
    {0x102C, TYPE_U32, VALUE_MAX_CHARGE_A,    .step = 0.001},
    {0x1038, TYPE_U32, VALUE_MAX_DISCHARGE_A, .step = 0.001},

    {0x1200, TYPE_U16, VALUE_CELL_V,          .step = 0.001, .count = 32},
    {0x1244, TYPE_U16, VALUE_MEAN_CELL_V,     .step = 0.001},
    {0x128A, TYPE_S16, VALUE_SWITCH_C,        .step = 0.1},
    {0x1290, TYPE_U32, VALUE_PACK_V,          .step = 0.001},
    {0x1298, TYPE_S32, VALUE_CURRENT_A,       .step = 0.001},
    {0x129C, TYPE_S16, VALUE_SENSOR_C,        .step = 0.1, .count = 2},
    {0x12A7, TYPE_U8,  VALUE_SOC_PERCENT,     .step = 1},
    {0x12A8, TYPE_S32, VALUE_REMAINING_AH,    .step = 0.001},
    {0x12AC, TYPE_U32, VALUE_CAPACITY_AH,     .step = 0.001},
    {0x12B0, TYPE_U32, VALUE_CYCLES,          .step = 1},
    {0x12B8, TYPE_U8,  VALUE_SOH_PERCENT,     .step = 1},
    {0x12D0, TYPE_U8,  VALUE_SENSORS_PRESENT, .step = 1},

    /* In the only capture, sensor 3 reads what the switch does, so it is not taken for a cell's. */
    {0x12FA, TYPE_S16, VALUE_SENSOR_C + 3,    .step = 0.1, .count = 2},
};

/* Not 18, "GPS lost", nor 19, a reminder to change the password that healthy packs show. */
static const struct modbus_flag flags[] = {
    {ALARM(0),  FLAG_WARNS, CAUSE_BALANCING_LEAD},
    {ALARM(1),  FLAG_TRIPS, CAUSE_HOT_SWITCH},
    {ALARM(2),  FLAG_TRIPS, CAUSE_FAILURE}, /* the cell count */
    {ALARM(3),  FLAG_TRIPS, CAUSE_FAILURE}, /* the current sensor */
    {ALARM(4),  FLAG_TRIPS, CAUSE_HIGH_VOLTAGE},
    {ALARM(5),  FLAG_TRIPS, CAUSE_HIGH_VOLTAGE},
    {ALARM(6),  FLAG_TRIPS, CAUSE_CHARGE_CURRENT},
    {ALARM(7),  FLAG_TRIPS, CAUSE_CHARGE_CURRENT},
    {ALARM(8),  FLAG_TRIPS, CAUSE_HOT_TO_CHARGE},
    {ALARM(9),  FLAG_TRIPS, CAUSE_COLD_TO_CHARGE},
    {ALARM(10), FLAG_TRIPS, CAUSE_FAILURE}, /* the internal link */
    {ALARM(11), FLAG_TRIPS, CAUSE_LOW_VOLTAGE},
    {ALARM(12), FLAG_TRIPS, CAUSE_LOW_VOLTAGE},
    {ALARM(13), FLAG_TRIPS, CAUSE_DISCHARGE_CURRENT},
    {ALARM(14), FLAG_TRIPS, CAUSE_SHORT_CIRCUIT},
    {ALARM(15), FLAG_TRIPS, CAUSE_HOT_TO_DISCHARGE},
    {ALARM(16), FLAG_TRIPS, CAUSE_FAILURE}, /* the charge switch */
    {ALARM(17), FLAG_TRIPS, CAUSE_FAILURE}, /* the discharge switch */
    {ALARM(20), FLAG_WARNS, CAUSE_FAILURE}, /* discharging did not start */
    {ALARM(21), FLAG_WARNS, CAUSE_HOT_TO_CHARGE},
    {ALARM(21), FLAG_WARNS, CAUSE_HOT_TO_DISCHARGE},

    {0x12C0, 8, FLAG_CONDUCTS, DIRECTION_CHARGE},
    {0x12C0, 0, FLAG_CONDUCTS, DIRECTION_DISCHARGE},
};

/* clang-format on */

static const struct modbus_map map = {
    .register_function = READ_HOLDING,
    .flag_function = READ_HOLDING,
    .counts_bytes = true,
    .fields = fields,
    .field_count = LENGTH_OF(fields),
    .flags = flags,
    .flag_count = LENGTH_OF(flags),
};

const struct unit_driver jk_pb_driver = {
    .queries = queries,
    .query_count = LENGTH_OF(queries),
    .modbus = &map,

    /* No further: the rest of this block holds the unit's PINs. */
    .model = &(const struct unit_query){READ_HOLDING, 0x1400, 8, .quantities = 0},
    .setup = "set the port's protocol to 001 (115200 baud) or 013 (9600), and no address to 0",
};
