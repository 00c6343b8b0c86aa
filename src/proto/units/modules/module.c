#include "bmsd/proto/units/modules/module.h"

/* Seplos's boards are made for up to 200 A, or for 300 A or 400 A. */
#define LARGE_BOARD_ABOVE_A 250
#define LARGE_BOARD_FACTOR 10

/* A socket with no sensor reads -200.0 °C. */
#define ABSENT_BELOW_C (-199.0)

/* How far a limit keeps from a value at which the module trips. */
#define TRIP_SHARE 0.9
#define TRIP_MARGIN_V 0.05

void modbus_module_init(struct modbus_module *module, int unit)
{
    *module = (struct modbus_module){.unit = unit};
    modbus_values_init(&module->values);
}

void modbus_module_take(struct modbus_module *module, const struct settings *settings,
                        const struct modbus_request *request, const uint8_t *data)
{
    const double *numbers = module->values.numbers;

    modbus_decode(modbus_map_of(settings), request, data, &module->values);

    /* It is remembered, since the limits fall when the pack is full or cold. */
    if (fmax(numbers[VALUE_CHARGE_A], numbers[VALUE_DISCHARGE_A]) > LARGE_BOARD_ABOVE_A)
        module->has_large_board = true;
}

bool modbus_module_is_coarse(const struct modbus_module *module, const struct settings *settings)
{
    if (settings->units.protocol != UNIT_PROTOCOL_SEPLOS_V3)
        return false;

    int board_a = per_unit_value(&settings->units.board_a, module->unit);

    return board_a != 0 ? board_a > LARGE_BOARD_ABOVE_A : module->has_large_board;
}

static void append(struct reading *reading, double value)
{
    if (reading->count < MAX_CELLS_PER_UNIT)
        reading->values[reading->count] = value;
    reading->count++;
}

/* Cells that are not fitted read 0 V. One that does so among the others is a broken one. */
static void read_cells(const double *numbers, struct reading *reading)
{
    int count = MODBUS_CELLS;

    while (count > 0 && !(numbers[VALUE_CELL_V + count - 1] > 0))
        count--;
    for (int index = 0; index < count; index++)
        append(reading, numbers[VALUE_CELL_V + index]);
}

static void read_sensors(const struct modbus_module *module, const struct settings *settings,
                         struct reading *reading)
{
    const double *numbers = module->values.numbers;
    int sure = modbus_map_of(settings)->sure_sensors;
    int configured = per_unit_value(&settings->units.sensors, module->unit);
    unsigned present =
        isnan(numbers[VALUE_SENSORS_PRESENT]) ? ~0U : (unsigned)numbers[VALUE_SENSORS_PRESENT];

    for (int sensor = 1; sensor <= MODBUS_SENSORS; sensor++) {
        double temperature_c = numbers[VALUE_SENSOR_C + sensor - 1];
        bool is_doubtful = sure != 0 && sensor > sure && sensor > configured;

        if ((present & BIT(sensor)) && temperature_c >= ABSENT_BELOW_C && !is_doubtful)
            append(reading, temperature_c);
    }
}

static unsigned open_switches(const struct modbus_map *map, const unsigned *flags)
{
    unsigned tripped = flags[FLAG_TRIPS] & ~BIT(CAUSE_FAILURE);
    unsigned open = 0;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        bool is_open = map->hides_switches ? causes_against(tripped, BIT(direction)) != 0
                                           : (flags[FLAG_CONDUCTS] & BIT(direction)) == 0;

        open |= is_open ? BIT(direction) : 0;
    }
    return open;
}

static void read_alarms(const struct modbus_map *map, const unsigned *flags,
                        struct reading *reading)
{
    reading->count = OWN_ALARMS_LENGTH;
    reading->values[OWN_WARNINGS] = flags[FLAG_WARNS];
    reading->values[OWN_PROTECTIONS] = flags[FLAG_TRIPS];
    reading->values[OWN_OPEN_SWITCHES] = open_switches(map, flags);
}

static double if_set(double setting)
{
    return setting > 0 ? setting : NAN;
}

/* fmin() passes over NaN, and so over what a protocol does not have. */
static double current_limit_a(double present_a, double max_a, double trip_a)
{
    return fmin(present_a, fmin(if_set(max_a), TRIP_SHARE * if_set(trip_a)));
}

static void read_limits(const double *numbers, int cells, struct reading *reading)
{
    double asked_v =
        fmin(if_set(numbers[VALUE_CHARGE_CELL_V]), if_set(numbers[VALUE_CHARGE_PACK_V]) / cells);
    double trip_v =
        fmin(if_set(numbers[VALUE_TRIP_CELL_V]), if_set(numbers[VALUE_TRIP_PACK_V]) / cells);

    reading->count = OWN_LIMITS_LENGTH;
    reading->values[OWN_CHARGE_A] = current_limit_a(
        numbers[VALUE_CHARGE_A], numbers[VALUE_MAX_CHARGE_A], numbers[VALUE_TRIP_CHARGE_A]);
    reading->values[OWN_DISCHARGE_A] =
        current_limit_a(numbers[VALUE_DISCHARGE_A], numbers[VALUE_MAX_DISCHARGE_A],
                        numbers[VALUE_TRIP_DISCHARGE_A]);
    reading->values[OWN_CHARGE_CELL_V] = fmin(asked_v, trip_v - TRIP_MARGIN_V);
}

static void read_counts(const double *numbers, struct reading *reading)
{
    reading->count = OWN_COUNTS_LENGTH;
    reading->values[OWN_SOC_PERCENT] = numbers[VALUE_SOC_PERCENT];
    reading->values[OWN_SOH_PERCENT] = numbers[VALUE_SOH_PERCENT];
    reading->values[OWN_CYCLES] = numbers[VALUE_CYCLES];
    reading->values[OWN_CAPACITY_AH] = numbers[VALUE_CAPACITY_AH];
}

bool modbus_module_reading(const struct modbus_module *module, const struct settings *settings,
                           enum quantity quantity, struct reading *reading)
{
    const double *numbers = module->values.numbers;
    double factor = modbus_module_is_coarse(module, settings) ? LARGE_BOARD_FACTOR : 1;

    *reading = (struct reading){.address = module->unit, .quantity = quantity};

    switch (quantity) {
    case QUANTITY_CELLS:
        read_cells(numbers, reading);
        return true;
    case QUANTITY_CURRENT:
        append(reading, factor * numbers[VALUE_CURRENT_A]);
        return true;
    case QUANTITY_TEMPERATURES:
        read_sensors(module, settings, reading);
        return true;
    case QUANTITY_UNIT_TEMPERATURE:
        append(reading, numbers[VALUE_SWITCH_C]);
        return numbers[VALUE_SWITCH_C] >= ABSENT_BELOW_C;
    case QUANTITY_OWN_ALARMS:
        read_alarms(modbus_map_of(settings), module->values.flags, reading);
        return true;
    case QUANTITY_OWN_LIMITS:
        read_limits(numbers, per_unit_value(&settings->units.cells, module->unit), reading);
        return true;
    case QUANTITY_OWN_COUNTS:
        read_counts(numbers, reading);
        return true;
    default:
        return false;
    }
}
