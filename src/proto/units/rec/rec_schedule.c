#include "bmsd/proto/units/rec/rec_schedule.h"

enum {
    EXTRA_UNIT_PERIOD_MS = 1000,
    /* A look at the address after the last, for a unit that the scan has missed. */
    RESCAN_PERIOD_MS = 60000,
    /* On a full bus, two fast queries go between any two slow ones, and likewise for minor ones. */
    LAST_TWO_TURNS = 0x3,
    /* A unit that has missed this many tries is more likely dead than unlucky. */
    PROMPT_TRIES = 3,
    /* These leave time for several tries before a unit is silent, or its contactor lapses. */
    CELLS_RESCUE_MS = 2000,
    CONTACTOR_RESCUE_MS = 3300,
};

/* clang-format off */
#define PASSED_ON {.period_ms = 1000, .slack_ms = 1000, .rest_ms = 60000, .is_minor = true}

const struct rec_pace rec_paces[REC_QUERY_COUNT] = {
    [REC_CELL] = {.period_ms = 250,  .slack_ms = 0,    .rest_ms = 250},
    [REC_LCD1] = {.period_ms = 250,  .slack_ms = 0,    .rest_ms = 250},
    [REC_PTEM] = {.period_ms = 1000, .slack_ms = 1000, .rest_ms = 1000},
    [REC_BTEM] = {.period_ms = 2000, .slack_ms = 2000, .rest_ms = 60000, .is_minor = true},
    [REC_ERRO] = {.period_ms = 1000, .slack_ms = 2000, .rest_ms = 60000, .is_minor = true},

    /* A unit lets go of BALV and TYCO after 5 s. */
    [REC_MEAS] = {.period_ms = 1000, .slack_ms = 250,  .rest_ms = 10000},
    [REC_BALV] = {.period_ms = 2000, .slack_ms = 250,  .rest_ms = 10000},
    [REC_TYCO] = {.period_ms = 1000, .slack_ms = 100,  .rest_ms = 1000},
    [REC_SHOW] = {.period_ms = 5000, .slack_ms = 2000, .rest_ms = 60000, .is_minor = true},

    [REC_IOJA] = PASSED_ON,
    [REC_PRCT] = PASSED_ON,
    [REC_DATE] = PASSED_ON,
    [REC_TIME] = PASSED_ON,
    [REC_FUSE] = PASSED_ON,
};
/* clang-format on */

static void consider(struct rec_choice *best, struct rec_choice choice)
{
    if (best->address == 0 || choice.rank_ms < best->rank_ms)
        *best = choice;
}

/* When a unit that is in step is next to be asked this. */
static int64_t poll_due_ms(const struct rec_poller *poller, int address, enum rec_query_id query)
{
    const struct polled_unit *unit = &poller->units[address - 1];

    /* A spare fence reply may be on its way. CELL? cannot be mistaken for it, and flushes it. */
    if (!unit->in_step || (unit->owed != 0 && query != REC_CELL))
        return FAR_AHEAD_MS;
    if (rec_paces[query].period_ms == 0 || (query == REC_LCD1 && !(poller->shunts & BIT(address))))
        return FAR_AHEAD_MS;
    if (query >= REC_FIRST_ORDER && !(unit->ordered & BIT(query)))
        return FAR_AHEAD_MS;
    return unit->due_ms[query];
}

/* The earlier, except that the lesser kind gets no more than one turn in three. */
static bool lesser_goes_first(struct rec_choice lesser, struct rec_choice greater,
                              unsigned lesser_turns)
{
    if (lesser.address == 0 || greater.address == 0)
        return lesser.address != 0;
    return lesser.rank_ms < greater.rank_ms && (lesser_turns & LAST_TWO_TURNS) == 0;
}

static void choose_polls(const struct rec_poller *poller, int64_t now_ms, struct rec_choice *fast,
                         struct rec_choice *slow)
{
    struct rec_choice minor = {0};

    for (int address = 1; address <= poller->unit_count; address++) {
        for (enum rec_query_id query = 0; query < REC_QUERY_COUNT; query++) {
            const struct rec_pace *pace = &rec_paces[query];
            struct rec_choice *kind = pace->is_minor ? &minor : slow;
            int64_t due_ms = poll_due_ms(poller, address, query);

            if (due_ms <= now_ms)
                consider(pace->slack_ms == 0 ? fast : kind,
                         (struct rec_choice){address, query, due_ms + pace->slack_ms});
        }
    }

    if (lesser_goes_first(minor, *slow, poller->minor_turns))
        *slow = minor;
}

bool rec_schedule_is_dead(const struct rec_poller *poller, int address)
{
    const struct polled_unit *unit = &poller->units[address - 1];

    return address <= poller->unit_count && unit->tried_ms >= unit->retries_end_ms;
}

/* When an address that is not in step is next to be tried. */
static int64_t try_due_ms(const struct rec_poller *poller, int address)
{
    const struct polled_unit *unit = &poller->units[address - 1];

    if (unit->in_step)
        return FAR_AHEAD_MS;
    if (address <= poller->unit_count)
        return rec_schedule_is_dead(poller, address) ? poller->dead_retry_ms : LONG_AGO_MS;
    if (poller->present & BIT(address))
        return unit->tried_ms + EXTRA_UNIT_PERIOD_MS;
    if (poller->unscanned & BIT(address))
        return LONG_AGO_MS;
    return address == poller->unit_count + 1 ? unit->tried_ms + RESCAN_PERIOD_MS : FAR_AHEAD_MS;
}

/* A `retry` is for a unit that answered a moment ago, and a `search` for any other address. */
static void choose_tries(const struct rec_poller *poller, int64_t now_ms, struct rec_choice *retry,
                         struct rec_choice *search)
{
    for (int address = 1; address <= poller->make->highest_address; address++) {
        const struct polled_unit *unit = &poller->units[address - 1];
        bool is_retry = address <= poller->unit_count && (poller->present & BIT(address)) &&
                        !rec_schedule_is_dead(poller, address);

        /* The whole scan waits in line as one. */
        int64_t since_ms =
            (poller->unscanned & BIT(address)) != 0 ? poller->probed_ms : unit->tried_ms;

        if (try_due_ms(poller, address) <= now_ms)
            consider(is_retry ? retry : search,
                     (struct rec_choice){address, unit->fence, since_ms});
    }
}

static bool fell_due_in_time_out(const struct rec_poller *poller, struct rec_choice poll)
{
    return poll.address != 0 && poll.rank_ms <= poller->timed_out_ms;
}

/* Makes that query, or the fence that must come first, a candidate with that deadline. */
static void consider_rescue(const struct rec_poller *poller, struct rec_choice wanted,
                            int64_t now_ms, struct rec_choice *best)
{
    const struct polled_unit *unit = &poller->units[wanted.address - 1];
    int64_t due_ms = poll_due_ms(poller, wanted.address, wanted.query);

    /* A contactor has no time for the rest that follows a second miss. */
    bool is_due = wanted.query == REC_TYCO ? due_ms != FAR_AHEAD_MS : due_ms <= now_ms;

    if (!unit->in_step)
        wanted.query = unit->fence;
    if (unit->in_step ? is_due : unit->fence_tries < PROMPT_TRIES)
        consider(best, wanted);
}

/*
 * On a bus that loses replies, one time-out follows another, and whatever waits its usual turn can
 * wait too long. This finds the unit that is nearest to counting as silent, or to letting go of its
 * contactor, if any is near.
 */
static struct rec_choice choose_rescue(const struct rec_poller *poller, int64_t now_ms)
{
    struct rec_choice best = {0};

    for (int address = 1; address <= poller->unit_count; address++) {
        const struct polled_unit *unit = &poller->units[address - 1];
        int64_t silent_ms = unit->retries_end_ms;
        int64_t lapses_ms = unit->closed_ms + REC_CONTACTOR_LAPSES_MS;
        bool has_lost_time = poller->timed_out_ms > silent_ms - poller->unit_timeout_ms;

        if ((poller->present & BIT(address)) && has_lost_time && now_ms < silent_ms &&
            silent_ms - now_ms < CELLS_RESCUE_MS)
            consider_rescue(poller, (struct rec_choice){address, REC_CELL, silent_ms}, now_ms,
                            &best);
        if ((poller->strings_closed & BIT(address)) && lapses_ms - now_ms < CONTACTOR_RESCUE_MS)
            consider_rescue(poller, (struct rec_choice){address, REC_TYCO, lapses_ms}, now_ms,
                            &best);
    }
    return best;
}

/* But for a rescue, no request that risks a time-out follows another until the healthy units have
 * been served. */
struct rec_choice rec_schedule_choose(const struct rec_poller *poller, int64_t now_ms)
{
    struct rec_choice fast = {0};
    struct rec_choice slow = {0};
    struct rec_choice retry = {0};
    struct rec_choice search = {0};

    choose_polls(poller, now_ms, &fast, &slow);
    choose_tries(poller, now_ms, &retry, &search);

    struct rec_choice rescue = choose_rescue(poller, now_ms);
    bool is_urgent = fast.address != 0 && fast.rank_ms <= LONG_AGO_MS;

    if (rescue.address != 0 && !is_urgent)
        return rescue;
    if (fell_due_in_time_out(poller, fast))
        return fast;
    if (retry.address != 0)
        return retry;
    if (search.address != 0 && !fell_due_in_time_out(poller, slow))
        return search;
    return lesser_goes_first(slow, fast, poller->slow_turns) ? slow : fast;
}

int64_t rec_schedule_next_due_ms(const struct rec_poller *poller)
{
    int64_t due_ms = FAR_AHEAD_MS;

    for (int address = 1; address <= poller->make->highest_address; address++)
        due_ms = earlier(due_ms, try_due_ms(poller, address));

    for (int address = 1; address <= poller->unit_count; address++) {
        for (enum rec_query_id query = 0; query < REC_QUERY_COUNT; query++)
            due_ms = earlier(due_ms, poll_due_ms(poller, address, query));
    }
    return due_ms;
}
