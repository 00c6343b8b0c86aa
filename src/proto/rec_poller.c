#include "bmsd/proto/rec_poller.h"

enum {
    /* A unit beyond `units.count` is gone after this many requests in vain. */
    ABSENT_AFTER_TRIES = 3,
    /* With the time-out, this makes one try a second at units that are given up for dead. */
    HOPELESS_PAUSE_MS = 650,
    EXTRA_UNIT_PERIOD_MS = 1000,
    /* A request, a count, and the cells of a full unit. */
    LONGEST_EXCHANGE_BYTES = 12 + 8 + 71,
};

/* On a full bus a query gives way to others for its slack, so slow values use the gaps. */
static const struct {
    int period_ms;
    int slack_ms;
} schedule[REC_QUERY_COUNT] = {
    [REC_CELL] = {250, 0},
    [REC_LCD1] = {250, 0},
    [REC_PTEM] = {1000, 1000},
    [REC_BTEM] = {2000, 2000},
};

/* A request that could be made. Address 0 for none. */
struct candidate {
    int address;
    enum rec_query_id query;
    int64_t rank_ms; /* the earliest goes first */
};

static struct polled_unit *unit_at(struct rec_poller *poller, int address)
{
    return &poller->units[address - 1];
}

static void begin_scan(struct rec_poller *poller, int64_t now_ms)
{
    for (int address = 1; address <= MAX_UNITS; address++) {
        if (poller->present & BIT(address))
            continue;
        if (address > poller->unit_count)
            poller->unscanned |= BIT(address);
        else
            unit_at(poller, address)->patience_ends_ms = now_ms + poller->patience_ms;
    }
}

void rec_poller_init(struct rec_poller *poller, const struct settings *settings, int64_t now_ms)
{
    *poller = (struct rec_poller){
        .unit_count = settings->units.count,
        .baud = settings->units.baud,
        .gap_ms = settings->units.gap_ms,
        .patience_ms = seconds_to_ms(settings->units.timeout_s),
        .free_at_ms = now_ms,
        .timed_out_ms = LONG_AGO_MS,
        .probed_ms = now_ms - 1,
        .hopeless_after_ms = now_ms,
    };
    begin_scan(poller, now_ms);

    /* Units start out of step: one may still owe a reply to the bmsd that ran before. */
    for (int address = 1; address <= MAX_UNITS; address++) {
        struct polled_unit *unit = unit_at(poller, address);

        unit->fence = REC_LCD1;
        unit->tried_ms = LONG_AGO_MS;
        for (int query = 0; query < REC_QUERY_COUNT; query++)
            unit->due_ms[query] = now_ms - schedule[query].slack_ms;
    }
}

/* Choosing */

static bool is_polled(const struct polled_unit *unit, int address, enum rec_query_id query)
{
    /* A spare fence reply may be on its way. CELL? cannot be mistaken for it, and flushes it. */
    if (!unit->in_step || (unit->owed != 0 && query != REC_CELL))
        return false;
    return schedule[query].period_ms != 0 && (query != REC_LCD1 || address == SHUNT_UNIT);
}

static void consider(struct candidate *best, struct candidate candidate)
{
    if (best->address == 0 || candidate.rank_ms < best->rank_ms)
        *best = candidate;
}

/* The most pressing query that is due from a unit in step. */
static struct candidate choose_poll(const struct rec_poller *poller, int64_t now_ms)
{
    struct candidate best = {0};

    for (int address = 1; address <= poller->unit_count; address++) {
        const struct polled_unit *unit = &poller->units[address - 1];

        for (enum rec_query_id query = 0; query < REC_QUERY_COUNT; query++) {
            int64_t due_ms = unit->due_ms[query];

            if (is_polled(unit, address, query) && due_ms <= now_ms)
                consider(&best,
                         (struct candidate){address, query, due_ms + schedule[query].slack_ms});
        }
    }
    return best;
}

static bool is_hopeless(const struct rec_poller *poller, int address)
{
    const struct polled_unit *unit = &poller->units[address - 1];

    return address <= poller->unit_count && unit->tried_ms >= unit->patience_ends_ms;
}

/* When an address that is not in step may next be tried. */
static int64_t next_try_ms(const struct rec_poller *poller, int address)
{
    const struct polled_unit *unit = &poller->units[address - 1];

    if (unit->in_step)
        return FAR_AHEAD_MS;
    if (address <= poller->unit_count)
        return is_hopeless(poller, address) ? poller->hopeless_after_ms : LONG_AGO_MS;
    if (poller->present & BIT(address))
        return unit->tried_ms + EXTRA_UNIT_PERIOD_MS;
    return (poller->unscanned & BIT(address)) != 0 ? LONG_AGO_MS : FAR_AHEAD_MS;
}

/* The address in doubt that has waited longest. The whole scan waits in line as one. */
static struct candidate choose_try(const struct rec_poller *poller, int64_t now_ms)
{
    struct candidate best = {0};

    for (int address = 1; address <= MAX_UNITS; address++) {
        const struct polled_unit *unit = &poller->units[address - 1];
        int64_t since_ms =
            (poller->unscanned & BIT(address)) != 0 ? poller->probed_ms : unit->tried_ms;

        if (next_try_ms(poller, address) <= now_ms)
            consider(&best, (struct candidate){address, unit->fence, since_ms});
    }
    return best;
}

/* What fell due during a time-out goes before the next request that risks one. */
static struct candidate choose(const struct rec_poller *poller, int64_t now_ms)
{
    struct candidate poll = choose_poll(poller, now_ms);

    if (poll.address != 0 && poll.rank_ms <= poller->timed_out_ms)
        return poll;

    struct candidate doubtful = choose_try(poller, now_ms);

    return doubtful.address != 0 ? doubtful : poll;
}

/* Asking */

static void time_out(struct rec_poller *poller, int64_t now_ms)
{
    int address = poller->address;
    struct polled_unit *unit = unit_at(poller, address);

    poller->address = 0;
    poller->timed_out_ms = now_ms;
    unit->tried_ms = now_ms;
    if (poller->present & BIT(address))
        poller->timeouts++;
    if (is_hopeless(poller, address))
        poller->hopeless_after_ms = now_ms + HOPELESS_PAUSE_MS;

    if (unit->in_step) {
        /* Retry at once, but only once: a unit may never answer this query. */
        bool is_retry = (unit->missed & BIT(poller->query)) != 0;

        unit->due_ms[poller->query] = now_ms + (is_retry ? schedule[poller->query].period_ms : 0);
        unit->missed |= BIT(poller->query);
        unit->owed |= BIT(poller->query);
        unit->in_step = false;
        unit->fence = (unit->owed & BIT(REC_LCD1)) != 0 ? REC_LCD3 : REC_LCD1;
        unit->fence_tries = 0;
    } else if (address > poller->unit_count) {
        poller->probed_ms = now_ms;
        poller->unscanned &= ~BIT(address);
        if (unit->fence_tries >= ABSENT_AFTER_TRIES)
            poller->present &= ~BIT(address);
    }
}

static void note_request(struct polled_unit *unit, enum rec_query_id query, int64_t now_ms)
{
    if (!unit->in_step) {
        if (unit->fence_tries < ABSENT_AFTER_TRIES)
            unit->fence_tries++;
        return;
    }

    /* Stay on the grid through small delays, but do not catch up after long ones. */
    int period_ms = schedule[query].period_ms;
    bool on_time = now_ms - unit->due_ms[query] < period_ms / 10;

    unit->due_ms[query] = (on_time ? unit->due_ms[query] : now_ms) + period_ms;
}

size_t rec_poller_request(struct rec_poller *poller, int64_t now_ms, uint8_t bytes[REC_MAX_FRAME])
{
    if (poller->address != 0 && now_ms >= poller->deadline_ms)
        time_out(poller, now_ms);
    if (poller->address != 0 || now_ms < poller->free_at_ms)
        return 0;

    struct candidate next = choose(poller, now_ms);

    if (next.address == 0)
        return 0;

    note_request(unit_at(poller, next.address), next.query, now_ms);
    poller->address = next.address;
    poller->query = next.query;
    poller->count_received = false;
    poller->receiver.length = 0;
    poller->deadline_ms =
        now_ms + REC_TIMEOUT_MS + rec_wire_time_us(LONGEST_EXCHANGE_BYTES, poller->baud) / 1000;

    struct rec_frame frame =
        rec_text_frame(next.address, REC_CLIENT_ADDRESS, rec_queries[next.query].instruction);

    return rec_frame_encode(&frame, bytes);
}

int64_t rec_poller_wake_ms(const struct rec_poller *poller)
{
    int64_t wake_ms = FAR_AHEAD_MS;

    if (poller->address != 0)
        return poller->deadline_ms;

    for (int address = 1; address <= MAX_UNITS; address++) {
        const struct polled_unit *unit = &poller->units[address - 1];

        wake_ms = earlier(wake_ms, next_try_ms(poller, address));
        for (enum rec_query_id query = 0; query < REC_QUERY_COUNT; query++) {
            if (is_polled(unit, address, query))
                wake_ms = earlier(wake_ms, unit->due_ms[query]);
        }
    }
    return wake_ms > poller->free_at_ms ? wake_ms : poller->free_at_ms;
}

void rec_poller_repeat(struct rec_poller *poller, const struct reading *reading)
{
    for (enum rec_query_id query = 0; query < REC_QUERY_COUNT; query++) {
        if (rec_queries[query].quantity == reading->quantity)
            unit_at(poller, reading->address)->due_ms[query] = LONG_AGO_MS;
    }
}

/* Listening */

/* The fence's own data is not used: it may be the late answer to an earlier try. */
static void pass_fence(struct rec_poller *poller, int address, int64_t now_ms)
{
    struct polled_unit *unit = unit_at(poller, address);
    bool is_new = (poller->present & BIT(address)) == 0;

    poller->present |= BIT(address);
    poller->unscanned &= ~BIT(address);
    unit->tried_ms = now_ms;

    if (address > poller->unit_count) {
        unit->fence_tries = 0;
        return;
    }

    /* The bus may have come to life only now, so the silence so far proves nothing. */
    if (is_new)
        begin_scan(poller, now_ms);

    unit->in_step = true;
    unit->owed = unit->fence_tries > 1 ? BIT(unit->fence) : 0;
    unit->due_ms[REC_CELL] = LONG_AGO_MS;
}

static bool completes_reply(struct rec_poller *poller, const struct rec_frame *frame)
{
    /* This also drops the echo of the request, and whatever another unit says late. */
    if (frame->destination != REC_CLIENT_ADDRESS || frame->sender != poller->address)
        return false;

    if (poller->count_received && rec_data_fits(poller->query, frame))
        return true;

    poller->count_received = rec_frame_is_text(frame, rec_queries[poller->query].count);
    return false;
}

bool rec_poller_receive(struct rec_poller *poller, uint8_t byte, int64_t now_ms,
                        struct reading *reading)
{
    struct rec_frame frame;

    if (poller->address == 0 || !rec_receive(&poller->receiver, byte, &frame) ||
        !completes_reply(poller, &frame))
        return false;

    struct polled_unit *unit = unit_at(poller, frame.sender);

    poller->address = 0;
    poller->free_at_ms = now_ms + poller->gap_ms;
    poller->replies++;

    if (!unit->in_step) {
        pass_fence(poller, frame.sender, now_ms);
        return false;
    }

    unit->owed = 0;
    unit->missed &= ~BIT(poller->query);
    if (poller->query == REC_CELL)
        unit->patience_ends_ms = now_ms + poller->patience_ms;

    *reading = rec_decode(poller->query, &frame);
    return true;
}

struct roll_call rec_poller_roll_call(const struct rec_poller *poller)
{
    struct roll_call roll_call = {.present = poller->present, .finished = poller->unscanned == 0};

    for (int address = 1; address <= poller->unit_count; address++) {
        if (!(poller->present & BIT(address)) && !is_hopeless(poller, address))
            roll_call.finished = false;
    }
    return roll_call;
}
