/* More than twelve openings of one contactor in an hour. */
#include "rules.h"

#include <string.h>

enum {
    HOUR_MS = 3600 * 1000,

    /* The opening that an excuse brings, and the precharge after it, follow within this time. */
    EXCUSE_LEADS_MS = 120 * 1000,
};

static void remember(struct recent_times *times, int64_t now_ms)
{
    times->list_ms[times->count++ % REMEMBERED_TIMES] = now_ms;
}

static int count_after(const struct recent_times *times, int64_t after_ms)
{
    int count = 0;

    for (int index = 0; index < times->count && index < REMEMBERED_TIMES; index++)
        count += times->list_ms[index] > after_ms;
    return count;
}

int cycling_count(const struct judge *judge, int index)
{
    return count_after(&judge->openings[index], judge->now_ms - HOUR_MS);
}

static void count_opening(struct judge *judge, int index)
{
    int excused = count_after(&judge->excused_openings, judge->now_ms - HOUR_MS - EXCUSE_LEADS_MS);

    /* The precharge relay opens once more, for the connection that follows the last opening. */
    int allowed = MOST_OPENINGS_AN_HOUR + excused + (index == CONTACTOR_PRECHARGE);
    bool is_string = index >= CONTACTOR_COUNT;

    remember(&judge->openings[index], judge->now_ms);
    if (cycling_count(judge, index) > allowed)
        judge_fail(judge, RULE_CYCLING,
                   is_string ? "a string's contactor opened too often"
                             : "a contactor opened too often",
                   "%s opened %d times within an hour, of which %d are excused",
                   is_string ? "it" : contactor_name((enum contactor)index),
                   cycling_count(judge, index), excused);
}

void cycling_look(struct judge *judge)
{
    unsigned opened = just_opened(judge);

    for (int index = 0; opened >> index != 0; index++) {
        if (opened & BIT(index))
            count_opening(judge, index);
    }
}

/* A back-off need not outlive a power cut, and an acknowledgement may end it. */
void cycling_note(struct judge *judge, enum happening happening)
{
    if (happening == HAPPENS_POWER_CUT || happening == HAPPENS_ACKNOWLEDGEMENT)
        memset(judge->openings, 0, sizeof judge->openings);
    if (happening != HAPPENS_RELAY_MODULE_RESTART)
        remember(&judge->excused_openings, judge->view->plant->now_ms);
}
