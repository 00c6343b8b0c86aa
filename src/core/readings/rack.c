#include "bmsd/core/readings/rack.h"

#include "bmsd/core/readings/pack.h"
#include "bmsd/core/settings/unit_makes.h"

/* More than this is no error of a module's shunt. */
#define FLOWS_ABOVE_C 0.01
#define FLOWS_ABOVE_A 1.0

/* Below this current, healthy modules share unevenly too. Error 18 uses the same figure. */
#define COMPARABLE_CURRENT_C 0.05
#define IDLE_SHARE 0.1

enum {
    /* Halving the current can end the warning, and the limit must not chatter. */
    WARNING_HOLDS_MS = 60000
};

/* A module counts as silent once one of these is older than `units.timeout_s`. */
static const enum quantity needed[] = {QUANTITY_CELLS, QUANTITY_CURRENT, QUANTITY_TEMPERATURES,
                                       QUANTITY_OWN_ALARMS};

struct context {
    struct pack *pack;
    const struct settings *settings;
    int64_t now_ms;
};

static double live_current_a(const struct context *context, int address)
{
    return pack_live_current_a(context->pack, context->settings, address, context->now_ms);
}

/* One module */

/* The time of the oldest of those readings. */
static int64_t last_heard_ms(const struct context *context, int address)
{
    int64_t heard_ms = FAR_AHEAD_MS;

    for (size_t index = 0; index < LENGTH_OF(needed); index++) {
        if (needed[index] != QUANTITY_CURRENT ||
            (pack_shunt_units(context->settings) & BIT(address)))
            heard_ms = earlier(heard_ms,
                               pack_measurement(context->pack, address, needed[index])->read_at_ms);
    }
    return heard_ms;
}

static bool is_heard(const struct context *context, int address)
{
    return context->now_ms - last_heard_ms(context, address) <
           seconds_to_ms(context->settings->units.timeout_s);
}

/* Until this is so, what was restored from before a restart stands. */
static bool has_been_read(const struct context *context, int address)
{
    return last_heard_ms(context, address) != LONG_AGO_MS;
}

static unsigned find_invalid_readings(const struct context *context, int address)
{
    const struct pack *pack = context->pack;
    const struct measurement *cells = pack_measurement(pack, address, QUANTITY_CELLS);
    unsigned causes = 0;

    if (!is_heard(context, address))
        return BIT(CAUSE_SILENT);

    if (pack->units[address - 1].freezing.is_frozen)
        causes |= BIT(CAUSE_FROZEN);
    if (cells->count != per_unit_value(&context->settings->units.cells, address))
        causes |= BIT(CAUSE_CELL_COUNT);
    if (cells->implausible.unit != 0)
        causes |= BIT(CAUSE_CELL_READING);
    if (pack_broken_sensor(pack, context->settings, address).unit != 0)
        causes |= BIT(CAUSE_SENSOR);
    return causes;
}

static unsigned flowing_directions(const struct context *context, int address)
{
    double least_a = fmax(FLOWS_ABOVE_A, FLOWS_ABOVE_C * context->settings->battery.capacity_ah);
    double current_a = live_current_a(context, address);

    return (is_above(current_a, least_a) ? BIT(DIRECTION_CHARGE) : 0) |
           (is_below(current_a, -least_a) ? BIT(DIRECTION_DISCHARGE) : 0);
}

/* A module's limit, current and switches are read one after the other, and can briefly disagree. */
static bool has_lasted_by_replies(const struct context *context, int address,
                                  const struct stopwatch *stopwatch)
{
    /*
     * Timed by the module's replies, so that one reply followed by silence does not count as
     * lasting.
     */
    int64_t heard_ms = pack_measurement(context->pack, address, QUANTITY_OWN_ALARMS)->read_at_ms;

    return stopwatch_reached(stopwatch, seconds_to_ms(context->settings->units.timeout_s / 2),
                             heard_ms);
}

/*
 * A switch that has failed short still reads open, and only the current through it shows the
 * failure. A limit of zero then stops that current, so the switch is not trusted again until it has
 * read closed.
 */
static bool switch_is_open(const struct context *context, int address, enum direction direction)
{
    struct rack_unit *unit = &context->pack->rack.units[address - 1];
    struct stopwatch *leaking = &unit->leaking[direction];
    bool is_open = (unit->open & BIT(direction)) != 0;
    bool has_leaked = has_lasted_by_replies(context, address, leaking);
    bool flows = (flowing_directions(context, address) & BIT(direction)) != 0;

    if (has_been_read(context, address))
        stopwatch_follow(leaking, is_open && (flows || has_leaked), context->now_ms);
    return is_open && !has_leaked;
}

/*
 * If a module must not carry a current and its own switch is closed, only a limit of zero for the
 * whole battery can protect it.
 */
static unsigned find_stop_causes(const struct context *context, int address,
                                 enum direction direction)
{
    const struct rack_unit *unit = &context->pack->rack.units[address - 1];
    unsigned causes = causes_against(unit->protections | unit->invalid_readings, BIT(direction));

    if ((unit->invalid_readings & BIT(CAUSE_SILENT)) || (unit->confirmed_open & BIT(direction)))
        return 0;
    if (rack_unit_limit_a(context->pack, address, direction) == 0)
        causes |= BIT(CAUSE_ZERO_LIMIT);
    return causes;
}

static void confirm_discharge_stop(const struct context *context, int address)
{
    struct rack_unit *unit = &context->pack->rack.units[address - 1];

    if (has_been_read(context, address))
        stopwatch_follow(&unit->stopping_discharge, unit->stop_causes[DIRECTION_DISCHARGE] != 0,
                         context->now_ms);
    if (!has_lasted_by_replies(context, address, &unit->stopping_discharge))
        unit->stop_causes[DIRECTION_DISCHARGE] = 0;
}

static unsigned dangers_of_charging(const struct context *context, int address)
{
    const struct settings *settings = context->settings;
    const struct span *cells = &pack_measurement(context->pack, address, QUANTITY_CELLS)->span;
    const struct span *sensors =
        &pack_measurement(context->pack, address, QUANTITY_TEMPERATURES)->span;
    unsigned causes =
        causes_against(context->pack->rack.units[address - 1].protections, BIT(DIRECTION_CHARGE));

    if (is_above(cells->highest.value, settings->cell.max_v))
        causes |= BIT(CAUSE_HIGH_VOLTAGE);
    if (is_below(sensors->lowest.value, settings->cell.min_charge_temperature_c))
        causes |= BIT(CAUSE_COLD_TO_CHARGE);
    return causes;
}

static void find_dangers(const struct context *context, int address)
{
    const struct span *sensors =
        &pack_measurement(context->pack, address, QUANTITY_TEMPERATURES)->span;
    struct rack_unit *unit = &context->pack->rack.units[address - 1];

    if (has_been_read(context, address))
        unit->dangers[DIRECTION_CHARGE] = unit->dangers[DIRECTION_DISCHARGE] = 0;
    if (unit->confirmed_open == BOTH_DIRECTIONS)
        return;

    if (!(unit->confirmed_open & BIT(DIRECTION_CHARGE)))
        unit->dangers[DIRECTION_CHARGE] |= dangers_of_charging(context, address);
    if (is_above(sensors->highest.value, context->settings->cell.max_temperature_c)) {
        unit->dangers[DIRECTION_CHARGE] |= BIT(CAUSE_HOT_TO_CHARGE);
        unit->dangers[DIRECTION_DISCHARGE] |= BIT(CAUSE_HOT_TO_DISCHARGE);
    }
}

/*
 * No fault is judged for a module that is left out, so the dangers in its last readings go on
 * holding the limits at zero. Its switch had not opened for them, and a module that was too hot may
 * be on fire.
 */
static void apply_last_dangers(struct rack_unit *unit)
{
    unit->is_acknowledged = unit->is_acknowledged && (unit->invalid_readings & BIT(CAUSE_SILENT));
    if (unit->invalid_readings == 0 || unit->is_acknowledged)
        return;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
        unit->stop_causes[direction] |= unit->dangers[direction];
}

static unsigned set_of(double number)
{
    return (unsigned)clamp(number, 0, BIT(CAUSE_COUNT) - 1);
}

static void take_own_readings(struct pack *pack, int address)
{
    const struct measurement *alarms = pack_measurement(pack, address, QUANTITY_OWN_ALARMS);
    const struct measurement *limits = pack_measurement(pack, address, QUANTITY_OWN_LIMITS);
    struct rack_unit *unit = &pack->rack.units[address - 1];

    if (limits->read_at_ms != LONG_AGO_MS)
        unit->charge_cell_v = limits->read[OWN_CHARGE_CELL_V];
    if (alarms->read_at_ms == LONG_AGO_MS)
        return;

    unit->warnings = set_of(alarms->read[OWN_WARNINGS]);
    unit->protections = set_of(alarms->read[OWN_PROTECTIONS]);
    unit->open = set_of(alarms->read[OWN_OPEN_SWITCHES]);
}

static void follow_unit(const struct context *context, int address)
{
    struct rack_unit *unit = &context->pack->rack.units[address - 1];

    take_own_readings(context->pack, address);
    unit->confirmed_open = 0;
    unit->invalid_readings = find_invalid_readings(context, address);

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        unit->confirmed_open |= switch_is_open(context, address, direction) ? BIT(direction) : 0;
        unit->stop_causes[direction] = find_stop_causes(context, address, direction);
    }
    confirm_discharge_stop(context, address);
    find_dangers(context, address);
    apply_last_dangers(unit);
}

/* The modules together */

/*
 * When the bus fails, its modules time out one after the other. Leaving each out in its turn would
 * cut the limits to those of the last one.
 */
static bool holds_members(const struct context *context, unsigned valid)
{
    struct rack *rack = &context->pack->rack;
    unsigned members = pack_expected_units(context->settings) & ~rack->left_out;
    bool is_quiet = true;

    for (int address = 1; address <= context->settings->units.count; address++) {
        if (context->now_ms - last_heard_ms(context, address) <
            seconds_to_ms(context->settings->units.timeout_s / 2))
            is_quiet = false;
    }
    rack->is_held = ride_through_covers(&context->pack->ride_through, context->now_ms) &&
                    (is_quiet || (rack->is_held && (members & ~valid) != 0));
    return rack->is_held;
}

static void choose_members(const struct context *context)
{
    struct rack *rack = &context->pack->rack;
    unsigned all = pack_expected_units(context->settings);
    unsigned valid = 0;
    unsigned isolated = 0;

    for (int address = 1; address <= context->settings->units.count; address++) {
        const struct rack_unit *unit = &rack->units[address - 1];

        valid |= unit->invalid_readings == 0 ? BIT(address) : 0;
        isolated |= unit->confirmed_open == BOTH_DIRECTIONS ? BIT(address) : 0;
    }

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
        rack->ignored_cells[direction] = rack_units_open(context->pack, direction);
    if (holds_members(context, valid))
        return;

    /* If too few would be left, the latest to fail stay in, so their faults stop the battery. */
    unsigned members = (valid & ~isolated) != 0 ? valid & ~isolated : valid;

    if (__builtin_popcount(valid) < context->settings->units.min_count)
        members = valid | (all & ~rack->left_out);

    rack->left_out = all & ~members;
}

/* A module stays marked as idle through a rest, or the limits would rise and fall with the load. */
static void find_idle_units(const struct context *context)
{
    const struct settings *settings = context->settings;
    double busiest_a = 0;

    for (int address = 1; address <= settings_strings(settings); address++)
        busiest_a = fmax(busiest_a, fabs(live_current_a(context, address)));

    for (int address = 1; address <= settings_strings(settings); address++) {
        struct rack_unit *unit = &context->pack->rack.units[address - 1];
        bool has_switches = unit_has_trait(settings, address, TRAIT_OWN_SWITCHES);
        bool carries = flowing_directions(context, address) != 0;
        bool lags = is_below(fabs(live_current_a(context, address)), IDLE_SHARE * busiest_a) &&
                    is_above(busiest_a, COMPARABLE_CURRENT_C * settings->battery.capacity_ah);

        stopwatch_follow(&unit->idling, has_switches && unit->open == 0 && lags && !carries,
                         context->now_ms);
        unit->is_idle =
            !carries && (unit->is_idle ||
                         stopwatch_reached(&unit->idling, seconds_to_ms(settings->units.timeout_s),
                                           context->now_ms));
    }
}

static double others_mean_a(const struct context *context, int address)
{
    double sum_a = 0;
    int count = 0;

    for (int other = 1; other <= settings_strings(context->settings); other++) {
        if (other != address && !isnan(live_current_a(context, other))) {
            sum_a += live_current_a(context, other);
            count++;
        }
    }
    return count > 0 ? sum_a / count : NAN;
}

/*
 * A frozen module repeats its current too, so only the other modules' currents can show that the
 * load has changed.
 */
static void watch_for_freezing(const struct context *context, int address)
{
    struct unit *measured = &context->pack->units[address - 1];
    struct rack_unit *unit = &context->pack->rack.units[address - 1];
    int64_t heard_ms = measured->measurements[QUANTITY_CELLS].read_at_ms;
    double step_a = freezing_detectable_step_a(context->settings, address);
    double others_a = others_mean_a(context, address);

    if (measured->changed_ms >= unit->others_noted_ms || isnan(unit->others_a)) {
        unit->others_a = others_a;
        unit->others_noted_ms = context->now_ms;
    }

    /* Behind an open switch or breaker, a healthy module's readings stay the same too. */
    stopwatch_follow(&unit->others_stepped,
                     unit->open == 0 && flowing_directions(context, address) != 0 &&
                         is_above(fabs(others_a - unit->others_a), step_a),
                     context->now_ms);
    if (stopwatch_reached(&unit->others_stepped, FROZEN_AFTER_MS, heard_ms))
        freezing_mark_frozen(&measured->freezing);
}

static void follow_warnings(const struct context *context, enum direction direction)
{
    struct rack *rack = &context->pack->rack;
    struct stopwatch *warned = &rack->warned[direction];

    if (stopwatch_reached(warned, WARNING_HOLDS_MS, context->now_ms))
        warned->running = false;

    for (int address = 1; address <= context->settings->units.count; address++) {
        const struct rack_unit *unit = &rack->units[address - 1];

        if (unit->invalid_readings == 0 && !(unit->open & BIT(direction)) &&
            causes_against(unit->warnings, BIT(direction)) != 0)
            *warned = (struct stopwatch){.running = true, .started_ms = context->now_ms};
    }
}

void rack_step(struct pack *pack, const struct settings *settings, int64_t now_ms)
{
    const struct context context = {pack, settings, now_ms};

    if (!any_unit_has_trait(settings, TRAIT_OWN_ALARMS))
        return;

    for (int address = 1; address <= settings->units.count; address++) {
        if (!unit_has_trait(settings, address, TRAIT_OWN_ALARMS))
            continue;
        watch_for_freezing(&context, address);
        follow_unit(&context, address);
    }
    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
        follow_warnings(&context, direction);
    find_idle_units(&context);
    rack_measure_shares(pack, settings, now_ms);

    if (!settings_can_disconnect(settings) && settings_strings(settings) > 1 &&
        pack->roll_call.finished)
        choose_members(&context);
}

unsigned rack_units_open(const struct pack *pack, enum direction direction)
{
    unsigned units = 0;

    for (int address = 1; address <= MAX_UNITS; address++) {
        if (pack->rack.units[address - 1].confirmed_open & BIT(direction))
            units |= BIT(address);
    }
    return units;
}

void rack_acknowledge(struct pack *pack)
{
    for (int address = 1; address <= MAX_UNITS; address++) {
        struct rack_unit *unit = &pack->rack.units[address - 1];

        unit->is_acknowledged = (unit->invalid_readings & BIT(CAUSE_SILENT)) != 0;
        if (pack_measurement(pack, address, QUANTITY_OWN_ALARMS)->read_at_ms == LONG_AGO_MS) {
            unit->protections = 0;
            unit->charge_cell_v = NAN;
        }
    }
}

void rack_note_own_soc(struct rack *rack, int address)
{
    rack->has_new_soc |= BIT(address);
}

double rack_take_own_soc_percent(struct pack *pack, int address)
{
    double percent = pack_measurement(pack, address, QUANTITY_OWN_COUNTS)->read[OWN_SOC_PERCENT];

    if (!(pack->rack.has_new_soc & BIT(address)) ||
        pack->rack.units[address - 1].invalid_readings != 0)
        return NAN;

    pack->rack.has_new_soc &= ~BIT(address);
    return percent >= 0 && percent <= 100 ? percent : NAN;
}

void rack_deadlines(const struct pack *pack, const struct settings *settings, struct wake *wake)
{
    int64_t timeout_ms = seconds_to_ms(settings->units.timeout_s);

    for (int address = 1; address <= settings->units.count; address++) {
        if (!unit_has_trait(settings, address, TRAIT_OWN_ALARMS))
            continue;

        wake_after(wake, &pack->rack.units[address - 1].idling, timeout_ms);
        for (size_t index = 0; index < LENGTH_OF(needed); index++)
            wake_at(wake, pack_measurement(pack, address, needed[index])->read_at_ms + timeout_ms);
    }
}

static void keep_unit(const struct archive *archive, struct rack_unit *unit)
{
    KEEP_SET(archive, FOR_RUN, unit, warnings, CAUSE_NAMES);
    KEEP_SET(archive, FOR_BOOT, unit, protections, CAUSE_NAMES);
    KEEP_SET(archive, FOR_BOOT, unit, open, NAMES(direction_names));
    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
        keep_set(GROUP(GROUP(archive, "dangers"), direction_names[direction]), FOR_BOOT,
                 &unit->dangers[direction], CAUSE_NAMES);
    KEEP_AS(archive, FOR_BOOT, "leaking_in", unit->leaking[DIRECTION_CHARGE]);
    KEEP_AS(archive, FOR_BOOT, "leaking_out", unit->leaking[DIRECTION_DISCHARGE]);
    KEEP_AS(archive, FOR_BOOT, "objecting", unit->stopping_discharge);
    KEEP_AS(archive, FOR_BOOT, "is_dismissed", unit->is_acknowledged);
    KEEP(archive, FOR_BOOT, unit, is_idle);
    KEEP(archive, FOR_BOOT, unit, charge_cell_v);
    KEEP_AS(archive, FOR_BOOT, "excess_share_in", unit->excess_share[DIRECTION_CHARGE]);
    KEEP_AS(archive, FOR_BOOT, "excess_share_out", unit->excess_share[DIRECTION_DISCHARGE]);
    KEEP(archive, FOR_RUN, unit, steady_a);
    KEEP(archive, FOR_RUN, unit, idling);
    KEEP(archive, FOR_RUN, unit, others_a);
    KEEP(archive, FOR_RUN, unit, others_noted_ms);
    KEEP(archive, FOR_RUN, unit, others_stepped);
    DERIVE(archive, unit->invalid_readings);
    DERIVE(archive, unit->stop_causes);
    DERIVE(archive, unit->confirmed_open);
}

/* The reading holds these sets as numbers, which may mean other members to this release. */
static void renumber_alarms(struct pack *pack, int address)
{
    double *alarms = pack->units[address - 1].measurements[QUANTITY_OWN_ALARMS].read;
    const struct rack_unit *unit = &pack->rack.units[address - 1];

    alarms[OWN_WARNINGS] = unit->warnings;
    alarms[OWN_PROTECTIONS] = unit->protections;
    alarms[OWN_OPEN_SWITCHES] = unit->open;
}

void rack_keep(const struct archive *archive, struct pack *pack, const struct settings *settings)
{
    struct rack *rack = &pack->rack;

    if (!archive_holds(archive, any_unit_has_trait(settings, TRAIT_OWN_ALARMS)))
        return;

    KEEP(archive, FOR_RUN, rack, left_out);
    KEEP(archive, FOR_RUN, rack, is_held);
    KEEP(archive, FOR_RUN, rack, steady_since_ms);
    KEEP_AS(archive, FOR_RUN, "newly_counted", rack->has_new_soc);
    KEEP_AS(archive, FOR_BOOT, "warned_of_charging", rack->warned[DIRECTION_CHARGE]);
    KEEP_AS(archive, FOR_BOOT, "warned_of_discharging", rack->warned[DIRECTION_DISCHARGE]);
    DERIVE(archive, rack->ignored_cells);
    for (int address = 1; address <= settings->units.count; address++) {
        /* A snapshot in format 1 has these only in the readings. */
        if (archive_loads(archive, FOR_RUN))
            take_own_readings(pack, address);
        keep_unit(ITEM(archive, address), &rack->units[address - 1]);
        if (archive_loads(archive, FOR_RUN))
            renumber_alarms(pack, address);
    }
}
