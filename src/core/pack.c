#include "bmsd/core/pack.h"

#include <math.h>
#include <string.h>

enum {
    /* How long an extreme value stands unconfirmed before silence counts as confirmation. */
    CONFIRMATION_MS = 1000,
    FROZEN_AFTER_MS = 10000,
    /* A unit measures once a second, so it cannot have missed a step that lasts this long. */
    UNMISSABLE_STEP_MS = 2000,
    /* Temperatures move slowly, and are asked for only in the gaps. */
    TEMPERATURE_TIMEOUT_FACTOR = 3,
};

/* A step in current of this many C moves every cell by more than a unit resolves. */
#define TELLING_STEP_C 0.1

static const struct {
    double lowest;
    double highest;
} plausible[QUANTITY_COUNT] = {
    [QUANTITY_CELLS] = {LOWEST_PLAUSIBLE_CELL_V, HIGHEST_PLAUSIBLE_CELL_V},
    [QUANTITY_CURRENT] = {-INFINITY, INFINITY},
    /* The range of a DS18B20. One that has come off its bus commonly reads -127. */
    [QUANTITY_TEMPERATURES] = {-55, 125},
    [QUANTITY_UNIT_TEMPERATURE] = {-55, 150},
};

static const struct span no_span = {{.value = NAN}, {.value = NAN}};

static void span_include(struct span *span, struct located lowest, struct located highest)
{
    if (lowest.unit != 0 && (span->lowest.unit == 0 || lowest.value < span->lowest.value))
        span->lowest = lowest;
    if (highest.unit != 0 && (span->highest.unit == 0 || highest.value > span->highest.value))
        span->highest = highest;
}

static void measurement_init(struct measurement *measurement)
{
    *measurement = (struct measurement){
        .read_at_ms = LONG_AGO_MS,
        .trusted_sum = NAN,
        .span = no_span,
        .previous_span = no_span,
    };
    for (int index = 0; index < MAX_CELLS_PER_UNIT; index++) {
        measurement->read[index] = NAN;
        measurement->trusted[index] = NAN;
    }
}

void pack_init(struct pack *pack, int64_t now_ms)
{
    *pack = (struct pack){.present_since_ms = now_ms, .anything_changed_ms = now_ms};

    for (int index = 0; index < MAX_UNITS; index++) {
        pack->units[index].current_at_change_a = NAN;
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

/* Recording */

static size_t values_held(const struct reading *reading)
{
    return (size_t)(reading->count < MAX_CELLS_PER_UNIT ? reading->count : MAX_CELLS_PER_UNIT);
}

static bool is_plausible(enum quantity quantity, double value)
{
    return isfinite(value) && !is_below(value, plausible[quantity].lowest) &&
           !is_above(value, plausible[quantity].highest);
}

static void trust_values(struct measurement *measurement, const struct reading *reading)
{
    measurement->previous_span = measurement->span;
    measurement->span = no_span;
    measurement->trusted_sum = 0;
    measurement->trusted_count = reading->count;

    for (int index = 0; index < reading->count; index++) {
        struct located here = {reading->values[index], reading->address, index + 1};

        if (is_plausible(reading->quantity, here.value))
            measurement->trusted[index] = here.value;
        else if (measurement->implausible.unit == 0)
            measurement->implausible = here;

        here.value = measurement->trusted[index];
        measurement->trusted_sum += here.value;
        if (!isnan(here.value))
            span_include(&measurement->span, here, here);
    }
}

static bool has_usable_count(const struct settings *settings, const struct reading *reading)
{
    if (reading->quantity == QUANTITY_CELLS)
        return reading->count == per_unit_value(&settings->units.cells, reading->address);
    if (reading->quantity == QUANTITY_TEMPERATURES)
        return reading->count >= 1 && reading->count <= MAX_SENSORS_PER_UNIT;
    return reading->count == 1;
}

/*
 * The current to compare with is the first one read after the cells changed: the one before might
 * precede the very step that changed them.
 */
static void watch_for_freezing(struct unit *unit, const struct settings *settings, double current_a,
                               int64_t now_ms)
{
    double step_a = TELLING_STEP_C * settings->battery.capacity_ah;

    if (isnan(unit->current_at_change_a))
        unit->current_at_change_a = current_a;

    if (stopwatch_reached(&unit->current_stepped, UNMISSABLE_STEP_MS, now_ms))
        return;
    stopwatch_follow(&unit->current_stepped,
                     !is_below(fabs(current_a - unit->current_at_change_a), step_a), now_ms);
}

static void note_cells(struct unit *unit, bool changed, int64_t now_ms)
{
    if (changed) {
        unit->current_at_change_a = NAN;
        unit->current_stepped.running = false;
        unit->frozen = false;
    } else if (stopwatch_reached(&unit->current_stepped, FROZEN_AFTER_MS, now_ms)) {
        unit->frozen = true;
    }
}

static void note_current(struct pack *pack, const struct settings *settings, double current_a,
                         int64_t now_ms)
{
    if (!isfinite(current_a))
        return;

    for (int index = 0; index < settings->units.count; index++)
        watch_for_freezing(&pack->units[index], settings, current_a, now_ms);
}

/* Returns whether it differs in any bit from the reply before. */
static bool store_reply(struct measurement *measurement, const struct reading *reading,
                        int64_t now_ms)
{
    size_t bytes = values_held(reading) * sizeof reading->values[0];
    bool changed = reading->count != measurement->count ||
                   memcmp(measurement->read, reading->values, bytes) != 0;

    measurement->read_at_ms = now_ms;
    measurement->count = reading->count;
    measurement->implausible = (struct located){0};
    memcpy(measurement->read, reading->values, bytes);
    return changed;
}

bool pack_record(struct pack *pack, const struct settings *settings, const struct reading *reading,
                 int64_t now_ms)
{
    enum quantity quantity = reading->quantity;

    if (reading->address < 1 || reading->address > settings->units.count)
        return false;
    if (quantity == QUANTITY_CURRENT && reading->address != SHUNT_UNIT)
        return false;

    struct unit *unit = &pack->units[reading->address - 1];
    struct measurement *measurement = &unit->measurements[quantity];
    bool same_count = reading->count == measurement->count;
    bool changed = store_reply(measurement, reading, now_ms);

    if (!has_usable_count(settings, reading))
        return false;
    trust_values(measurement, reading);

    if (quantity == QUANTITY_CELLS)
        note_cells(unit, changed, now_ms);
    if (quantity == QUANTITY_CURRENT)
        note_current(pack, settings, reading->values[0], now_ms);
    if (quantity == QUANTITY_TEMPERATURES && same_count && reading->count > unit->sensors_seen)
        unit->sensors_seen = reading->count;
    if (changed && (quantity == QUANTITY_CELLS || quantity == QUANTITY_CURRENT))
        pack->anything_changed_ms = now_ms;
    return true;
}

void pack_note_roll_call(struct pack *pack, struct roll_call roll_call, int64_t now_ms)
{
    if (roll_call.present != pack->roll_call.present)
        pack->present_since_ms = now_ms;
    pack->roll_call = roll_call;
}

/* Summarising */

bool pack_is_fresh(const struct pack *pack, const struct settings *settings, int address,
                   enum quantity quantity, int64_t now_ms)
{
    int64_t age_ms = now_ms - pack_measurement(pack, address, quantity)->read_at_ms;
    int64_t timeout_ms = seconds_to_ms(settings->units.timeout_s);

    if (quantity == QUANTITY_CELLS && pack->units[address - 1].frozen)
        return false;
    if (quantity == QUANTITY_TEMPERATURES || quantity == QUANTITY_UNIT_TEMPERATURE)
        timeout_ms *= TEMPERATURE_TIMEOUT_FACTOR;
    return age_ms < timeout_ms;
}

/* The milder of the last two replies, unless the second is overdue. */
static void include_confirmed(struct span *confirmed, const struct measurement *measurement,
                              int64_t now_ms)
{
    struct span span = measurement->span;
    const struct span *previous = &measurement->previous_span;

    if (now_ms - measurement->read_at_ms < CONFIRMATION_MS) {
        if (previous->lowest.unit == 0)
            return;
        if (previous->lowest.value > span.lowest.value)
            span.lowest = previous->lowest;
        if (previous->highest.value < span.highest.value)
            span.highest = previous->highest;
    }
    span_include(confirmed, span.lowest, span.highest);
}

static void summarise_spans(struct pack *pack, const struct settings *settings, int64_t now_ms)
{
    struct pack_summary *summary = &pack->summary;

    for (int quantity = 0; quantity < QUANTITY_COUNT; quantity++) {
        summary->spans[quantity] = no_span;
        summary->confirmed[quantity] = no_span;

        for (int address = 1; address <= settings->units.count; address++) {
            const struct measurement *measured = pack_measurement(pack, address, quantity);

            span_include(&summary->spans[quantity], measured->span.lowest, measured->span.highest);
            include_confirmed(&summary->confirmed[quantity], measured, now_ms);
        }
    }
}

static void summarise_totals(struct pack *pack, const struct settings *settings)
{
    struct pack_summary *summary = &pack->summary;
    double temperature_sum_c = 0;
    int sensors = 0;
    bool all_asked = true;

    summary->voltage_v = 0;
    for (int address = 1; address <= settings->units.count; address++) {
        const struct measurement *temperatures =
            pack_measurement(pack, address, QUANTITY_TEMPERATURES);

        summary->voltage_v += pack_measurement(pack, address, QUANTITY_CELLS)->trusted_sum;
        all_asked = all_asked && temperatures->read_at_ms != LONG_AGO_MS;
        if (!isnan(temperatures->trusted_sum)) {
            temperature_sum_c += temperatures->trusted_sum;
            sensors += temperatures->trusted_count;
        }
    }

    summary->current_a = pack_measurement(pack, SHUNT_UNIT, QUANTITY_CURRENT)->trusted_sum;
    if (sensors > 0)
        summary->mean_temperature_c = temperature_sum_c / sensors;

    if (all_asked && sensors > 0 && !isnan(summary->voltage_v) && !isnan(summary->current_a))
        summary->complete = true;
}

static void summarise_freshness(struct pack *pack, const struct settings *settings, int64_t now_ms)
{
    struct pack_summary *summary = &pack->summary;
    bool temperatures_live = true;

    summary->units_live = 0;
    for (int address = 1; address <= settings->units.count; address++) {
        if (pack_is_fresh(pack, settings, address, QUANTITY_CELLS, now_ms))
            summary->units_live++;
        if (!pack_is_fresh(pack, settings, address, QUANTITY_TEMPERATURES, now_ms))
            temperatures_live = false;
    }

    summary->current_live =
        pack_is_fresh(pack, settings, SHUNT_UNIT, QUANTITY_CURRENT, now_ms) &&
        pack_measurement(pack, SHUNT_UNIT, QUANTITY_CURRENT)->implausible.unit == 0;
    summary->live = summary->complete && summary->units_live == settings->units.count &&
                    temperatures_live && summary->current_live;
}

void pack_summarise(struct pack *pack, const struct settings *settings, int64_t now_ms)
{
    summarise_spans(pack, settings, now_ms);
    summarise_totals(pack, settings);
    summarise_freshness(pack, settings, now_ms);
}
