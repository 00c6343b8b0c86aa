/* Is the current within what has been allowed? */
#include "bmsd/core/faults/conditions.h"
#include "bmsd/core/settings/unit_makes.h"

#define OVER_CURRENT_FACTOR 1.2

/* More than this is no error of the shunt's. */
#define CURRENT_WHILE_OPEN_A 2.0

/* With a cell past its critical limit, even a current this small counts. */
#define CURRENT_WHILE_CRITICAL_A 0.5

enum {
    /* For a contactor to open and a unit to measure again. */
    SETTLING_MS = 2000
};

/* The margin has a floor, or any current at all would exceed a limit of zero. */
static double well_above(const struct situation *situation, double limit_a)
{
    return fmax(OVER_CURRENT_FACTOR * limit_a,
                limit_a + settings_tolerated_flow_a(situation->settings));
}

static double maximum_a(const struct situation *situation, enum direction direction)
{
    int strings = situation->summary->strings;

    return direction == DIRECTION_CHARGE ? settings_max_charge_a(situation->settings, strings)
                                         : settings_max_discharge_a(situation->settings, strings);
}

static double flow_a(const struct situation *situation, enum direction direction)
{
    double current_a = situation->summary->current_a;

    return direction == DIRECTION_CHARGE ? current_a : -current_a;
}

static bool reports_short(const struct situation *situation, int address, struct evidence *evidence)
{
    const struct rack_unit *unit = &situation->pack->rack.units[address - 1];

    if (!(unit->protections & BIT(CAUSE_SHORT_CIRCUIT)) ||
        (unit->invalid_readings & BIT(CAUSE_SILENT)))
        return false;

    evidence->unit = address;
    evidence->is_reported = true;
    return true;
}

/* No discharge leaves every cell critical at once, since the first of them would have ended it. */
static bool has_collapsed(const struct situation *situation, int address)
{
    const struct measurement *cells = pack_measurement(situation->pack, address, QUANTITY_CELLS);

    for (int index = 0; index < cells->trusted_count; index++) {
        if (!is_below(cells->read[index], situation->settings->cell.critical_min_v))
            return false;
    }
    return cells->trusted_count > 0 && contactors_are_connected(situation->commanded);
}

/* A module can cut a short circuit off before it has measured the current. */
static bool has_cut_short(const struct situation *situation, int address, struct evidence *evidence)
{
    if (!situation->faults->states[FAULT_CELL_UNDER_VOLTAGE].critical ||
        !unit_has_trait(situation->settings, address, TRAIT_OWN_SWITCHES) ||
        !has_collapsed(situation, address))
        return false;

    evidence->unit = address;
    evidence->is_reported = true;
    return true;
}

/* Whether a fault that a short circuit would cause has tripped. */
static bool has_tripped_on_current(const struct faults *faults)
{
    static const enum fault_id effects[] = {FAULT_CHARGE_OVER_CURRENT, FAULT_DISCHARGE_OVER_CURRENT,
                                            FAULT_CELL_UNDER_VOLTAGE, FAULT_CELL_MEASUREMENT};

    for (size_t index = 0; index < LENGTH_OF(effects); index++) {
        if (faults->states[effects[index]].active)
            return true;
    }
    return false;
}

/* A motor's start can fill a register too, but it is over before anything trips. */
static bool hides_short(const struct situation *situation, int address, struct evidence *evidence)
{
    double current_a =
        pack_live_current_a(situation->pack, situation->settings, address, situation->now_ms);

    if (!pack_current_is_saturated(situation->settings, address, current_a) ||
        !(has_tripped_on_current(situation->faults) || has_collapsed(situation, address)))
        return false;

    evidence->unit = address;
    evidence->value = current_a;
    evidence->threshold =
        maximum_a(situation, current_a > 0 ? DIRECTION_CHARGE : DIRECTION_DISCHARGE) /
        situation->summary->strings;
    return true;
}

/* Without contactors a latch could not keep a short circuit off, and would only stop the rest. */
static enum verdict judge_unmeasured_short(const struct situation *situation,
                                           struct evidence *evidence)
{
    if (!settings_can_disconnect(situation->settings))
        return VERDICT_CLEAR;

    for (int address = 1; address <= situation->settings->units.count; address++) {
        if (reports_short(situation, address, evidence) ||
            hides_short(situation, address, evidence) ||
            has_cut_short(situation, address, evidence))
            return VERDICT_CRITICAL;
    }
    return VERDICT_CLEAR;
}

enum verdict judge_critical_current(const struct situation *situation, struct evidence *evidence)
{
    const struct span *confirmed = &situation->summary->confirmed[QUANTITY_CURRENT];
    const struct span *latest = &situation->summary->spans[QUANTITY_CURRENT];

    if (!span_is_critical(situation->settings, QUANTITY_CURRENT, confirmed))
        return judge_unmeasured_short(situation, evidence);

    struct located worst =
        -latest->lowest.value > latest->highest.value ? latest->lowest : latest->highest;

    evidence->unit = worst.unit;
    evidence->value = worst.value;
    evidence->threshold = situation->settings->battery.critical_current_a;
    return VERDICT_CRITICAL;
}

/* On a slow bus the last reading can be from before the opening for longer than the delay. */
static bool is_outdated(const struct situation *situation, unsigned shunts, int64_t opened_ms)
{
    int64_t needed_ms = earlier(opened_ms + SETTLING_MS, situation->now_ms - SETTLING_MS);

    for (int address = 1; address <= MAX_UNITS; address++) {
        if ((shunts & BIT(address)) &&
            pack_measurement(situation->pack, address, QUANTITY_CURRENT)->read_at_ms < needed_ms)
            return true;
    }
    return false;
}

static enum verdict judge_open_path(double current_a, double threshold_a, int unit,
                                    struct evidence *evidence)
{
    if (!is_above(fabs(current_a), threshold_a))
        return VERDICT_CLEAR;

    evidence->unit = unit;
    evidence->value = current_a;
    evidence->threshold = threshold_a;
    return VERDICT_PRESENT;
}

/*
 * A dropped string's faults open nothing more, so only this finds a contactor that stayed closed.
 */
static enum verdict judge_dropped_string(const struct situation *situation, int address,
                                         struct evidence *evidence)
{
    const struct settings *settings = situation->settings;
    const struct measurement *current =
        pack_measurement(situation->pack, address, QUANTITY_CURRENT);
    const struct measurement *cells = pack_measurement(situation->pack, address, QUANTITY_CELLS);
    double current_a = pack_live_current_a(situation->pack, settings, address, situation->now_ms);
    double threshold_a = span_is_critical(settings, QUANTITY_CELLS, &cells->span)
                             ? CURRENT_WHILE_CRITICAL_A
                             : CURRENT_WHILE_OPEN_A;

    if (is_outdated(situation, BIT(address), situation->dropped_ms) ||
        judge_open_path(current_a, threshold_a, address, evidence) == VERDICT_CLEAR)
        return VERDICT_CLEAR;

    bool is_critical = span_is_critical(settings, QUANTITY_CURRENT, &current->span) &&
                       span_is_critical(settings, QUANTITY_CURRENT, &current->previous_span);

    return is_critical ? VERDICT_CRITICAL : VERDICT_PRESENT;
}

/* The start counts as an opening: the contactors may have welded at the last stop. */
enum verdict judge_current_while_open(const struct situation *situation, struct evidence *evidence)
{
    const struct pack_summary *pack = situation->summary;

    for (int address = 1; address <= MAX_UNITS; address++) {
        bool is_dropped = (situation->strings_dropped & BIT(address)) != 0;
        enum verdict verdict =
            is_dropped ? judge_dropped_string(situation, address, evidence) : VERDICT_CLEAR;

        if (verdict != VERDICT_CLEAR)
            return verdict;
    }

    if (!pack->current_live || is_outdated(situation, pack->shunts, situation->opened_ms))
        return VERDICT_BETWEEN;

    /* Strings that join exchange a current, and its two halves are read one after the other. */
    if ((situation->commanded & ~RETURNS) || situation->strings_are_joining)
        return VERDICT_CLEAR;
    return judge_open_path(pack->current_a, CURRENT_WHILE_OPEN_A, 0, evidence);
}

/* Whether more than `threshold_a` flows that way through closed contactors. */
static enum verdict judge_flow(const struct situation *situation, enum direction direction,
                               double threshold_a, double release_a, struct evidence *evidence)
{
    struct located flow = {.value = flow_a(situation, direction)};

    if (!(situation->commanded & POLES) || !is_above(flow.value, release_a))
        return VERDICT_CLEAR;
    return judge_upper(flow, threshold_a, threshold_a - release_a, evidence);
}

static enum verdict judge_above_limit(const struct situation *situation, enum direction direction,
                                      struct evidence *evidence)
{
    double limit_a = situation->allowed_a[direction];

    /* At these times the limits have only just fallen to zero, or not yet risen from it. */
    if (situation->is_draining || !contactors_are_connected(situation->commanded))
        return VERDICT_CLEAR;
    return judge_flow(situation, direction, well_above(situation, limit_a),
                      fmax(limit_a, settings_tolerated_flow_a(situation->settings) / 2), evidence);
}

static enum verdict judge_flow_against_zero_limit(const struct situation *situation,
                                                  enum direction direction,
                                                  struct evidence *evidence)
{
    double tolerated_a = settings_tolerated_flow_a(situation->settings);

    if (!(situation->zero_limits & BIT(direction)))
        return VERDICT_CLEAR;
    return judge_flow(situation, direction, tolerated_a, tolerated_a, evidence);
}

enum verdict judge_charge_above_limit(const struct situation *situation, struct evidence *evidence)
{
    return judge_above_limit(situation, DIRECTION_CHARGE, evidence);
}

enum verdict judge_discharge_above_limit(const struct situation *situation,
                                         struct evidence *evidence)
{
    return judge_above_limit(situation, DIRECTION_DISCHARGE, evidence);
}

enum verdict judge_charge_not_stopped(const struct situation *situation, struct evidence *evidence)
{
    return judge_flow_against_zero_limit(situation, DIRECTION_CHARGE, evidence);
}

enum verdict judge_discharge_not_stopped(const struct situation *situation,
                                         struct evidence *evidence)
{
    return judge_flow_against_zero_limit(situation, DIRECTION_DISCHARGE, evidence);
}

enum verdict judge_charge_over_current(const struct situation *situation, struct evidence *evidence)
{
    double threshold_a = well_above(situation, maximum_a(situation, DIRECTION_CHARGE));

    return judge_flow(situation, DIRECTION_CHARGE, threshold_a, threshold_a, evidence);
}

enum verdict judge_discharge_over_current(const struct situation *situation,
                                          struct evidence *evidence)
{
    double threshold_a = well_above(situation, maximum_a(situation, DIRECTION_DISCHARGE));

    return judge_flow(situation, DIRECTION_DISCHARGE, threshold_a, threshold_a, evidence);
}

enum verdict judge_current_reversed(const struct situation *situation, struct evidence *evidence)
{
    for (int address = 1; address <= situation->settings->units.count; address++) {
        if ((situation->summary->shunts & BIT(address)) &&
            situation->pack->units[address - 1].polarity.is_reversed) {
            evidence->unit = address;
            return VERDICT_PRESENT;
        }
    }
    return VERDICT_CLEAR;
}

struct overload_curve curve_of_zero_limit(const struct situation *situation)
{
    return (struct overload_curve){.flow_a = fabs(situation->summary->current_a)};
}

static struct overload_curve curve_of(const struct situation *situation, enum direction direction,
                                      double peak_a)
{
    double limit_a = maximum_a(situation, direction);

    return (struct overload_curve){
        .flow_a = flow_a(situation, direction),
        .knee_a = limit_a > 0 ? well_above(situation, limit_a) : 0,
        .peak_a = peak_a,
        .peak_s = situation->settings->battery.peak_s,
    };
}

struct overload_curve curve_of_charge(const struct situation *situation)
{
    return curve_of(situation, DIRECTION_CHARGE, situation->settings->battery.peak_charge_a);
}

struct overload_curve curve_of_discharge(const struct situation *situation)
{
    return curve_of(situation, DIRECTION_DISCHARGE, situation->settings->battery.peak_discharge_a);
}
