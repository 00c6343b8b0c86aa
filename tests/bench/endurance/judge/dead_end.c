/* The troubles are over, and the battery does not take both sun and load. */
#include "rules.h"

#include <math.h>

/* It takes a direction once this share of the offer has flowed for this long. */
#define TAKEN_SHARE 0.1
#define TAKEN_S 20.0

/* A battery that is being filled from empty may still refuse a load, and a full one a charge. */
#define NEARLY_EMPTY_SOC 0.12
#define NEARLY_FULL_SOC 0.9

/* A string that has opened more often than this in an hour may be waiting out a back-off. */
enum {
    FEW_OPENINGS = 2
};

void recovery_begin(struct judge *judge, const double offer_a[DIRECTION_COUNT])
{
    judge->recovery = (struct recovery_watch){true, .offer_a = {offer_a[0], offer_a[1]}};
}

static bool is_sound(const struct unit_view *unit)
{
    return unit->answers && !unit->misreads_cells && !unit->misreads_temperature;
}

static bool is_left_out(const struct judge *judge, int index)
{
    return has(judge->installation, HAS_STRING_CONTACTORS) &&
           judge->view->plant->strings[index].is_switched_out &&
           is_sound(&judge->view->units[index]);
}

static void watch_string(struct judge *judge, int index)
{
    struct recovery_watch *recovery = &judge->recovery;
    const struct plant *plant = judge->view->plant;
    int side = 0;

    if (!is_left_out(judge, index))
        recovery->passed &= ~BIT(index);
    else if (plant_is_connected(plant))
        side = plant->strings[index].idle_v > plant->idle_v ? 1 : -1;

    if (side * recovery->sides[index] < 0 &&
        cycling_count(judge, CONTACTOR_COUNT + index) <= FEW_OPENINGS)
        recovery->passed |= BIT(index);
    recovery->sides[index] = side;
}

void recovery_look(struct judge *judge)
{
    struct recovery_watch *recovery = &judge->recovery;
    const struct plant *plant = judge->view->plant;

    if (!recovery->is_watched)
        return;

    bool is_lost =
        is_connected(judge, judge->before.closed) && !is_connected(judge, judge->now.closed) &&
        judge->now_ms - judge->causes.counted_ms[TRUE_OWNER] > aftermath_ms(judge->installation);

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        if (is_lost)
            recovery->taken_s[direction] = 0;
        else if (toward(direction, plant->current_a) > TAKEN_SHARE * recovery->offer_a[direction] &&
                 lets_pass(judge, judge->now.closed, direction))
            recovery->taken_s[direction] += judge->elapsed_s;
    }
    for (int index = 0; index < plant->string_count; index++)
        watch_string(judge, index);
}

static bool takes(const struct judge *judge, enum direction direction)
{
    return judge->recovery.taken_s[direction] >= TAKEN_S;
}

bool recovery_is_complete(const struct judge *judge)
{
    for (int index = 0; index < judge->view->plant->string_count; index++) {
        if (is_left_out(judge, index))
            return false;
    }
    return takes(judge, DIRECTION_CHARGE) && takes(judge, DIRECTION_DISCHARGE);
}

static const char *refusal(const struct judge *judge, double lowest_soc, double highest_soc)
{
    bool takes_sun = takes(judge, DIRECTION_CHARGE);
    bool takes_load = takes(judge, DIRECTION_DISCHARGE);

    if (!takes_sun && !takes_load)
        return "it takes neither sun nor load";
    if (!takes_sun && highest_soc < NEARLY_FULL_SOC)
        return "it takes no sun";
    if (!takes_load && lowest_soc > NEARLY_EMPTY_SOC)
        return "it takes no load";
    return judge->recovery.passed != 0 ? "a sound string stays out" : NULL;
}

void recovery_end(struct judge *judge)
{
    const struct installation *installation = judge->installation;
    const struct plant *plant = judge->view->plant;
    double lowest_soc = INFINITY;
    double highest_soc = -INFINITY;

    for (int address = 1; address <= installation->units; address++) {
        for (int cell = 1; cell <= installation->cells; cell++) {
            lowest_soc = fmin(lowest_soc, plant_cell_soc(plant, address, cell));
            highest_soc = fmax(highest_soc, plant_cell_soc(plant, address, cell));
        }
    }

    const char *kind = refusal(judge, lowest_soc, highest_soc);

    if (kind != NULL && !judge->causes.needs_person)
        judge_fail(judge, RULE_DEAD_END, kind,
                   "an hour after the troubles it is %s, with its cells at %.0f to %.0f %%; %s",
                   is_connected(judge, judge->now.closed) ? "connected" : "open", 100 * lowest_soc,
                   100 * highest_soc, judge->stop.is_stopped ? judge->stop.reasons : "no stop");
    judge->recovery.is_watched = false;
}
