/* EG4-LL, after EG4-LL MODBUS Protocol V01.06. Its addresses are decimal. */
#include "bmsd/proto/units/modbus/modbus_map.h"

enum {
    WARNING = 26,
    PROTECTION = 27,
    ERROR = 28,
};

/* clang-format off */

static const struct unit_query queries[] = {
    {READ_HOLDING, 0, 39, .quantities = EVERY_QUANTITY},
};

static const struct modbus_field fields[] = {
    {0,  TYPE_U16, VALUE_PACK_V,      .step = 0.01},
    {1,  TYPE_S16, VALUE_CURRENT_A,   .step = 0.01},
    {2,  TYPE_U16, VALUE_CELL_V,      .step = 0.001, .count = 16},
    {18, TYPE_S16, VALUE_SWITCH_C,    .step = 1},

    /* As the document has them. A capture has them swapped, and nothing relies on them. */
    {19, TYPE_S16, VALUE_MEAN_C,      .step = 1},
    {20, TYPE_S16, VALUE_HIGHEST_C,   .step = 1},

    {22, TYPE_U16, VALUE_CHARGE_A,    .step = 1},
    {23, TYPE_U16, VALUE_SOH_PERCENT, .step = 1},
    {24, TYPE_U16, VALUE_SOC_PERCENT, .step = 1},
    {29, TYPE_U32, VALUE_CYCLES,      .step = 1},
    {31, TYPE_U32, VALUE_CAPACITY_AH, .step = 0.001 / 3600},
    {33, TYPE_S8,  VALUE_SENSOR_C,    .step = 1, .count = 6},
};

#define IN_BOTH(bit, cause) {WARNING, bit, FLAG_WARNS, cause}, {PROTECTION, bit, FLAG_TRIPS, cause}

/* Warning 13 is "float stopped", which every full pack shows. */
static const struct modbus_flag flags[] = {
    IN_BOTH(0,  CAUSE_HIGH_VOLTAGE),
    IN_BOTH(1,  CAUSE_HIGH_VOLTAGE),
    IN_BOTH(2,  CAUSE_LOW_VOLTAGE),
    IN_BOTH(3,  CAUSE_LOW_VOLTAGE),
    IN_BOTH(4,  CAUSE_CHARGE_CURRENT),
    IN_BOTH(5,  CAUSE_DISCHARGE_CURRENT),
    IN_BOTH(6,  CAUSE_AMBIENT),
    IN_BOTH(7,  CAUSE_HOT_SWITCH),
    IN_BOTH(8,  CAUSE_HOT_TO_CHARGE),
    IN_BOTH(9,  CAUSE_HOT_TO_DISCHARGE),
    IN_BOTH(10, CAUSE_COLD_TO_CHARGE),
    IN_BOTH(11, CAUSE_COLD_TO_DISCHARGE),
    IN_BOTH(12, CAUSE_LOW_SOC),
    {PROTECTION, 13, FLAG_TRIPS, CAUSE_SHORT_CIRCUIT},

    {ERROR, 0, FLAG_TRIPS, CAUSE_FAILURE}, /* in measuring a voltage */
    {ERROR, 1, FLAG_TRIPS, CAUSE_FAILURE}, /* a temperature */
    {ERROR, 2, FLAG_TRIPS, CAUSE_FAILURE}, /* the current */
    {ERROR, 4, FLAG_WARNS, CAUSE_IMBALANCE},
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

const struct unit_driver eg4_ll_driver = {
    .queries = queries,
    .query_count = LENGTH_OF(queries),
    .modbus = &map,
    .hides_switches = true,
    .sure_sensors = 4,

    .model = &(const struct unit_query){READ_HOLDING, 105, 12, .quantities = 0},
    .setup = "check its ID switches, and that no other master is on this bus",
};
