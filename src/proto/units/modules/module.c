#include "bmsd/proto/units/modules/module.h"

#include "bmsd/proto/units/modbus/modbus_map.h"

#include <ctype.h>

/* A socket with no sensor reads -200.0 °C. */
#define ABSENT_BELOW_C (-199.0)

/* How far a limit keeps from a value at which the module trips. */
#define TRIP_SHARE 0.9
#define TRIP_MARGIN_V 0.05

void module_values_init(struct module_values *values)
{
    *values = (struct module_values){0};
    for (int value = 0; value < VALUE_COUNT; value++)
        values->numbers[value] = NAN;
}

void module_init(struct module *module, const struct unit_make *make,
                 const struct unit_driver *driver, int unit)
{
    *module = (struct module){.make = make, .driver = driver, .unit = unit};
    module_values_init(&module->values);
}

/* Whether it is nearer to the rating of a large board than to that of a small one. */
static bool needs_large_board(const struct unit_make *make, double current_a)
{
    return make->large_board_a != 0 && 2 * current_a > make->small_board_a + make->large_board_a;
}

/* It is remembered, since the limits fall when the pack is full or cold. */
static void note_board(struct module *module)
{
    const double *numbers = module->values.numbers;

    if (needs_large_board(module->make, fmax(numbers[VALUE_CHARGE_A], numbers[VALUE_DISCHARGE_A])))
        module->has_large_board = true;
}

/* The name is ASCII, filled up with spaces or with anything unprintable. */
static void take_model(struct module_values *values, const uint8_t *letters, int size)
{
    int length = 0;

    while (length < size && isprint(letters[length]))
        length++;
    while (length > 0 && letters[length - 1] == ' ')
        length--;
    text_format(values->model, sizeof values->model, "%.*s", length, (const char *)letters);
}

void module_take_registers(struct module *module, const struct modbus_request *request,
                           const uint8_t *data)
{
    const struct unit_query *model = module->driver->model;

    if (model != NULL && request->first == model->first)
        take_model(&module->values, data, (int)modbus_data_size(request));
    modbus_decode(module->driver->modbus, request, data, &module->values);
    note_board(module);
}

void module_take_bytes(struct module *module, const struct unit_question *question,
                       const struct heard_bytes *heard)
{
    module->driver->bytes->decode(question, heard, &module->values);
    note_board(module);
}

bool module_has_large_board(const struct module *module, const struct settings *settings)
{
    int board_a = per_unit_value(&settings->units.board_a, module->unit);

    return board_a != 0 ? needs_large_board(module->make, board_a) : module->has_large_board;
}

static void append(struct reading *reading, double value)
{
    if (reading->count < MAX_CELLS_PER_UNIT)
        reading->values[reading->count] = value;
    reading->count++;
}

/* Cells that are not fitted read 0 V. One that does so among the others is a broken one. */
static int fitted_cells(const double *numbers)
{
    int count = MODULE_CELLS;

    while (count > 0 && !(numbers[VALUE_CELL_V + count - 1] > 0))
        count--;
    return count;
}

static void read_cells(const double *numbers, struct reading *reading)
{
    double stated = numbers[VALUE_CELL_COUNT];
    int count = isnan(stated) ? fitted_cells(numbers) : (int)stated;

    for (int index = 0; index < count; index++)
        append(reading, index < MODULE_CELLS ? numbers[VALUE_CELL_V + index] : NAN);
}

static void read_sensors(const struct module *module, const struct settings *settings,
                         struct reading *reading)
{
    const double *numbers = module->values.numbers;
    int sure = module->driver->sure_sensors;
    int configured = per_unit_value(&settings->units.sensors, module->unit);
    int count = (int)fmin(numbers[VALUE_SENSOR_COUNT], MAX_SENSORS_PER_UNIT);
    unsigned present =
        isnan(numbers[VALUE_SENSORS_PRESENT]) ? ~0U : (unsigned)numbers[VALUE_SENSORS_PRESENT];

    for (int sensor = 1; sensor <= count; sensor++) {
        double temperature_c = numbers[VALUE_SENSOR_C + sensor - 1];
        bool is_doubtful = sure != 0 && sensor > sure && sensor > configured;

        if ((present & BIT(sensor)) && temperature_c >= ABSENT_BELOW_C && !is_doubtful)
            append(reading, temperature_c);
    }
}

static unsigned open_switches(const struct unit_driver *driver, const unsigned *flags)
{
    unsigned tripped = flags[FLAG_TRIPS] & ~BIT(CAUSE_FAILURE);
    unsigned open = 0;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        bool is_open = driver->hides_switches ? causes_against(tripped, BIT(direction)) != 0
                                              : (flags[FLAG_CONDUCTS] & BIT(direction)) == 0;

        open |= is_open ? BIT(direction) : 0;
    }
    return open;
}

static void read_alarms(const struct unit_driver *driver, const unsigned *flags,
                        struct reading *reading)
{
    reading->count = OWN_ALARMS_LENGTH;
    reading->values[OWN_WARNINGS] = flags[FLAG_WARNS];
    reading->values[OWN_PROTECTIONS] = flags[FLAG_TRIPS];
    reading->values[OWN_OPEN_SWITCHES] = open_switches(driver, flags);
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

bool module_reading(const struct module *module, const struct settings *settings,
                    enum quantity quantity, struct reading *reading)
{
    const double *numbers = module->values.numbers;
    double factor = module_has_large_board(module, settings) ? LARGE_BOARD_FACTOR : 1;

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
        read_alarms(module->driver, module->values.flags, reading);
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

static const char *const value_names[VALUE_SENSOR_C] = {
    [VALUE_PACK_V] = "pack_v",
    [VALUE_CURRENT_A] = "current_a",
    [VALUE_SOC_PERCENT] = "soc_percent",
    [VALUE_SOH_PERCENT] = "soh_percent",
    [VALUE_CYCLES] = "cycles",
    [VALUE_REMAINING_AH] = "remaining_ah",
    [VALUE_CAPACITY_AH] = "capacity_ah",
    [VALUE_LIFETIME_AH] = "lifetime_ah",
    [VALUE_PACKS_LINKED] = "packs_linked",
    [VALUE_MEAN_CELL_V] = "mean_cell_v",
    [VALUE_HIGHEST_CELL_V] = "highest_cell_v",
    [VALUE_LOWEST_CELL_V] = "lowest_cell_v",
    [VALUE_MEAN_C] = "mean_c",
    [VALUE_HIGHEST_C] = "highest_c",
    [VALUE_LOWEST_C] = "lowest_c",
    [VALUE_SWITCH_C] = "switch_c",
    [VALUE_AMBIENT_C] = "ambient_c",
    [VALUE_SENSORS_PRESENT] = "sensors_present",
    [VALUE_CELL_COUNT] = "cell_count",
    [VALUE_SENSOR_COUNT] = "sensor_count",
    [VALUE_CHARGE_A] = "charge_a",
    [VALUE_DISCHARGE_A] = "discharge_a",
    [VALUE_MAX_CHARGE_A] = "max_charge_a",
    [VALUE_MAX_DISCHARGE_A] = "max_discharge_a",
    [VALUE_CHARGE_PACK_V] = "charge_pack_v",
    [VALUE_CHARGE_CELL_V] = "charge_cell_v",
    [VALUE_DISCHARGE_PACK_V] = "discharge_pack_v",
    [VALUE_TRIP_CHARGE_A] = "trip_charge_a",
    [VALUE_TRIP_DISCHARGE_A] = "trip_discharge_a",
    [VALUE_TRIP_PACK_V] = "trip_pack_v",
    [VALUE_TRIP_CELL_V] = "trip_cell_v",
};

static void keep_values(const struct archive *archive, struct module_values *values)
{
    double *numbers = values->numbers;

    for (int value = 0; value < VALUE_SENSOR_C; value++)
        KEEP_AS(archive, FOR_RUN, value_names[value], numbers[value]);
    keep_numbers(GROUP(archive, "sensors_c"), FOR_RUN, &numbers[VALUE_SENSOR_C],
                 MAX_SENSORS_PER_UNIT, MAX_SENSORS_PER_UNIT);
    keep_numbers(GROUP(archive, "cells_v"), FOR_RUN, &numbers[VALUE_CELL_V], MODULE_CELLS,
                 MODULE_CELLS);
    keep_set(GROUP(archive, "warns"), FOR_RUN, &values->flags[FLAG_WARNS], CAUSE_NAMES);
    keep_set(GROUP(archive, "trips"), FOR_RUN, &values->flags[FLAG_TRIPS], CAUSE_NAMES);
    keep_set(GROUP(archive, "conducts"), FOR_RUN, &values->flags[FLAG_CONDUCTS],
             NAMES(direction_names));
    KEEP_TEXT(archive, FOR_RUN, "model", values->model);
}

void module_keep(const struct archive *archive, struct module *module)
{
    const int setting_count = VALUE_TRIP_CELL_V - VALUE_MAX_CHARGE_A + 1;

    DERIVE(archive, module->make);
    DERIVE(archive, module->driver);
    DERIVE(archive, module->unit);
    KEEP(archive, FOR_BOOT, module, has_large_board);

    /* Format 1 has only these of the values. */
    if (archive_loads(archive, FOR_RUN))
        keep_numbers(GROUP(archive, "settings"), FOR_RUN,
                     &module->values.numbers[VALUE_MAX_CHARGE_A], setting_count,
                     (size_t)setting_count);
    if (archive_takes(archive, FOR_RUN))
        keep_values(GROUP(archive, "values"), &module->values);
}
