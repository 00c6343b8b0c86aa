/* Seplos v3, after XZH BMS Modbus-RTU Protocol V0.1 and V0.3. */
#include "bmsd/proto/units/modbus/modbus_map.h"

/* clang-format off */

#define TENTHS_OF_KELVIN .step = 0.1, .zero = 2731

/* The flags are 18 bytes of coils. */
#define BYTE(number) (0x1200 + 8 * (number))

static const struct unit_query queries[] = {
    {READ_INPUT, 0x1365, 1, .is_slow = true},
    {READ_INPUT, 0x1100, 26, .quantities = BIT(QUANTITY_CELLS) | BIT(QUANTITY_TEMPERATURES) |
                                           BIT(QUANTITY_UNIT_TEMPERATURE)},
    {READ_INPUT, 0x1000, 17, .quantities = BIT(QUANTITY_CURRENT) | BIT(QUANTITY_OWN_LIMITS) |
                                           BIT(QUANTITY_OWN_COUNTS)},
    {READ_COILS, 0x1200, 144, .quantities = BIT(QUANTITY_OWN_ALARMS)},
};

static const struct modbus_field fields[] = {
    {0x1000, TYPE_U16, VALUE_PACK_V,         .step = 0.01},
    {0x1001, TYPE_S16, VALUE_CURRENT_A,      .step = 0.01}, /* see `large_board_a` */
    {0x1002, TYPE_U16, VALUE_REMAINING_AH,   .step = 0.01},
    {0x1003, TYPE_U16, VALUE_CAPACITY_AH,    .step = 0.01},
    {0x1004, TYPE_U16, VALUE_LIFETIME_AH,    .step = 10},
    {0x1005, TYPE_U16, VALUE_SOC_PERCENT,    .step = 0.1},
    {0x1006, TYPE_U16, VALUE_SOH_PERCENT,    .step = 0.1},
    {0x1007, TYPE_U16, VALUE_CYCLES,         .step = 1},
    {0x1008, TYPE_U16, VALUE_MEAN_CELL_V,    .step = 0.001},
    {0x1009, TYPE_U16, VALUE_MEAN_C,         TENTHS_OF_KELVIN},
    {0x100A, TYPE_U16, VALUE_HIGHEST_CELL_V, .step = 0.001},
    {0x100B, TYPE_U16, VALUE_LOWEST_CELL_V,  .step = 0.001},
    {0x100C, TYPE_U16, VALUE_HIGHEST_C,      TENTHS_OF_KELVIN},
    {0x100D, TYPE_U16, VALUE_LOWEST_C,       TENTHS_OF_KELVIN},
    {0x100F, TYPE_U16, VALUE_DISCHARGE_A,    .step = 1},
    {0x1010, TYPE_U16, VALUE_CHARGE_A,       .step = 1},

    /* The four slots after the sensors are reserved, and read a credible 0.0 °C. */
    {0x1100, TYPE_U16, VALUE_CELL_V,         .step = 0.001, .count = 16},
    {0x1110, TYPE_U16, VALUE_SENSOR_C,       TENTHS_OF_KELVIN, .count = 4},
    {0x1118, TYPE_U16, VALUE_AMBIENT_C,      TENTHS_OF_KELVIN},
    {0x1119, TYPE_U16, VALUE_SWITCH_C,       TENTHS_OF_KELVIN},

    {0x1365, TYPE_U16, VALUE_CHARGE_PACK_V,  .step = 0.01},

    /* The totals of packs that are linked to each other. */
    {0x2000, TYPE_U32, VALUE_PACK_V,           .step = 0.01},
    {0x2002, TYPE_S32, VALUE_CURRENT_A,        .step = 0.1},
    {0x2010, TYPE_U32, VALUE_DISCHARGE_A,      .step = 0.1},
    {0x2012, TYPE_U32, VALUE_CHARGE_A,         .step = 0.1},
    {0x2014, TYPE_U16, VALUE_CHARGE_PACK_V,    .step = 0.1},
    {0x2015, TYPE_U16, VALUE_DISCHARGE_PACK_V, .step = 0.1},
    {0x2016, TYPE_U16, VALUE_PACKS_LINKED,     .step = 1},
    {0x2018, TYPE_U16, VALUE_SOC_PERCENT,      .step = 0.1},
};

/* Bytes 0 to 5 only say which cell or sensor is behind an alarm of bytes 9 and 10. */
static const struct modbus_flag flags[] = {
    {BYTE(9), 0, FLAG_WARNS, CAUSE_HIGH_VOLTAGE},
    {BYTE(9), 1, FLAG_TRIPS, CAUSE_HIGH_VOLTAGE},
    {BYTE(9), 2, FLAG_WARNS, CAUSE_LOW_VOLTAGE},
    {BYTE(9), 3, FLAG_TRIPS, CAUSE_LOW_VOLTAGE},
    {BYTE(9), 4, FLAG_WARNS, CAUSE_HIGH_VOLTAGE},
    {BYTE(9), 5, FLAG_TRIPS, CAUSE_HIGH_VOLTAGE},
    {BYTE(9), 6, FLAG_WARNS, CAUSE_LOW_VOLTAGE},
    {BYTE(9), 7, FLAG_TRIPS, CAUSE_LOW_VOLTAGE},

    {BYTE(10), 0, FLAG_WARNS, CAUSE_HOT_TO_CHARGE},
    {BYTE(10), 1, FLAG_TRIPS, CAUSE_HOT_TO_CHARGE},
    {BYTE(10), 2, FLAG_WARNS, CAUSE_COLD_TO_CHARGE},
    {BYTE(10), 3, FLAG_TRIPS, CAUSE_COLD_TO_CHARGE},
    {BYTE(10), 4, FLAG_WARNS, CAUSE_HOT_TO_DISCHARGE},
    {BYTE(10), 5, FLAG_TRIPS, CAUSE_HOT_TO_DISCHARGE},
    {BYTE(10), 6, FLAG_WARNS, CAUSE_COLD_TO_DISCHARGE},
    {BYTE(10), 7, FLAG_TRIPS, CAUSE_COLD_TO_DISCHARGE},

    {BYTE(11), 0, FLAG_WARNS, CAUSE_AMBIENT},
    {BYTE(11), 1, FLAG_TRIPS, CAUSE_AMBIENT},
    {BYTE(11), 2, FLAG_WARNS, CAUSE_AMBIENT},
    {BYTE(11), 3, FLAG_TRIPS, CAUSE_AMBIENT},
    {BYTE(11), 4, FLAG_WARNS, CAUSE_HOT_SWITCH},
    {BYTE(11), 5, FLAG_TRIPS, CAUSE_HOT_SWITCH},

    {BYTE(12), 0, FLAG_WARNS, CAUSE_CHARGE_CURRENT},
    {BYTE(12), 1, FLAG_TRIPS, CAUSE_CHARGE_CURRENT},
    {BYTE(12), 2, FLAG_TRIPS, CAUSE_CHARGE_CURRENT},
    {BYTE(12), 3, FLAG_WARNS, CAUSE_DISCHARGE_CURRENT},
    {BYTE(12), 4, FLAG_TRIPS, CAUSE_DISCHARGE_CURRENT},
    {BYTE(12), 5, FLAG_TRIPS, CAUSE_DISCHARGE_CURRENT},
    {BYTE(12), 6, FLAG_TRIPS, CAUSE_SHORT_CIRCUIT},

    {BYTE(13), 0, FLAG_TRIPS, CAUSE_SHORT_CIRCUIT},
    {BYTE(13), 1, FLAG_TRIPS, CAUSE_LOCKOUT}, /* reversed */
    {BYTE(13), 2, FLAG_TRIPS, CAUSE_CHARGE_CURRENT},
    {BYTE(13), 3, FLAG_TRIPS, CAUSE_DISCHARGE_CURRENT},

    {BYTE(14), 2, FLAG_WARNS, CAUSE_LOW_SOC},
    {BYTE(14), 3, FLAG_TRIPS, CAUSE_LOW_SOC},
    {BYTE(14), 4, FLAG_WARNS, CAUSE_IMBALANCE},
    {BYTE(14), 6, FLAG_TRIPS, CAUSE_LOCKOUT}, /* tilted */

    {BYTE(15), 0, FLAG_CONDUCTS, DIRECTION_DISCHARGE},
    {BYTE(15), 1, FLAG_CONDUCTS, DIRECTION_CHARGE},

    {BYTE(16), 4, FLAG_WARNS, CAUSE_FAILURE},

    {BYTE(17), 0, FLAG_TRIPS, CAUSE_FAILURE}, /* a sensor */
    {BYTE(17), 1, FLAG_TRIPS, CAUSE_FAILURE}, /* the front end */
    {BYTE(17), 2, FLAG_TRIPS, CAUSE_FAILURE}, /* the charge switch */
    {BYTE(17), 3, FLAG_TRIPS, CAUSE_FAILURE}, /* the discharge switch */
    {BYTE(17), 4, FLAG_TRIPS, CAUSE_FAILURE}, /* a cell */
    {BYTE(17), 5, FLAG_TRIPS, CAUSE_FAILURE}, /* an open wire */
    {BYTE(17), 7, FLAG_TRIPS, CAUSE_FIRE},    /* the aerosol extinguisher */
};

/* clang-format on */

static const struct modbus_map map = {
    .register_function = READ_INPUT,
    .flag_function = READ_COILS,
    .low_word_first = true,
    .fields = fields,
    .field_count = LENGTH_OF(fields),
    .flags = flags,
    .flag_count = LENGTH_OF(flags),
};

const struct unit_driver seplos_v3_driver = {
    .queries = queries,
    .query_count = LENGTH_OF(queries),
    .modbus = &map,

    .model = &(const struct unit_query){READ_INPUT, 0x170A, 10, .quantities = 0},
    .bank = &(const struct unit_query){READ_INPUT, 0x2000, 26, .quantities = 0},
    .setup = "a lone pack has address 0, and no pack may be master of this bus",
};
