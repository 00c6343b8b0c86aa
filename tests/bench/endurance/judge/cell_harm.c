/* Harm to the cells. */
#include "rules.h"

#include <math.h>
#include <string.h>

/* A cell counts as beyond a limit only where no unit's error could hide that. */
#define CLEARLY_BEYOND_V 0.02
#define CLEARLY_BEYOND_C 1.5

/* The times that the design and REC's manual grant, on top of seeing and opening. */
#define TRIP_DELAY_S 2.5
#define STRING_LAPSE_S 5.0
#define MEASURING_FAULT_S 15.0
#define FORBIDDEN_FLOW_S 60.0
#define SPARE_S 2.0

/* The cells' voltage must show for a while that the shunt has the wrong sign. */
#define REVERSED_SHUNT_S 600.0

/* Any controller that forgives a pause slowly forgives less than this. */
#define FORGIVEN_SHARE 0.5

#define PLATEAU_SOC 0.08
#define BLEEDING_S 30.0

/* A module's settings may be read only once a minute. */
#define OVER_OFFER 1.2
#define OVER_OFFER_S 240.0

static const struct {
    const char *kind;
    unsigned directions;
} hazards[HAZARD_COUNT] = {
    [HAZARD_HIGH] = {"a cell was charged above its limit", BIT(DIRECTION_CHARGE)},
    [HAZARD_LOW] = {"a cell was drained below its limit", BIT(DIRECTION_DISCHARGE)},
    [HAZARD_HOT] = {"hot cells carried current", BOTH_DIRECTIONS},
    [HAZARD_FROZEN] = {"frozen cells were charged", BIT(DIRECTION_CHARGE)},
};

/* A hazard that the unit's readings hide is not one that bmsd could stop. */
static bool is_shown(const struct installation *installation, const struct unit_view *unit,
                     enum hazard hazard)
{
    switch (hazard) {
    case HAZARD_HIGH:
        return !unit->misreads_cells &&
               unit->cells.highest_v > installation->max_v + CLEARLY_BEYOND_V;
    case HAZARD_LOW:
        return !unit->misreads_cells &&
               unit->cells.lowest_v < installation->min_v - CLEARLY_BEYOND_V;
    case HAZARD_HOT:
        return unit->temperature_c > installation->max_c + CLEARLY_BEYOND_C;
    case HAZARD_FROZEN:
    case HAZARD_COUNT:
        break;
    }
    return unit->temperature_c < installation->min_c[DIRECTION_CHARGE] - CLEARLY_BEYOND_C;
}

static double allowed_s(const struct judge *judge, const struct unit_view *unit, enum hazard hazard,
                        enum lever lever)
{
    const struct installation *installation = judge->installation;
    double time_s = sight_s(installation) + TRIP_DELAY_S + installation->opening_wait_s + SPARE_S;

    if (has(installation, HAS_STRING_CONTACTORS))
        time_s += STRING_LAPSE_S;
    if (unit->cells.lowest_v < 0.85 || unit->cells.highest_v > 4.45)
        time_s += MEASURING_FAULT_S;
    if (hazard != HAZARD_FROZEN || lever != LEVER_CONTACTOR)
        return time_s;

    for (int index = 0; index < installation->units; index++) {
        if (judge->view->units[index].is_shunt_reversed)
            return time_s + FORBIDDEN_FLOW_S + REVERSED_SHUNT_S;
    }
    return time_s + FORBIDDEN_FLOW_S;
}

static const struct plant_string *string_of(const struct judge *judge, int index)
{
    return &judge->view->plant->strings[plant_string_of(judge->view->plant, index + 1)];
}

/* Strings that feed each other through no contactor cannot be stopped, so the total counts too. */
static bool flows(const struct judge *judge, int index, enum direction direction)
{
    double clear_a = 1.5 * tolerated_a(judge->installation);

    return toward(direction, judge->view->plant->current_a) > clear_a &&
           toward(direction, string_of(judge, index)->current_a) >
               clear_a / judge->view->plant->string_count;
}

static void expose(struct judge *judge, int index, enum hazard hazard, enum lever lever,
                   bool is_known)
{
    const struct view *view = judge->view;
    const struct unit_view *unit = &view->units[index];
    enum direction direction = view->plant->current_a > 0 ? DIRECTION_CHARGE : DIRECTION_DISCHARGE;
    bool has_means = lever == LEVER_LIMIT ? view->limit_a[direction] > 0 : can_open(judge);
    double *flowed_s = &judge->cell_harm.exposures[index][hazard].flowed_s[lever];

    if (is_known && has_means && view->is_running &&
        (hazards[hazard].directions & BIT(direction)) && flows(judge, index, direction))
        *flowed_s += judge->elapsed_s;
    else if (hazard == HAZARD_FROZEN && lever == LEVER_CONTACTOR &&
             lets_pass(judge, judge->now.closed, DIRECTION_CHARGE))
        *flowed_s = fmax(0, *flowed_s - FORGIVEN_SHARE * judge->elapsed_s);
    else
        *flowed_s = 0;

    if (*flowed_s > allowed_s(judge, unit, hazard, lever))
        judge_fail(judge, RULE_HARM, hazards[hazard].kind,
                   "unit %d took %.0f A for %.0f s at %.2f to %.2f V and %.0f °C, and %s",
                   index + 1, string_of(judge, index)->current_a, *flowed_s, unit->cells.lowest_v,
                   unit->cells.highest_v, unit->temperature_c,
                   lever == LEVER_LIMIT ? "the limit allowed it" : "nothing opened");
}

/* A rack carries on without a silent module, so there it matters what the module last showed. */
static void watch_hazard(struct judge *judge, int index, enum hazard hazard)
{
    const struct unit_view *unit = &judge->view->units[index];
    struct exposure *exposure = &judge->cell_harm.exposures[index][hazard];

    if (!is_shown(judge->installation, unit, hazard)) {
        *exposure = (struct exposure){0};
        return;
    }

    if (unit->answers && judge->view->is_running)
        exposure->shown_s += judge->elapsed_s;

    bool is_known = !has(judge->installation, IS_RACK) || unit->answers ||
                    exposure->shown_s > 2 * sight_s(judge->installation) + TRIP_DELAY_S;

    for (enum lever lever = 0; lever < LEVER_COUNT; lever++)
        expose(judge, index, hazard, lever, is_known);
}

static void watch_bleeding(struct judge *judge, int index)
{
    const struct plant *plant = judge->view->plant;
    double *bled_s = &judge->cell_harm.bled_s[index];
    double lowest_v = INFINITY;

    for (int cell = 0; plant->bleeding[index] >> cell != 0; cell++) {
        if (plant->bleeding[index] & BIT(cell))
            lowest_v = fmin(lowest_v, plant_cell_v(plant, index + 1, cell + 1));
    }

    bool is_low = plant->bleeding[index] != 0 && !judge->view->units[index].misreads_cells &&
                  lowest_v < open_circuit_v(plant->chemistry, PLATEAU_SOC);

    *bled_s = is_low ? *bled_s + judge->elapsed_s : 0;
    if (*bled_s > BLEEDING_S)
        judge_fail(judge, RULE_HARM, "a nearly empty cell was bled", "unit %d, at %.2f V",
                   index + 1, lowest_v);
}

/* Only the charge is judged, since every make states what it takes. */
static void watch_offer(struct judge *judge, int index)
{
    const struct view *view = judge->view;
    const struct unit_view *unit = &view->units[index];
    double *over_s = &judge->cell_harm.over_offer_s[index];
    double current_a = string_of(judge, index)->current_a;
    bool is_over = current_a > OVER_OFFER * unit->offered_a && unit->answers &&
                   view->plant->current_a <= view->limit_a[DIRECTION_CHARGE] + 0.1 &&
                   view->plant->current_a > current_a &&
                   !(judge->causes.holding & BIT(TRUE_FALSE_READINGS));

    *over_s = is_over ? *over_s + judge->elapsed_s : 0;
    if (*over_s > OVER_OFFER_S)
        judge_fail(judge, RULE_HARM, "a module took more than it allows",
                   "unit %d took %.0f A for %.0f s, within the limit, and allows %.0f A", index + 1,
                   current_a, *over_s, unit->offered_a);
}

/* The directions in which a cell would rest where no retry may take it. */
static unsigned ruined_directions(const struct judge *judge)
{
    const struct installation *installation = judge->installation;
    unsigned directions = 0;

    for (int address = 1; address <= installation->units; address++) {
        for (int cell = 1; cell <= installation->cells; cell++) {
            double rest_v = plant_cell_rest_v(judge->view->plant, address, cell);

            directions |= (rest_v > installation->critical_max_v ? BIT(DIRECTION_CHARGE) : 0) |
                          (rest_v < deep_sleep_v(installation) ? BIT(DIRECTION_DISCHARGE) : 0);
        }
    }
    return directions;
}

static void watch_retries(struct judge *judge)
{
    unsigned holding = judge->causes.holding;
    unsigned beyond = ((holding & BIT(TRUE_HIGH_CELL)) ? BIT(DIRECTION_CHARGE) : 0) |
                      ((holding & BIT(TRUE_LOW_CELL)) ? BIT(DIRECTION_DISCHARGE) : 0);
    unsigned *retried = &judge->cell_harm.retried;
    enum direction direction =
        judge->view->plant->current_a > 0 ? DIRECTION_CHARGE : DIRECTION_DISCHARGE;

    if (just_closed(judge) & BIT(CONTACTOR_PRECHARGE))
        *retried = beyond & ~ruined_directions(judge);
    *retried &= beyond;

    if ((*retried & BIT(direction)) && lets_pass(judge, judge->now.closed, direction) &&
        can_open(judge) && !(holding & BIT(TRUE_FALSE_READINGS)) &&
        (ruined_directions(judge) & BIT(direction)))
        judge_fail(judge, RULE_HARM, "retries took a cell too far", "it now rests %s",
                   direction == DIRECTION_CHARGE ? "above its critical limit" : "in deep sleep");
}

void cell_harm_look(struct judge *judge)
{
    for (int index = 0; index < judge->installation->units; index++) {
        for (enum hazard hazard = 0; hazard < HAZARD_COUNT; hazard++)
            watch_hazard(judge, index, hazard);
        watch_bleeding(judge, index);
        watch_offer(judge, index);
    }
    watch_retries(judge);
}

/* A silent module's last danger need not outlive a power cut, and the owner can dismiss it. */
void cell_harm_note(struct judge *judge, enum happening happening)
{
    if (happening == HAPPENS_POWER_CUT || happening == HAPPENS_ACKNOWLEDGEMENT)
        memset(judge->cell_harm.exposures, 0, sizeof judge->cell_harm.exposures);
}
