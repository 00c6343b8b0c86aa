/* PACE, after PACE BMS Modbus Protocol for RS485 V1.3. Its addresses are decimal. */
#include "bmsd/proto/units/modbus/modbus_map.h"

enum {
    WARNING = 9,
    PROTECTION = 10,
    STATUS = 11,
};

/* clang-format off */

static const struct unit_query queries[] = {
    {READ_HOLDING, 60, 21, .is_slow = true},
    {READ_HOLDING, 0,  37, .quantities = EVERY_QUANTITY},
};

static const struct modbus_field fields[] = {
    {0,  TYPE_S16, VALUE_CURRENT_A,        .step = 0.01},
    {1,  TYPE_U16, VALUE_PACK_V,           .step = 0.01},
    {2,  TYPE_U16, VALUE_SOC_PERCENT,      .step = 1},
    {3,  TYPE_U16, VALUE_SOH_PERCENT,      .step = 1},
    {4,  TYPE_U16, VALUE_REMAINING_AH,     .step = 0.01},
    {5,  TYPE_U16, VALUE_CAPACITY_AH,      .step = 0.01},
    {7,  TYPE_U16, VALUE_CYCLES,           .step = 1},
    {15, TYPE_U16, VALUE_CELL_V,           .step = 0.001, .count = 16},
    {31, TYPE_S16, VALUE_SENSOR_C,         .step = 0.1, .count = 4},
    {35, TYPE_S16, VALUE_SWITCH_C,         .step = 0.1},
    {36, TYPE_S16, VALUE_AMBIENT_C,        .step = 0.1},

    /* It has no limits of the moment, only the values at which it trips. */
    {61, TYPE_U16, VALUE_TRIP_PACK_V,      .step = 0.001},
    {65, TYPE_U16, VALUE_TRIP_CELL_V,      .step = 0.001},
    {77, TYPE_U16, VALUE_TRIP_CHARGE_A,    .step = 1},
    {80, TYPE_U16, VALUE_TRIP_DISCHARGE_A, .step = 1},
};

#define IN_BOTH(bit, cause) {WARNING, bit, FLAG_WARNS, cause}, {PROTECTION, bit, FLAG_TRIPS, cause}

static const struct modbus_flag flags[] = {
    IN_BOTH(0,  CAUSE_HIGH_VOLTAGE),
    IN_BOTH(1,  CAUSE_LOW_VOLTAGE),
    IN_BOTH(2,  CAUSE_HIGH_VOLTAGE),
    IN_BOTH(3,  CAUSE_LOW_VOLTAGE),
    IN_BOTH(4,  CAUSE_CHARGE_CURRENT),
    IN_BOTH(5,  CAUSE_DISCHARGE_CURRENT),
    IN_BOTH(8,  CAUSE_HOT_TO_CHARGE),
    IN_BOTH(9,  CAUSE_HOT_TO_DISCHARGE),
    IN_BOTH(10, CAUSE_COLD_TO_CHARGE),
    IN_BOTH(11, CAUSE_COLD_TO_DISCHARGE),

    {WARNING, 12, FLAG_WARNS, CAUSE_AMBIENT},
    {WARNING, 13, FLAG_WARNS, CAUSE_AMBIENT},
    {WARNING, 14, FLAG_WARNS, CAUSE_HOT_SWITCH},
    {WARNING, 15, FLAG_WARNS, CAUSE_LOW_SOC},

    {PROTECTION, 6,  FLAG_TRIPS, CAUSE_SHORT_CIRCUIT},
    {PROTECTION, 7,  FLAG_TRIPS, CAUSE_HIGH_VOLTAGE}, /* the charger's */
    {PROTECTION, 12, FLAG_TRIPS, CAUSE_HOT_SWITCH},
    {PROTECTION, 13, FLAG_TRIPS, CAUSE_AMBIENT},
    {PROTECTION, 14, FLAG_TRIPS, CAUSE_AMBIENT},

    {STATUS, 0,  FLAG_TRIPS, CAUSE_FAILURE}, /* the charge switch */
    {STATUS, 1,  FLAG_TRIPS, CAUSE_FAILURE}, /* the discharge switch */
    {STATUS, 2,  FLAG_TRIPS, CAUSE_FAILURE}, /* a sensor */
    {STATUS, 4,  FLAG_TRIPS, CAUSE_FAILURE}, /* a cell */
    {STATUS, 5,  FLAG_TRIPS, CAUSE_FAILURE}, /* the front end */
    {STATUS, 10, FLAG_CONDUCTS, DIRECTION_CHARGE},
    {STATUS, 11, FLAG_CONDUCTS, DIRECTION_DISCHARGE},
    {STATUS, 14, FLAG_TRIPS, CAUSE_LOCKOUT}, /* the charger is reversed */
};

/* clang-format on */

static const struct modbus_map map = {
    .register_function = READ_HOLDING,
    .flag_function = READ_HOLDING,
    .fields = fields,
    .field_count = LENGTH_OF(fields),
    .flags = flags,
    .flag_count = LENGTH_OF(flags),
};

const struct unit_driver pace_driver = {
    .queries = queries,
    .query_count = LENGTH_OF(queries),
    .modbus = &map,

    .model = &(const struct unit_query){READ_HOLDING, 150, 10, .quantities = 0},
    .setup =
        "use the RS-485 port beside the CAN port, and select PACE_MODBUS with the maker's tool",
};
