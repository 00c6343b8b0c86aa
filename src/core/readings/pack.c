#include "bmsd/core/readings/pack.h"

#include "bmsd/core/settings/unit_makes.h"

#include <string.h>

static const struct {
    double lowest;
    double highest;
} plausible[QUANTITY_COUNT] = {
    [QUANTITY_CELLS] = {LOWEST_PLAUSIBLE_CELL_V, HIGHEST_PLAUSIBLE_CELL_V},
    [QUANTITY_CURRENT] = {-INFINITY, INFINITY},
    /* The range of a DS18B20. One that has come off its bus commonly reads -127. */
    [QUANTITY_TEMPERATURES] = {-55, 125},
    [QUANTITY_UNIT_TEMPERATURE] = {-55, 150},
    [QUANTITY_ERROR] = {0, UINT8_MAX},
    [QUANTITY_OWN_ALARMS] = {0, INFINITY},
    [QUANTITY_OWN_LIMITS] = {0, INFINITY},
    [QUANTITY_OWN_COUNTS] = {0, INFINITY},
};

static void measurement_init(struct measurement *measurement)
{
    *measurement = (struct measurement){
        .read_at_ms = LONG_AGO_MS,
        .trusted_sum = NAN,
        .span = NO_SPAN,
        .previous_span = NO_SPAN,
    };
    for (int index = 0; index < MAX_CELLS_PER_UNIT; index++) {
        measurement->read[index] = NAN;
        measurement->trusted[index] = NAN;
    }
}

void pack_init(struct pack *pack, int64_t now_ms)
{
    *pack = (struct pack){
        .present_since_ms = now_ms, .powered_ms = now_ms, .anything_changed_ms = now_ms};

    for (int index = 0; index < MAX_UNITS; index++) {
        freezing_init(&pack->units[index].freezing);
        pack->units[index].open_circuit = NO_SPAN;
        resistance_init(&pack->units[index].resistance);
        for (int quantity = 0; quantity < QUANTITY_COUNT; quantity++)
            measurement_init(&pack->units[index].measurements[quantity]);
    }
}

const struct measurement *pack_measurement(const struct pack *pack, int address,
                                           enum quantity quantity)
{
    return &pack->units[address - 1].measurements[quantity];
}

unsigned pack_expected_units(const struct settings *settings)
{
    return BIT(settings->units.count + 1) - BIT(1);
}

unsigned pack_shunt_units(const struct settings *settings)
{
    return BIT(settings_strings(settings) + 1) - BIT(1);
}

bool pack_reads_coarsely(const struct settings *settings)
{
    for (int address = 1; address <= settings->units.count; address++) {
        if (!unit_has_trait(settings, address, TRAIT_COARSE_READINGS))
            return false;
    }
    return true;
}

static size_t values_held(const struct reading *reading)
{
    return (size_t)(reading->count < MAX_CELLS_PER_UNIT ? reading->count : MAX_CELLS_PER_UNIT);
}

bool pack_has_heard_twice(const struct pack *pack, const struct reading *reading)
{
    const struct measurement *last = pack_measurement(pack, reading->address, reading->quantity);

    return reading->count == last->count &&
           memcmp(reading->values, last->read, values_held(reading) * sizeof last->read[0]) == 0 &&
           last->span.lowest.value == last->previous_span.lowest.value &&
           last->span.highest.value == last->previous_span.highest.value;
}

static bool is_plausible(enum quantity quantity, double value)
{
    return isfinite(value) && !is_below(value, plausible[quantity].lowest) &&
           !is_above(value, plausible[quantity].highest);
}

/* Returns whether a plausible value has changed. An implausible one does not count as a change. */
static bool trust_values(struct measurement *measurement, const struct reading *reading)
{
    bool has_moved = false;

    measurement->previous_span = measurement->span;
    measurement->span = NO_SPAN;
    measurement->trusted_sum = 0;
    measurement->trusted_count = reading->count;

    for (int index = 0; index < reading->count; index++) {
        struct located here = {reading->values[index], reading->address, index + 1};

        if (is_plausible(reading->quantity, here.value)) {
            has_moved = has_moved || here.value != measurement->trusted[index];
            measurement->trusted[index] = here.value;
        } else if (measurement->implausible.unit == 0) {
            measurement->implausible = here;
        }

        here.value = measurement->trusted[index];
        measurement->trusted_sum += here.value;
        if (!isnan(here.value))
            span_include(&measurement->span, (struct span){here, here});
    }
    return has_moved;
}

static bool has_usable_count(const struct settings *settings, const struct reading *reading)
{
    static const int lengths[QUANTITY_COUNT] = {
        [QUANTITY_CURRENT] = 1,
        [QUANTITY_UNIT_TEMPERATURE] = 1,
        [QUANTITY_ERROR] = 2,
        [QUANTITY_OWN_ALARMS] = OWN_ALARMS_LENGTH,
        [QUANTITY_OWN_LIMITS] = OWN_LIMITS_LENGTH,
        [QUANTITY_OWN_COUNTS] = OWN_COUNTS_LENGTH,
    };

    if (reading->quantity == QUANTITY_CELLS)
        return reading->count == per_unit_value(&settings->units.cells, reading->address);
    if (reading->quantity == QUANTITY_TEMPERATURES)
        return reading->count >= 1 && reading->count <= MAX_SENSORS_PER_UNIT;
    return reading->count == lengths[reading->quantity];
}

struct located pack_failed_sensor(const struct pack *pack, const struct settings *settings,
                                  int address)
{
    const struct measurement *sensors = pack_measurement(pack, address, QUANTITY_TEMPERATURES);

    if (sensors->count > MAX_SENSORS_PER_UNIT)
        return (struct located){NAN, address, 1};
    if (sensors->implausible.unit != 0)
        return sensors->implausible;
    if (sensors->count < per_unit_value(&settings->units.sensors, address) ||
        sensors->count < pack->units[address - 1].sensors_seen)
        return (struct located){NAN, address, sensors->count + 1};
    return (struct located){.value = NAN};
}

static void note_cells(struct unit *unit, int address, int64_t now_ms)
{
    const struct measurement *cells = &unit->measurements[QUANTITY_CELLS];

    resistance_note_cells(&unit->resistance, cells->trusted, cells->trusted_count, now_ms);

    unit->open_circuit = NO_SPAN;
    for (int index = 0; index < cells->trusted_count; index++) {
        struct located here = {
            resistance_open_circuit_v(&unit->resistance, index, cells->trusted[index]), address,
            index + 1};

        if (!isnan(here.value))
            span_include(&unit->open_circuit, (struct span){here, here});
    }
}

/* The mean without the highest and the lowest, so that one false reading does not move it. */
static double typical_cell_v(const struct measurement *cells)
{
    return (cells->trusted_sum - cells->span.lowest.value - cells->span.highest.value) /
           (cells->trusted_count - 2);
}

static void note_polarity(struct pack *pack, const struct settings *settings,
                          const struct reading *current, int64_t now_ms)
{
    int address = current->address;
    double cell_v = pack_is_fresh(pack, settings, address, QUANTITY_CELLS, now_ms)
                        ? typical_cell_v(pack_measurement(pack, address, QUANTITY_CELLS))
                        : NAN;

    polarity_note(&pack->units[address - 1].polarity, settings,
                  (struct polarity_sample){cell_v, current->values[0], now_ms});
}

/* A current flows through every unit of its string, so each of them is told. */
static void note_current(struct pack *pack, const struct settings *settings,
                         const struct reading *reading, int64_t now_ms)
{
    int last = settings_strings(settings) > 1 ? reading->address : settings->units.count;

    if (!isfinite(reading->values[0]))
        return;

    note_polarity(pack, settings, reading, now_ms);
    for (int address = reading->address; address <= last; address++) {
        freezing_note_current(&pack->units[address - 1].freezing, settings, address,
                              reading->values[0], now_ms);
        resistance_note_current(&pack->units[address - 1].resistance, reading->values[0],
                                settings->battery.capacity_ah, now_ms);
    }
}

static void store_reply(struct measurement *measurement, const struct reading *reading,
                        int64_t now_ms)
{
    measurement->read_at_ms = now_ms;
    measurement->count = reading->count;
    measurement->implausible = (struct located){0};
    memcpy(measurement->read, reading->values, values_held(reading) * sizeof reading->values[0]);
}

static bool record(struct pack *pack, const struct settings *settings,
                   const struct reading *reading, int64_t now_ms)
{
    enum quantity quantity = reading->quantity;
    struct unit *unit = &pack->units[reading->address - 1];
    struct measurement *measurement = &unit->measurements[quantity];
    bool is_first = measurement->read_at_ms == LONG_AGO_MS;
    bool follows_gap = !pack_is_fresh(pack, settings, reading->address, quantity, now_ms);
    bool same_count = reading->count == measurement->count;

    store_reply(measurement, reading, now_ms);
    if (!has_usable_count(settings, reading))
        return false;

    bool changed = trust_values(measurement, reading);

    if (quantity == QUANTITY_CELLS) {
        if (changed)
            freezing_note_cells(&unit->freezing, measurement->trusted_sum, is_first);
        note_cells(unit, reading->address, now_ms);
        pack->has_first_reading = pack->has_first_reading || is_first;
    }
    if (quantity == QUANTITY_CURRENT)
        note_current(pack, settings, reading, now_ms);
    if (quantity == QUANTITY_TEMPERATURES && same_count && reading->count >= unit->sensors_seen) {
        unit->sensors_seen = reading->count;
        unit->is_sensor_count_restored = false;
    }
    if (quantity == QUANTITY_TEMPERATURES)
        pack_forget_spared_sensors(pack, settings, reading->address);
    if (quantity == QUANTITY_OWN_COUNTS && follows_gap)
        rack_note_own_soc(&pack->rack, reading->address);
    if (changed && (quantity == QUANTITY_CELLS || quantity == QUANTITY_CURRENT)) {
        unit->changed_ms = now_ms;
        pack->anything_changed_ms = now_ms;
    }
    return true;
}

bool pack_record(struct pack *pack, const struct settings *settings, const struct reading *reading,
                 int64_t now_ms)
{
    if (reading->address < 1 || reading->address > settings->units.count)
        return false;
    if (reading->quantity != QUANTITY_CURRENT)
        return record(pack, settings, reading, now_ms);

    struct reading corrected = *reading;

    corrected.values[0] *= settings->units.invert_current ? -1 : 1;
    corrected.values[0] += settings->battery.current_offset_a;
    return (pack_shunt_units(settings) & BIT(reading->address)) != 0 &&
           record(pack, settings, &corrected, now_ms);
}

/* The two ends of a register differ by one step, which is 1 in 32768 or less. */
static bool is_at_end(double read_a, double range_a)
{
    const double one_and_a_half_steps = 1.5 / 32768;

    return fabs(read_a - range_a) < one_and_a_half_steps * range_a;
}

bool pack_current_is_saturated(const struct settings *settings, int address, double current_a)
{
    double read_a = fabs(current_a - settings->battery.current_offset_a);
    double range_a = unit_current_range_a(settings, address);
    bool may_be_large = unit_make_of(settings, address)->large_board_a != 0;

    return is_at_end(read_a, range_a) ||
           (may_be_large && is_at_end(read_a, LARGE_BOARD_FACTOR * range_a));
}

void pack_step(struct pack *pack, struct roll_call roll_call, bool units_are_up, int64_t now_ms)
{
    if (!units_are_up)
        pack->powered_ms = now_ms;
    if (!units_are_up || roll_call.present != pack->roll_call.present)
        pack->present_since_ms = now_ms;
    pack->roll_call = roll_call;

    for (struct unit *unit = pack->units; unit < pack->units + MAX_UNITS; unit++)
        freezing_step(&unit->freezing, unit->measurements[QUANTITY_CELLS].read_at_ms, now_ms);
}

void pack_acknowledge(struct pack *pack)
{
    for (struct unit *unit = pack->units; unit < pack->units + MAX_UNITS; unit++) {
        if (unit->is_sensor_count_restored)
            unit->sensors_seen = 0;
    }
    rack_acknowledge(pack);
}

void pack_note_judged(struct pack *pack)
{
    pack->has_first_reading = false;
}

static const char *const quantity_names[QUANTITY_COUNT] = {
    [QUANTITY_CELLS] = "cells",
    [QUANTITY_CURRENT] = "current",
    [QUANTITY_TEMPERATURES] = "temperatures",
    [QUANTITY_UNIT_TEMPERATURE] = "unit_temperature",
    [QUANTITY_ERROR] = "error",
    [QUANTITY_OWN_ALARMS] = "own_alarms",
    [QUANTITY_OWN_LIMITS] = "own_limits",
    [QUANTITY_OWN_COUNTS] = "own_counts",
};

static void keep_located(const struct archive *archive, struct located *located)
{
    KEEP(archive, FOR_RUN, located, value);
    KEEP_WITHIN(archive, FOR_RUN, located, unit, 0, MAX_UNITS);
    KEEP(archive, FOR_RUN, located, position);
}

static void keep_measurement(const struct archive *archive, struct measurement *measurement)
{
    KEEP(archive, FOR_RUN, measurement, read_at_ms);
    KEEP(archive, FOR_RUN, measurement, count);
    KEEP_NUMBERS(archive, FOR_RUN, measurement, read, measurement->count);
    KEEP_WITHIN(archive, FOR_RUN, measurement, trusted_count, 0, MAX_CELLS_PER_UNIT);
    KEEP_NUMBERS(archive, FOR_RUN, measurement, trusted, measurement->trusted_count);
    KEEP(archive, FOR_RUN, measurement, trusted_sum);
    keep_located(GROUP(archive, "implausible"), &measurement->implausible);
    keep_located(GROUP(archive, "lowest"), &measurement->span.lowest);
    keep_located(GROUP(archive, "highest"), &measurement->span.highest);
    keep_located(GROUP(archive, "previous_lowest"), &measurement->previous_span.lowest);
    keep_located(GROUP(archive, "previous_highest"), &measurement->previous_span.highest);
}

static void keep_unit(const struct archive *archive, struct unit *unit)
{
    KEEP_WITHIN(archive, FOR_BOOT, unit, sensors_seen, 0, MAX_SENSORS_PER_UNIT);
    freezing_keep(archive, &unit->freezing);
    if (archive_is_for_restart(archive)) {
        unit->is_sensor_count_restored |= archive_loads(archive, FOR_BOOT);
        return;
    }

    KEEP(archive, FOR_RUN, unit, is_sensor_count_restored);
    KEEP(archive, FOR_RUN, unit, changed_ms);
    polarity_keep(GROUP(archive, "polarity"), &unit->polarity);
    resistance_keep(GROUP(archive, "resistance"), &unit->resistance);
    keep_located(GROUP(archive, "lowest_open_circuit"), &unit->open_circuit.lowest);
    keep_located(GROUP(archive, "highest_open_circuit"), &unit->open_circuit.highest);
    for (int quantity = 0; quantity < QUANTITY_COUNT; quantity++) {
        const struct archive *group = GROUP(archive, quantity_names[quantity]);

        if (archive_holds(group, unit->measurements[quantity].read_at_ms != LONG_AGO_MS))
            keep_measurement(group, &unit->measurements[quantity]);
    }
}

void pack_keep(const struct archive *archive, struct pack *pack, int unit_count)
{
    KEEP_AS(archive, FOR_RUN, "present", pack->roll_call.present);
    KEEP_AS(archive, FOR_RUN, "scan_finished", pack->roll_call.finished);
    KEEP(archive, FOR_RUN, pack, present_since_ms);
    KEEP(archive, FOR_RUN, pack, powered_ms);
    KEEP(archive, FOR_RUN, pack, has_first_reading);
    KEEP(archive, FOR_RUN, pack, anything_changed_ms);
    KEEP_AS(archive, FOR_RUN, "recovering_low", pack->recovering[DIRECTION_CHARGE]);
    KEEP_AS(archive, FOR_RUN, "recovering_high", pack->recovering[DIRECTION_DISCHARGE]);
    ride_through_keep(GROUP(archive, "ride_through"), &pack->ride_through);
    DERIVE(archive, pack->summary);
    KEEP_AS(archive, FOR_RUN, "complete", pack->summary.complete);
    KEEP_AS(archive, FOR_RUN, "mean_temperature_c", pack->summary.mean_temperature_c);
    for (int address = 1; address <= unit_count; address++)
        keep_unit(ITEM(GROUP(archive, "units"), address), &pack->units[address - 1]);
}
