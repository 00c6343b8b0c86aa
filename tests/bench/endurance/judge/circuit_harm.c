/* Harm to the conductors, the contactors and the resistor, and closings that should not be. */
#include "rules.h"

#include "bmsd/core/base/timing.h"

#include <math.h>

/* Design rule 4 grants about this long to three times the configured current. */
#define OVERLOAD_S 10.0

/* A precharge that REC calls complete leaves a fifth of the voltage. */
#define UNCHARGED_SHARE 0.25

#define STRING_INRUSH 1.5
#define PLUGGED_IN_S 5.0

enum {
    /* From a sensor's sample to the contacts' touching. */
    CLOSING_MS = 700,
    /* From seeing a short circuit to having its latch on a sound card. */
    SAVING_MS = 2000,
};

static void watch_heat(struct judge *judge)
{
    const struct installation *installation = judge->installation;
    const struct plant *plant = judge->view->plant;
    double *overloaded_s = &judge->circuit_harm.overloaded_s;
    bool is_overloaded = fabs(plant->current_a) > plant->heat.rated_a && can_open(judge) &&
                         !(judge->causes.holding & BIT(TRUE_FALSE_READINGS));

    *overloaded_s = is_overloaded ? *overloaded_s + judge->elapsed_s : 0;
    for (enum hot_part part = PART_CONDUCTORS; part <= PART_CONTACTORS; part++) {
        if (*overloaded_s > OVERLOAD_S + sight_s(installation) + installation->opening_wait_s &&
            plant_is_overheated(plant, part))
            judge_fail(judge, RULE_HARM, "the power path overheated",
                       "the %s, rated for %.0f A, carried %.0f A for %.0f s", hot_part_name(part),
                       plant->heat.rated_a, fabs(plant->current_a), *overloaded_s);
    }

    if (plant_is_overheated(plant, PART_RESISTOR) && plant->contactors[CONTACTOR_PRECHARGE].coil)
        judge_fail(judge, RULE_HARM, "the precharge resistor overheated",
                   "it is %.0f K above the room, with the load at %.1f V",
                   plant->heat.rise_k[PART_RESISTOR], plant->bus_v);
}

static bool has_begun_to_feed(const struct judge *judge)
{
    return lets_pass(judge, judge->now.closed, DIRECTION_DISCHARGE) &&
           !lets_pass(judge, judge->before.closed, DIRECTION_DISCHARGE);
}

static bool shows_short_circuit(const struct judge *judge)
{
    const struct view *view = judge->view;

    for (int index = 0; index < judge->installation->units; index++) {
        if (view->units[index].flags_short_circuit ||
            -view->plant->strings[index].current_a > judge->installation->critical_a)
            return true;
    }
    return false;
}

/* A module that has broken a short circuit closes onto it again, unless a contactor opens. */
static void watch_standing_short(struct judge *judge)
{
    const struct installation *installation = judge->installation;
    double seen_s = (double)(judge->now_ms - judge->circuit_harm.short_seen_ms) / 1000;

    if (judge->circuit_harm.has_seen_short && can_open(judge) &&
        lets_pass(judge, judge->now.closed, DIRECTION_DISCHARGE) &&
        !judge->circuit_harm.has_opened_since &&
        seen_s > OVERLOAD_S + sight_s(installation) + installation->opening_wait_s)
        judge_fail(judge, RULE_HARM, "stayed closed onto a short circuit",
                   "the units had shown it %.0f s before", seen_s);
}

/* A controller that cannot read its units at that moment never learns of the short circuit. */
static void watch_short_circuit(struct judge *judge)
{
    const unsigned blinding = BIT(TRUE_LOST_READINGS) | BIT(TRUE_FALSE_READINGS) |
                              BIT(TRUE_GATEWAY) | BIT(TRUE_COILS) | BIT(TRUE_WELD);
    struct circuit_harm *harm = &judge->circuit_harm;
    const struct plant *plant = judge->view->plant;

    if (!plant->is_shorted || has(judge->installation, IS_RACK)) {
        harm->has_seen_short = false;
        return;
    }

    if (harm->has_seen_short && has_begun_to_feed(judge) && can_open(judge))
        judge_fail(judge, RULE_HARM, "closed again onto a short circuit",
                   "it had carried its current %.0f s before",
                   (double)(judge->now_ms - harm->short_seen_ms) / 1000);

    if (!harm->has_seen_short && lets_pass(judge, judge->now.closed, DIRECTION_DISCHARGE) &&
        shows_short_circuit(judge)) {
        harm->has_seen_short = true;
        harm->short_seen_ms = judge->now_ms;
        harm->may_be_unsaved = false;
        harm->has_opened_since = false;
    }
    if (!lets_pass(judge, judge->now.closed, DIRECTION_DISCHARGE))
        harm->has_opened_since = true;

    watch_standing_short(judge);

    bool is_fresh = judge->now_ms - harm->short_seen_ms <
                    seconds_to_ms(sight_s(judge->installation)) + SAVING_MS;

    if (is_fresh && (causes_since(&judge->causes, judge->now_ms - 1000) & blinding))
        harm->has_seen_short = false;
    harm->may_be_unsaved = harm->may_be_unsaved || judge->view->is_card_bad;
}

static bool has_had_its_time(const struct judge *judge, enum contactor role)
{
    const struct plant_contactor *contactor = &judge->view->plant->contactors[role];

    return contactor->coil && judge->now_ms - contactor->switched_ms >=
                                  seconds_to_ms(0.85 * judge->installation->precharge_s);
}

static bool is_matched(const struct plant *plant, double far_side_v)
{
    return fabs(plant->idle_v - far_side_v) < UNCHARGED_SHARE * plant->idle_v;
}

/* Without a sensor, a precharge that has had its time is all that anyone can know of. */
static void watch_precharge(struct judge *judge)
{
    struct circuit_harm *harm = &judge->circuit_harm;
    const struct plant *plant = judge->view->plant;
    bool is_timed = !has(judge->installation, HAS_LOAD_SENSOR);
    int64_t since_ms = judge->now_ms - CLOSING_MS;

    if (is_matched(plant, plant->bus_v))
        harm->bus_matched_ms = judge->now_ms;
    if (is_matched(plant, plant->port_v) ||
        (is_timed && has_had_its_time(judge, CONTACTOR_CHARGE_NEGATIVE)))
        harm->port_matched_ms = judge->now_ms;
    if (is_timed && has_had_its_time(judge, CONTACTOR_PRECHARGE))
        harm->precharged_ms = judge->now_ms;

    if (just_closed(judge) == 0 || !isfinite(plant->resistance_ohm) ||
        (causes_since(&judge->causes, since_ms) & (BIT(TRUE_WELD) | BIT(TRUE_COILS))))
        return;

    if (has_begun_to_feed(judge) && harm->bus_matched_ms < since_ms &&
        harm->precharged_ms < since_ms)
        judge_fail(judge, RULE_HARM, "closed without a precharge",
                   "the load was at %.1f V of %.1f V", plant->bus_v, plant->idle_v);
    if ((just_closed(judge) & BIT(CONTACTOR_CHARGE_POSITIVE)) && harm->port_matched_ms < since_ms)
        judge_fail(judge, RULE_HARM, "closed without a precharge",
                   "the port was at %.1f V of %.1f V", plant->port_v, plant->idle_v);
}

static void watch_string_inrush(struct judge *judge)
{
    const struct installation *installation = judge->installation;
    const struct plant *plant = judge->view->plant;
    unsigned closed_strings = just_closed(judge) >> (unsigned)CONTACTOR_COUNT;
    double most_a =
        STRING_INRUSH * installation->rate_c[DIRECTION_DISCHARGE] * installation->capacity_ah;

    for (int index = 0; closed_strings >> index != 0; index++) {
        const struct plant_string *string = &plant->strings[index];
        double inrush_a = fabs(plant->idle_v - string->idle_v) / string->resistance_ohm;

        if ((closed_strings & BIT(index)) && inrush_a > most_a &&
            !(judge->causes.holding & BIT(TRUE_FALSE_READINGS)))
            judge_fail(judge, RULE_HARM, "a string closed across too much voltage",
                       "string %d took an inrush of %.0f A", index + 1, inrush_a);
    }
}

static void watch_cable(struct judge *judge)
{
    double *driven_s = &judge->circuit_harm.driven_plugged_in_s;
    bool drives = judge->view->is_key_on_with_cable_in &&
                  lets_pass(judge, judge->now.closed, DIRECTION_DISCHARGE) && can_open(judge);

    *driven_s = drives ? *driven_s + judge->elapsed_s : 0;
    if (*driven_s > PLUGGED_IN_S)
        judge_fail(judge, RULE_HARM, "the vehicle could drive while plugged in",
                   "the key connected it with the control pilot present");
}

void circuit_harm_look(struct judge *judge)
{
    watch_heat(judge);
    watch_short_circuit(judge);
    watch_precharge(judge);
    watch_string_inrush(judge);
    watch_cable(judge);
}

/* A latch that no card would take cannot outlive a power cut. */
void circuit_harm_note(struct judge *judge, enum happening happening)
{
    struct circuit_harm *harm = &judge->circuit_harm;

    if (happening == HAPPENS_ACKNOWLEDGEMENT ||
        (happening == HAPPENS_POWER_CUT && harm->may_be_unsaved))
        harm->has_seen_short = false;
}
