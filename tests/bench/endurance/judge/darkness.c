/* An opening, or a discharge limit of zero, that has no cause. */
#include "rules.h"

#include <math.h>

static void blame(struct judge *judge, const char *kind)
{
    const struct view *view = judge->view;
    struct cell_range cells = {INFINITY, -INFINITY};

    for (int index = 0; index < judge->installation->units; index++) {
        cells.lowest_v = fmin(cells.lowest_v, view->units[index].cells.lowest_v);
        cells.highest_v = fmax(cells.highest_v, view->units[index].cells.highest_v);
    }
    judge->stop.is_needless = true;
    judge_fail(judge, RULE_DARKNESS, kind, "the cells were at %.2f to %.2f V and %.0f °C",
               cells.lowest_v, cells.highest_v, view->plant->temperature_c);
}

static bool has_stopped(const struct judge *judge, enum direction direction)
{
    return lets_pass(judge, judge->before.closed, direction) &&
           !lets_pass(judge, judge->now.closed, direction);
}

/* Lost replies do not excuse a lapse: a unit obeys an order even if its reply is lost. */
static void watch_strings(struct judge *judge, unsigned causes)
{
    unsigned opened = just_opened(judge) >> (unsigned)CONTACTOR_COUNT;

    if (!is_connected(judge, judge->now.closed))
        return;

    for (int index = 0; opened >> index != 0; index++) {
        const struct unit_view *unit = &judge->view->units[index];
        unsigned excuses = causes & causes_opening();

        if (unit->has_order_lapsed && judge->causes.silent_s[index] == 0 && judge->view->is_noisy)
            excuses &= ~BIT(TRUE_LOST_READINGS);
        if ((opened & BIT(index)) && excuses == 0)
            blame(judge, unit->has_order_lapsed ? "a string's order lapsed" : "a string opened");
    }
}

void darkness_look(struct judge *judge)
{
    const struct installation *installation = judge->installation;
    bool has_cut_limit = judge->now.is_limit_zero && !judge->before.is_limit_zero;

    if (just_opened(judge) == 0 && !has_cut_limit)
        return;

    unsigned causes = causes_since(&judge->causes, judge->now_ms - aftermath_ms(installation));
    bool is_two_way = !has(installation, IS_RACK | HAS_ONE_WAY_SWITCHES);
    unsigned against_load =
        causes_stopping(DIRECTION_DISCHARGE) | (is_two_way ? causes_opening() : 0);

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        if (has_stopped(judge, direction) &&
            !(causes & (is_two_way ? causes_opening() : causes_stopping(direction))))
            blame(judge, "a contactor opened");
    }
    if (has_cut_limit && !(causes & against_load))
        blame(judge, "the discharge limit went to zero");
    watch_strings(judge, causes);
}
