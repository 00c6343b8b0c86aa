/* Sums up what the units have reported. */
#include "bmsd/core/readings/pack.h"
#include "bmsd/core/settings/unit_makes.h"

enum {
    /* How long an extreme value stands unconfirmed before silence counts as confirmation. */
    CONFIRMATION_MS = 1000,
    /* All but the cells and the current move slowly, and are asked for only in the gaps. */
    SLOW_TIMEOUT_FACTOR = 3,
};

struct totals {
    double temperature_c;
    int sensors;
    bool all_asked;
    bool temperatures_live;
};

void span_include(struct span *span, struct span other)
{
    if (other.lowest.unit != 0 &&
        (span->lowest.unit == 0 || other.lowest.value < span->lowest.value))
        span->lowest = other.lowest;
    if (other.highest.unit != 0 &&
        (span->highest.unit == 0 || other.highest.value > span->highest.value))
        span->highest = other.highest;
}

bool span_is_critical(const struct settings *settings, enum quantity quantity,
                      const struct span *span)
{
    if (quantity == QUANTITY_CELLS)
        return is_above(span->highest.value, settings->cell.critical_max_v) ||
               is_below(span->lowest.value, settings->cell.critical_min_v);
    if (quantity == QUANTITY_CURRENT)
        return is_above(span->highest.value, settings->battery.critical_current_a) ||
               is_below(span->lowest.value, -settings->battery.critical_current_a);
    return false;
}

/* The age at which a reading of that quantity is stale. */
static int64_t timeout_ms(const struct settings *settings, enum quantity quantity)
{
    bool is_slow = quantity != QUANTITY_CELLS && quantity != QUANTITY_CURRENT;

    return seconds_to_ms(settings->units.timeout_s) * (is_slow ? SLOW_TIMEOUT_FACTOR : 1);
}

bool pack_is_fresh(const struct pack *pack, const struct settings *settings, int address,
                   enum quantity quantity, int64_t now_ms)
{
    int64_t age_ms = now_ms - pack_measurement(pack, address, quantity)->read_at_ms;

    if (quantity == QUANTITY_CELLS && pack->units[address - 1].freezing.is_frozen)
        return false;
    return age_ms < timeout_ms(settings, quantity);
}

int64_t pack_heard_ms(const struct pack *pack, const struct settings *settings, int address)
{
    int64_t cells_ms = pack_measurement(pack, address, QUANTITY_CELLS)->read_at_ms;

    if (!unit_has_trait(settings, address, TRAIT_OWN_ALARMS))
        return cells_ms;
    return earlier(cells_ms, pack_measurement(pack, address, QUANTITY_OWN_ALARMS)->read_at_ms);
}

double pack_live_current_a(const struct pack *pack, const struct settings *settings, int address,
                           int64_t now_ms)
{
    const struct measurement *current = pack_measurement(pack, address, QUANTITY_CURRENT);
    bool is_fresh = pack_is_fresh(pack, settings, address, QUANTITY_CURRENT, now_ms);

    return is_fresh && current->implausible.unit == 0 ? current->trusted_sum : NAN;
}

/* The less extreme of the last two replies. */
static struct span repeated_span(const struct measurement *measurement)
{
    struct span span = measurement->span;
    const struct span *previous = &measurement->previous_span;

    if (previous->lowest.unit == 0)
        return NO_SPAN;

    if (previous->lowest.value > span.lowest.value)
        span.lowest = previous->lowest;
    if (previous->highest.value < span.highest.value)
        span.highest = previous->highest;
    return span;
}

/* If the next reply is overdue, the last one counts. */
static struct span confirmed_span(const struct measurement *measurement, int64_t now_ms)
{
    return now_ms - measurement->read_at_ms >= CONFIRMATION_MS ? measurement->span
                                                               : repeated_span(measurement);
}

/* A low cell matters only to a discharge, and a high one only to a charge. */
static void include(struct span *span, struct span other, unsigned unreached_by)
{
    if (unreached_by & BIT(DIRECTION_DISCHARGE))
        other.lowest.unit = 0;
    if (unreached_by & BIT(DIRECTION_CHARGE))
        other.highest.unit = 0;
    span_include(span, other);
}

/* Those of `some` among `units`, or none if no other would be left to go by. */
static unsigned unless_all(unsigned some, unsigned units)
{
    return (units & ~some) != 0 ? units & some : 0;
}

/* The directions in which that unit's cells are no reason to stop the others. */
static unsigned ignored_directions(const struct pack *pack, unsigned units, int address)
{
    unsigned low =
        pack->rack.ignored_cells[DIRECTION_DISCHARGE] | pack->recovering[DIRECTION_CHARGE];
    unsigned high =
        pack->rack.ignored_cells[DIRECTION_CHARGE] | pack->recovering[DIRECTION_DISCHARGE];

    return ((unless_all(low, units) & BIT(address)) ? BIT(DIRECTION_DISCHARGE) : 0) |
           ((unless_all(high, units) & BIT(address)) ? BIT(DIRECTION_CHARGE) : 0);
}

static void add_spans(struct pack_summary *summary, const struct unit *unit, unsigned ignored,
                      int64_t now_ms)
{
    for (int quantity = 0; quantity < QUANTITY_ERROR; quantity++) {
        const struct measurement *measurement = &unit->measurements[quantity];
        unsigned unreached_by = quantity == QUANTITY_CELLS ? ignored : 0;

        include(&summary->spans[quantity], measurement->span, unreached_by);
        include(&summary->confirmed[quantity], confirmed_span(measurement, now_ms), unreached_by);
    }
    include(&summary->repeated_cells, repeated_span(&unit->measurements[QUANTITY_CELLS]), ignored);
    include(&summary->open_circuit, unit->open_circuit, ignored);
}

/* A ride through a silence stops the charge, so a charge current from before it no longer holds. */
static double last_current_a(const struct pack *pack, const struct settings *settings, int address,
                             int64_t now_ms)
{
    double current_a = pack_measurement(pack, address, QUANTITY_CURRENT)->trusted_sum;
    bool is_stopped = current_a > 0 && ride_through_covers(&pack->ride_through, now_ms) &&
                      !pack_is_fresh(pack, settings, address, QUANTITY_CURRENT, now_ms);

    return is_stopped ? 0 : current_a;
}

static void add_unit(struct pack_summary *summary, struct totals *totals, const struct pack *pack,
                     const struct settings *settings, int address, int64_t now_ms)
{
    const struct measurement *temperatures = pack_measurement(pack, address, QUANTITY_TEMPERATURES);

    add_spans(summary, &pack->units[address - 1], ignored_directions(pack, summary->units, address),
              now_ms);
    summary->voltage_v +=
        pack_measurement(pack, address, QUANTITY_CELLS)->trusted_sum / summary->strings;
    if (pack_is_fresh(pack, settings, address, QUANTITY_CELLS, now_ms))
        summary->units_live++;
    if (pack_measurement(pack, address, QUANTITY_ERROR)->read[0] > 0)
        summary->has_reports = true;

    if (summary->shunts & BIT(address)) {
        summary->current_a += last_current_a(pack, settings, address, now_ms);
        if (isnan(pack_live_current_a(pack, settings, address, now_ms)))
            summary->current_live = false;
    }

    if (temperatures->read_at_ms == LONG_AGO_MS)
        totals->all_asked = false;
    if (unit_has_trait(settings, address, TRAIT_OWN_ALARMS) &&
        pack_measurement(pack, address, QUANTITY_OWN_ALARMS)->read_at_ms == LONG_AGO_MS)
        totals->all_asked = false;
    if (!pack_is_fresh(pack, settings, address, QUANTITY_TEMPERATURES, now_ms))
        totals->temperatures_live = false;
    if (!isnan(temperatures->trusted_sum)) {
        totals->temperature_c += temperatures->trusted_sum;
        totals->sensors += temperatures->trusted_count;
    }
}

void pack_summarise(const struct pack *pack, const struct settings *settings, unsigned units,
                    int64_t now_ms, struct pack_summary *summary)
{
    struct totals totals = {.all_asked = true, .temperatures_live = true};
    unsigned shunts = units & pack_shunt_units(settings);

    /* Once complete it stays so, and then keeps its last temperature. */
    *summary = (struct pack_summary){
        .units = units,
        .shunts = shunts,
        .strings = __builtin_popcount(shunts),
        .complete = summary->complete,
        .current_live = true,
        .mean_temperature_c = summary->mean_temperature_c,
        .open_circuit = NO_SPAN,
        .repeated_cells = NO_SPAN,
    };
    for (int quantity = 0; quantity < QUANTITY_COUNT; quantity++) {
        summary->spans[quantity] = NO_SPAN;
        summary->confirmed[quantity] = NO_SPAN;
    }

    for (int address = 1; address <= settings->units.count; address++) {
        if (units & BIT(address))
            add_unit(summary, &totals, pack, settings, address, now_ms);
    }

    rack_summarise(pack, settings, summary);

    if (totals.sensors > 0)
        summary->mean_temperature_c = totals.temperature_c / totals.sensors;
    if (totals.all_asked && totals.sensors > 0 && !isnan(summary->voltage_v) &&
        !isnan(summary->current_a))
        summary->complete = true;
    summary->live = summary->complete && summary->units_live == __builtin_popcount(units) &&
                    totals.temperatures_live && summary->current_live;
}

static void unit_deadlines(const struct unit *unit, const struct settings *settings,
                           struct wake *wake)
{
    for (enum quantity quantity = 0; quantity <= QUANTITY_TEMPERATURES; quantity++) {
        const struct measurement *measurement = &unit->measurements[quantity];

        wake_at(wake, measurement->read_at_ms + timeout_ms(settings, quantity));
        if (span_is_critical(settings, quantity, &measurement->span))
            wake_at(wake, measurement->read_at_ms + CONFIRMATION_MS);
    }
    freezing_deadlines(&unit->freezing, wake);
}

void pack_deadlines(const struct pack *pack, const struct settings *settings, struct wake *wake)
{
    /* A unit that has not answered since one of these times is timed from it. */
    wake_at(wake, pack->present_since_ms + timeout_ms(settings, QUANTITY_CELLS));
    wake_at(wake, pack->powered_ms + timeout_ms(settings, QUANTITY_CELLS));

    ride_through_deadlines(&pack->ride_through, wake);
    for (int index = 0; index < settings->units.count; index++)
        unit_deadlines(&pack->units[index], settings, wake);
}
