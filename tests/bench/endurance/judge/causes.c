/* Each threshold lies a little on the safe side of the owner's, to allow for a unit's error. */
#include "causes.h"

#include "bmsd/core/base/timing.h"

#include <math.h>

#define CELL_ERROR_V 0.01
#define EMPTY_MARGIN_V 0.06
#define SENSOR_ERROR_C 1.0
#define RELEASE_C 4.0

/* A unit repeats a measurement for a second, so a dip this long can look like one of two. */
#define LASTING_DIP_S 0.9

/* Half of the time that a forbidden current may flow. */
#define FORBIDDEN_FLOW_S 30.0
#define FORGIVEN_SHARE 0.01

/* In seconds times (the square of the overload, less one). A motor's start reaches 12 of these. */
#define OVERLOAD_S 16.0
#define OVERLOAD_FORGIVEN_SHARE 0.2

#define CHARGE BIT(DIRECTION_CHARGE)
#define DISCHARGE BIT(DIRECTION_DISCHARGE)

/* The rest stop both directions, open a contactor, and count at once. */
static const struct {
    unsigned spares; /* directions */
    bool leaves_closed;
    double lasting_s;
} traits[TRUE_CAUSE_COUNT] = {
    [TRUE_HIGH_CELL] = {DISCHARGE},
    [TRUE_LOW_CELL] = {CHARGE, .lasting_s = LASTING_DIP_S},
    [TRUE_EMPTY] = {CHARGE, true, LASTING_DIP_S},
    [TRUE_FROST] = {DISCHARGE, true},
    [TRUE_DEEP_FROST] = {.leaves_closed = true},
};

unsigned causes_stopping(enum direction direction)
{
    unsigned set = 0;

    for (int cause = 0; cause < TRUE_CAUSE_COUNT; cause++)
        set |= (traits[cause].spares & BIT(direction)) ? 0 : BIT(cause);
    return set;
}

unsigned causes_opening(void)
{
    unsigned set = 0;

    for (int cause = 0; cause < TRUE_CAUSE_COUNT; cause++)
        set |= traits[cause].leaves_closed ? 0 : BIT(cause);
    return set;
}

unsigned causes_since(const struct causes *causes, int64_t since_ms)
{
    unsigned set = 0;

    for (int cause = 0; cause < TRUE_CAUSE_COUNT; cause++)
        set |= causes->counted_ms[cause] >= since_ms ? BIT(cause) : 0;
    return set;
}

unsigned causes_held_since(const struct causes *causes, int64_t since_ms)
{
    unsigned set = causes_since(causes, since_ms);

    for (int cause = 0; cause < TRUE_CAUSE_COUNT; cause++)
        set |= causes->held_ms[cause] >= since_ms ? BIT(cause) : 0;
    return set;
}

double sight_s(const struct installation *installation)
{
    return installation->timeout_s + 1;
}

int64_t aftermath_ms(const struct installation *installation)
{
    return seconds_to_ms(sight_s(installation) + installation->opening_wait_s + 8);
}

double tolerated_a(const struct installation *installation)
{
    return fmax(1, 0.01 * installation->capacity_ah * installation_strings(installation));
}

double deep_sleep_v(const struct installation *installation)
{
    return 0.95 * installation->min_v;
}

double toward(enum direction direction, double current_a)
{
    return direction == DIRECTION_CHARGE ? current_a : -current_a;
}

int conducting_strings(const struct plant *plant)
{
    int count = 0;

    for (int index = 0; index < plant->string_count; index++) {
        const struct plant_string *string = &plant->strings[index];

        count += !string->is_switched_out && !string->has_blown_fuse && string->blocked == 0;
    }
    return count > 0 ? count : 1;
}

void causes_init(struct causes *causes)
{
    *causes = (struct causes){0};
    for (int cause = 0; cause < TRUE_CAUSE_COUNT; cause++)
        causes->counted_ms[cause] = causes->held_ms[cause] = LONG_AGO_MS;
}

static unsigned set_if(bool holds, enum true_cause cause)
{
    return holds ? BIT(cause) : 0;
}

/* A cause that has counted goes on until its hysteresis is over. */
static double hysteresis(const struct causes *causes, enum true_cause cause, double width)
{
    bool has_counted = causes->counted_ms[cause] >= causes->began_ms[cause];

    return (causes->holding & BIT(cause)) && has_counted ? width : 0;
}

static struct cell_range extreme_cells(const struct view *view)
{
    struct cell_range range = {INFINITY, -INFINITY};

    for (int index = 0; index < view->plant->unit_count; index++) {
        const struct unit_view *unit = &view->units[index];

        range.lowest_v =
            fmin(range.lowest_v, fmin(unit->cells.lowest_v, unit->cells_read.lowest_v));
        range.highest_v =
            fmax(range.highest_v, fmax(unit->cells.highest_v, unit->cells_read.highest_v));
    }
    return range;
}

static unsigned of_voltages(const struct causes *causes, const struct installation *installation,
                            struct cell_range cells)
{
    double high_v = installation->max_v - CELL_ERROR_V -
                    hysteresis(causes, TRUE_HIGH_CELL, installation->max_hysteresis_v);
    double low_v = installation->min_v + CELL_ERROR_V +
                   hysteresis(causes, TRUE_LOW_CELL, installation->min_hysteresis_v);

    return set_if(cells.highest_v > high_v, TRUE_HIGH_CELL) |
           set_if(cells.lowest_v < low_v, TRUE_LOW_CELL) |
           set_if(cells.lowest_v < installation->empty_v + EMPTY_MARGIN_V, TRUE_EMPTY) |
           set_if(cells.highest_v > installation->critical_max_v - CELL_ERROR_V ||
                      cells.lowest_v < installation->critical_min_v + CELL_ERROR_V,
                  TRUE_CRITICAL_CELL);
}

static unsigned of_temperature(const struct causes *causes, const struct installation *installation,
                               double cells_c)
{
    const double *min_c = installation->min_c;

    return set_if(cells_c + SENSOR_ERROR_C + hysteresis(causes, TRUE_HEAT, RELEASE_C) >
                      installation->max_c,
                  TRUE_HEAT) |
           set_if(cells_c - SENSOR_ERROR_C - hysteresis(causes, TRUE_FROST, RELEASE_C) <
                      min_c[DIRECTION_CHARGE],
                  TRUE_FROST) |
           set_if(cells_c - SENSOR_ERROR_C - hysteresis(causes, TRUE_DEEP_FROST, RELEASE_C) <
                      min_c[DIRECTION_DISCHARGE],
                  TRUE_DEEP_FROST);
}

/* A controller that has asked again and again in vain has lost its readings too. */
static bool has_lost_unit(struct causes *causes, const struct installation *installation, int index,
                          const struct unit_view *unit, double elapsed_s)
{
    double *spoiled = &causes->recently_spoiled[index];

    causes->silent_s[index] = unit->answers ? 0 : causes->silent_s[index] + elapsed_s;
    *spoiled = approach(*spoiled, 0, installation->timeout_s, elapsed_s) +
               (double)(unit->spoiled_replies - causes->spoiled_replies[index]);
    causes->spoiled_replies[index] = unit->spoiled_replies;

    return causes->silent_s[index] > 0.4 * installation->timeout_s ||
           *spoiled > (has(installation, HAS_MODULES) ? 1.4 : 2.4);
}

static unsigned of_units(struct causes *causes, const struct installation *installation,
                         const struct view *view, double elapsed_s)
{
    causes->recently_wasted_s =
        approach(causes->recently_wasted_s, 0, installation->timeout_s, elapsed_s) +
        (double)(view->wasted_ms - causes->wasted_ms) / 1000;
    causes->wasted_ms = view->wasted_ms;

    unsigned set =
        set_if(causes->recently_wasted_s > installation->timeout_s / 2, TRUE_LOST_READINGS);

    for (int index = 0; index < view->plant->unit_count; index++) {
        const struct unit_view *unit = &view->units[index];
        bool misreads = unit->misreads_cells || unit->misreads_temperature ||
                        unit->misreads_current || unit->is_shunt_reversed;

        set |= of_temperature(causes, installation, unit->temperature_c) |
               set_if(has_lost_unit(causes, installation, index, unit, elapsed_s),
                      TRUE_LOST_READINGS) |
               set_if(misreads, TRUE_FALSE_READINGS) | set_if(unit->is_alarmed, TRUE_MODULE_ALARM);
    }
    return set;
}

static bool has_forbidden_flow(struct causes *causes, const struct installation *installation,
                               const struct view *view, double elapsed_s)
{
    static const unsigned forbidding[DIRECTION_COUNT] = {
        [DIRECTION_CHARGE] = BIT(TRUE_HIGH_CELL) | BIT(TRUE_FROST) | BIT(TRUE_OWNER),
        [DIRECTION_DISCHARGE] = BIT(TRUE_EMPTY) | BIT(TRUE_DEEP_FROST),
    };
    bool has_lasted = false;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        double *flowed_s = &causes->forbidden_s[direction];
        bool flows = (view->limit_a[direction] == 0 || (causes->holding & forbidding[direction])) &&
                     toward(direction, view->plant->current_a) > 0.8 * tolerated_a(installation);

        *flowed_s = fmax(0, *flowed_s + (flows ? elapsed_s : -FORGIVEN_SHARE * elapsed_s));
        has_lasted = has_lasted || (flows && *flowed_s > FORBIDDEN_FLOW_S);
    }
    return has_lasted;
}

static bool has_overload(struct causes *causes, const struct installation *installation,
                         const struct plant *plant, double elapsed_s)
{
    enum direction direction = plant->current_a > 0 ? DIRECTION_CHARGE : DIRECTION_DISCHARGE;
    double ratio = fabs(plant->current_a) /
                   installation_max_a(installation, direction, conducting_strings(plant));
    bool is_over = ratio > 1.15;

    causes->overload_s =
        fmax(0, causes->overload_s +
                    elapsed_s * (is_over ? ratio * ratio - 1 : -OVERLOAD_FORGIVEN_SHARE));
    return is_over && causes->overload_s > OVERLOAD_S;
}

static bool is_critical_current(const struct installation *installation, const struct plant *plant)
{
    /* A module's register ends at 327 A, so nobody can tell more than that from a short circuit. */
    bool fills_register =
        has(installation, HAS_MODULES) && fabs(plant->current_a) > 320.0 * installation->units;

    return plant->is_shorted || fabs(plant->current_a) > 0.98 * installation->critical_a ||
           fills_register;
}

static bool are_strings_apart(const struct causes *causes, const struct installation *installation,
                              const struct plant *plant)
{
    double lowest_v = INFINITY;
    double highest_v = 0;

    for (int index = 0; index < plant->string_count; index++) {
        const struct plant_string *string = &plant->strings[index];
        double terminal_v = string->idle_v + string->current_a * string->resistance_ohm;

        lowest_v = fmin(lowest_v, terminal_v);
        highest_v = fmax(highest_v, terminal_v);
        if (string->has_blown_fuse)
            return true;
    }
    return highest_v - lowest_v >
           (0.9 - hysteresis(causes, TRUE_STRINGS_APART, 0.5)) * installation->strings_apart_v;
}

static unsigned of_circuit(const struct view *view)
{
    const struct plant *plant = view->plant;
    bool is_load_side_busy = plant->dc_load_s > 0 || plant->solar_a > 0 || view->is_load_sensor_bad;
    unsigned set = set_if(view->are_coils_in_trouble, TRUE_COILS) |
                   set_if(is_load_side_busy && !plant_feeds_load(plant), TRUE_LOAD_SIDE) |
                   set_if(view->is_port_in_trouble, TRUE_PORT) |
                   set_if(!view->is_running, TRUE_GATEWAY) |
                   set_if(view->is_switched_off || view->is_key_on_with_cable_in, TRUE_OWNER);

    for (enum contactor role = 0; role < CONTACTOR_COUNT; role++)
        set |= set_if(plant->contactors[role].defect == DEFECT_WELDED, TRUE_WELD) |
               set_if(plant->contactors[role].defect == DEFECT_STUCK, TRUE_COILS);
    return set;
}

/* With only a voltage to go by, a contactor that does not close looks the same. */
static bool precharge_looks_shorted(const struct installation *installation,
                                    const struct plant *plant)
{
    const struct plant_contactor *relay = &plant->contactors[CONTACTOR_PRECHARGE];

    return has(installation, HAS_LOAD_SENSOR) && relay->coil &&
           plant->now_ms - relay->switched_ms > 200 && plant->bus_v < 0.15 * plant->idle_v &&
           (!has(installation, HAS_IVT_S) || plant->current_a < 0);
}

/* The latches of design rule 6. A cell close to deep sleep leaves no room for a retry either. */
static bool calls_for_person(struct causes *causes, const struct installation *installation,
                             const struct view *view, struct cell_range cells, double elapsed_s)
{
    bool sleeps = installation->machine != MACHINE_48V && !has(installation, IS_RACK);
    bool is_deep = sleeps && cells.lowest_v < deep_sleep_v(installation) + 0.03;
    bool is_locked =
        cells.lowest_v < 0.8 * installation->min_v + CELL_ERROR_V && cells.lowest_v > 0.7;
    bool stays_critical = installation->machine == MACHINE_48V || view->plant->current_a == 0;
    bool is_wire_broken = cells.lowest_v <= 0.7;

    causes->deeply_low_s = is_deep && !is_wire_broken ? causes->deeply_low_s + elapsed_s : 0;
    return (causes->holding & (BIT(TRUE_WELD) | BIT(TRUE_SHORT_CIRCUIT))) || is_locked ||
           causes->deeply_low_s > 20 || precharge_looks_shorted(installation, view->plant) ||
           ((causes->holding & BIT(TRUE_CRITICAL_CELL)) && stays_critical && !is_wire_broken &&
            !(causes->holding & BIT(TRUE_FALSE_READINGS)));
}

static void count(struct causes *causes, unsigned holding, int64_t now_ms)
{
    for (int cause = 0; holding >> cause != 0; cause++) {
        if (!(holding & BIT(cause)))
            continue;
        causes->held_ms[cause] = now_ms;
        if (!(causes->holding & BIT(cause)))
            causes->began_ms[cause] = now_ms;
        if ((double)(now_ms - causes->began_ms[cause]) >= 1000 * traits[cause].lasting_s)
            causes->counted_ms[cause] = now_ms;
    }
    causes->holding = holding;
}

void causes_look(struct causes *causes, const struct installation *installation,
                 const struct view *view, double elapsed_s)
{
    const struct plant *plant = view->plant;
    struct cell_range cells = extreme_cells(view);
    unsigned holding =
        of_voltages(causes, installation, cells) | of_units(causes, installation, view, elapsed_s) |
        of_circuit(view) |
        set_if(has_forbidden_flow(causes, installation, view, elapsed_s), TRUE_FORBIDDEN_FLOW) |
        set_if(has_overload(causes, installation, plant, elapsed_s), TRUE_OVERLOAD) |
        set_if(is_critical_current(installation, plant), TRUE_SHORT_CIRCUIT) |
        set_if(are_strings_apart(causes, installation, plant), TRUE_STRINGS_APART);

    /* The plant wires a rack to its inverter through contactors that are closed for good. */
    if (has(installation, IS_RACK))
        holding &= ~BIT(TRUE_WELD);

    count(causes, holding, plant->now_ms);
    if (calls_for_person(causes, installation, view, cells, elapsed_s))
        causes->needs_person = true;
}
