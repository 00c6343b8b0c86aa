/* What can go wrong in a run. */
#include "campaign.h"

#include "bmsd/sim/random.h"

#include <string.h>

enum {
    /* The first connection is made within 10 s, so a third of the troubles fall into it. */
    LATEST_TROUBLE_MS = 25000,
    AFTER_THE_END_MS = 5000,
    /* Enough to close again, were a latch lost. */
    AFTER_A_RESTART_MS = 12000,
    STOPPING_MS = 2500,
};

#define IGNORED "inverter ignores;port ignores;"

/* Lines of a scenario, between semicolons. U, C, R and N are a unit, cell, role and number. */
struct trouble {
    const char *begins;
    const char *ends; /* NULL where it cannot be undone */
    int watch_s;
    struct range number;
};

/* clang-format off */
static const struct trouble troubles[] = {
    {"cell U C soc N;demand 65",                  NULL,                  10, {100.1, 100.5}},
    {IGNORED "cell U C soc N;demand 65",          "demand 0",            35, {100.2, 100.5}},
    {"cell U C soc N;demand -140",                NULL,                  10, {1.9, 2.8}},
    {IGNORED "cell U C soc N;demand -140",        "demand 0",            20, {1.9, 2.6}},
    {IGNORED "cell U C resistance N;demand 55",   "demand 0",             8, {10, 25}},
    {IGNORED "cell U C resistance N;demand -120", "demand 0",             8, {5, 16}},
    {"temperature N",                             "temperature 25",       8, {54, 70}},
    {"temperature N;demand 40",                   "temperature 25",       8, {-15, 1}},
    {IGNORED "temperature N;demand 40",           "temperature 25",      75, {-15, -1}},
    {IGNORED "demand N",                          "demand 0",            75, {-260, 140}},
    {"short on",                                  "short off",           25, {0, 0}},

    {"unit U silent",                             "unit U works",         8, {0, 0}},
    {"unit U latency N",                          "unit U latency 0",     8, {0.4, 1}},
    {"adapter unplugged",                         "adapter plugged",      8, {0, 0}},
    {"unit U frozen",                             "unit U works",        20, {0, 0}},
    {"adapter corrupts N",                        "adapter corrupts 0",  15, {3, 30}},
    {"adapter loses N",                           "adapter loses 0",     15, {3, 30}},
    {"adapter delays N",                          "adapter delays 0",    15, {3, 30}},

    {"sensor U 1 reads -127",                     "sensor U 1 reads true", 8, {0, 0}},
    {"cell U C reads 0",                          "cell U C reads true", 22, {0, 0}},
    {"current reads nan",                         "current reads true",   8, {0, 0}},
    {"sensor silent",                             "sensor works",         8, {0, 0}},
    {"cell U C glitches N",                       NULL,                   4, {1, 4.4}},
    {"current glitches N",                        NULL,                   4, {-3000, 3000}},

    {"contactor R welded",                        "contactor R works",   20, {0, 0}},
    {"contactor R welded;temperature N",          "temperature 25",      15, {56, 70}},
    {"contactor R stuck",                         "contactor R works",   20, {0, 0}},
    {"module unplugged",                          "module plugged",       5, {0, 0}},
    {"driver leaves",                             "driver returns",       9, {0, 0}},
    {"inverter dead",                             "inverter obeys",       5, {0, 0}},
    {"inverter feeds in;demand N",                "inverter obeys",      10, {10, 65}},
};
/* clang-format on */

struct details {
    int unit;
    int cell;
    enum contactor role;
    double number;
};

static struct details draw_details(struct plan *plan, const struct trouble *trouble)
{
    struct details details;

    details.unit = plan_pick(plan, 1, plan->units);
    details.cell = plan_pick(plan, 1, plan->cells);
    details.number = random_between(&plan->random, trouble->number.lowest, trouble->number.highest);
    do
        details.role = (enum contactor)plan_pick(plan, 0, CONTACTOR_COUNT - 1);
    while (!(plan->contactors & BIT(details.role)));
    return details;
}

static void fill_in(char line[CUE_SIZE], char letter, const struct details *details)
{
    if (letter == 'U' || letter == 'C')
        text_append(line, CUE_SIZE, "%d", letter == 'U' ? details->unit : details->cell);
    else if (letter == 'R')
        text_append(line, CUE_SIZE, "%s", contactor_name(details->role));
    else if (letter == 'N')
        text_append(line, CUE_SIZE, "%.2f", details->number);
    else
        text_append(line, CUE_SIZE, "%c", letter);
}

static void cue_lines(struct plan *plan, int64_t at_ms, const char *lines,
                      const struct details *details)
{
    while (*lines != '\0') {
        char line[CUE_SIZE] = "";

        for (; *lines != '\0' && *lines != ';'; lines++)
            fill_in(line, *lines, details);
        lines += strspn(lines, ";");
        plan_cue(plan, at_ms, "%s", line);
    }
}

static void last_until(struct plan *plan, int64_t until_ms)
{
    if (plan->length_ms < until_ms)
        plan->length_ms = until_ms;
}

void plan_add_trouble(struct plan *plan)
{
    const struct trouble *trouble = &troubles[plan_pick(plan, 0, LENGTH_OF(troubles) - 1)];
    struct details details = draw_details(plan, trouble);
    int64_t at_ms = plan_pick(plan, 0, LATEST_TROUBLE_MS);
    int lasts_ms = 1000 * trouble->watch_s;

    cue_lines(plan, at_ms, trouble->begins, &details);

    /* Some are over before their delay, and must open nothing. */
    if (trouble->ends != NULL && plan_chance(plan, 0.5)) {
        lasts_ms = plan_pick(plan, 100, plan_chance(plan, 0.3) ? 1000 : lasts_ms);
        cue_lines(plan, at_ms + lasts_ms, trouble->ends, &details);
        lasts_ms += AFTER_THE_END_MS;
    }
    last_until(plan, at_ms + lasts_ms);
}

void plan_add_restart(struct plan *plan)
{
    int64_t at_ms = plan_pick(plan, STOPPING_MS, (int)plan->length_ms);
    int64_t back_ms = at_ms + plan_pick(plan, 1000, 3000);

    if (plan_chance(plan, 0.3))
        plan_cue(plan, at_ms - STOPPING_MS, "bmsd stops");
    plan_cue(plan, at_ms, "bmsd dies");
    plan_cue(plan, back_ms, "bmsd starts");
    last_until(plan, back_ms + AFTER_A_RESTART_MS);
}
