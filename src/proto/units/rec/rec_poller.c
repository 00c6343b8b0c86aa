#include "bmsd/proto/units/rec/rec_poller.h"

#include "bmsd/proto/units/rec/rec_schedule.h"

#include <string.h>

enum {
    /* A unit beyond `units.count` is absent after this many requests in vain. */
    ABSENT_AFTER_TRIES = 3,
    /* With the time-out, this makes one try a second at units that are given up for dead. */
    DEAD_PAUSE_MS = 650,
    /* A request, a count, and the cells of a full unit. */
    LONGEST_EXCHANGE_BYTES = 12 + 8 + 71,
    /* A USB adapter holds bytes back for 16 ms. */
    QUIET_LINE_MS = 40,
};

static struct polled_unit *unit_at(struct rec_poller *poller, int address)
{
    return &poller->units[address - 1];
}

void rec_poller_scan_again(struct rec_poller *poller, int64_t now_ms)
{
    for (int address = 1; address <= poller->make->highest_address; address++) {
        if (poller->present & BIT(address))
            continue;
        if (address > poller->unit_count) {
            poller->unscanned |= BIT(address);
            unit_at(poller, address)->fence_tries = 0;
        } else {
            unit_at(poller, address)->retries_end_ms = now_ms + poller->unit_timeout_ms;
        }
    }
}

void rec_poller_init(struct rec_poller *poller, const struct settings *settings,
                     const struct bus_settings *bus, int64_t now_ms)
{
    unsigned addresses = BIT(bus->count + 1) - BIT(1);

    *poller = (struct rec_poller){
        .make = bus->make,
        .unit_count = bus->count,
        .shunts = pack_shunt_units(settings) >> (bus->first_unit - 1) & addresses,
        .baud = bus->baud,
        .gap_ms = bus->gap_ms,
        .unit_timeout_ms = seconds_to_ms(settings->units.timeout_s),
        .critical_min_v = settings->cell.critical_min_v,
        .free_at_ms = now_ms,
        .timed_out_ms = LONG_AGO_MS,
        .probed_ms = now_ms - 1,
        .dead_retry_ms = now_ms,
    };
    rec_poller_scan_again(poller, now_ms);

    /* Units start out of step: one may still owe a reply to the bmsd that ran before. */
    for (int address = 1; address <= MAX_UNITS; address++) {
        struct polled_unit *unit = unit_at(poller, address);

        unit->fence = REC_LCD1;
        unit->tried_ms = LONG_AGO_MS;
        unit->closed_ms = now_ms;
        for (int query = 0; query < REC_QUERY_COUNT; query++)
            unit->due_ms[query] = now_ms;

        /* Nothing is sent or closed before the first temperatures, so they do not give way. */
        unit->due_ms[REC_PTEM] -= rec_paces[REC_PTEM].slack_ms;
    }
}

/* Asking */

static void fall_out_of_step(struct polled_unit *unit, enum rec_query_id query, int64_t now_ms)
{
    /* Retry at once, but only once: a unit may never answer this query. */
    bool was_retry = (unit->missed & BIT(query)) != 0;

    unit->due_ms[query] = now_ms + (was_retry ? rec_paces[query].rest_ms : 0);
    unit->missed |= BIT(query);
    unit->owed |= BIT(query);
    unit->in_step = false;
    unit->fence = (unit->owed & BIT(REC_LCD1)) != 0 ? REC_LCD3 : REC_LCD1;
    unit->fence_tries = 0;
}

/* An uncounted unit means unwatched cells, so the likeliest address gets more than one chance. */
static void note_silent_extra(struct rec_poller *poller, int address, int64_t now_ms)
{
    bool is_absent = unit_at(poller, address)->fence_tries >= ABSENT_AFTER_TRIES;

    poller->probed_ms = now_ms;
    if (is_absent || address != poller->unit_count + 1)
        poller->unscanned &= ~BIT(address);
    if (is_absent)
        poller->present &= ~BIT(address);
}

static void time_out(struct rec_poller *poller, int64_t now_ms)
{
    int address = poller->address;
    struct polled_unit *unit = unit_at(poller, address);

    poller->address = 0;
    poller->timed_out_ms = now_ms;
    unit->tried_ms = now_ms;
    unit->exchange_bytes[poller->query] = 0; /* its replies may have grown */
    if (poller->present & BIT(address))
        poller->timeouts++;
    if (rec_schedule_is_dead(poller, address))
        poller->dead_retry_ms = now_ms + DEAD_PAUSE_MS;

    if (unit->in_step)
        fall_out_of_step(unit, poller->query, now_ms);
    else if (address > poller->unit_count)
        note_silent_extra(poller, address, now_ms);
}

static void note_request(struct polled_unit *unit, enum rec_query_id query, int64_t now_ms)
{
    if (!unit->in_step) {
        if (unit->fence_tries < ABSENT_AFTER_TRIES)
            unit->fence_tries++;
        return;
    }

    int period_ms = rec_paces[query].period_ms;

    /* The cells and the current fall due together, so a scan shows one moment of the battery. */
    if (rec_paces[query].slack_ms == 0 && period_ms > 0) {
        unit->due_ms[query] = (now_ms / period_ms + 1) * period_ms;
        return;
    }

    /* Stay on the grid through small delays, but do not catch up after long ones. */
    bool on_time = now_ms - unit->due_ms[query] < period_ms / 10;

    unit->due_ms[query] = (on_time ? unit->due_ms[query] : now_ms) + period_ms;
}

void rec_poller_watch(struct rec_poller *poller, int64_t now_ms)
{
    if (poller->address != 0 && now_ms >= poller->deadline_ms)
        time_out(poller, now_ms);

    for (int address = 1; address <= poller->unit_count; address++) {
        if (now_ms - unit_at(poller, address)->closed_ms >= REC_CONTACTOR_LAPSES_MS)
            poller->strings_closed &= ~BIT(address);
    }
}

static struct rec_frame request_frame(const struct rec_poller *poller)
{
    enum rec_query_id query = poller->query;
    const char *instruction = rec_queries[query].instruction;
    char text[NAME_SIZE];

    if (query <= REC_MEAS)
        return rec_text_frame(poller->address, REC_CLIENT_ADDRESS, instruction);

    if (query >= REC_FIRST_PASSED)
        text_format(text, sizeof text, "%s %s", instruction, poller->passed[query]);
    else
        text_format(text, sizeof text, "%s %d", instruction, poller->argument);
    return rec_text_frame(poller->address, REC_CLIENT_ADDRESS, text);
}

static void note_turn(struct rec_poller *poller, const struct rec_pace *pace)
{
    poller->slow_turns = poller->slow_turns << 1U | (pace->slack_ms > 0 ? 1U : 0U);
    if (pace->slack_ms > 0)
        poller->minor_turns = poller->minor_turns << 1U | (pace->is_minor ? 1U : 0U);
}

/* An exchange that seems longer than any can be was mixed with noise. */
static bool is_timed(const struct rec_poller *poller)
{
    return !poller->is_urgent && poller->bytes_expected > 0 &&
           poller->bytes_expected <= LONGEST_EXCHANGE_BYTES;
}

static void await_reply(struct rec_poller *poller, struct polled_unit *unit, int64_t now_ms)
{
    poller->count_received = false;
    poller->receiver.length = 0;
    poller->asked_ms = now_ms;
    poller->deadline_ms =
        now_ms + poller->make->reply_ms + wire_time_us(LONGEST_EXCHANGE_BYTES, poller->baud) / 1000;
    poller->last_deadline_ms = poller->deadline_ms;
    poller->bytes_heard = 0;
    poller->came_in_pieces = false;

    /* Just after a time-out, the bytes that come may be a late reply's. */
    poller->bytes_expected =
        poller->free_at_ms > poller->timed_out_ms ? unit->exchange_bytes[poller->query] : 0;
    if (is_timed(poller))
        poller->allowed_latency_ms = rec_latency_allow_ms(&unit->latency, now_ms);
}

size_t rec_poller_request(struct rec_poller *poller, int64_t now_ms, uint8_t bytes[REC_MAX_FRAME])
{
    rec_poller_watch(poller, now_ms);
    if (poller->address != 0 || now_ms < poller->free_at_ms)
        return 0;

    struct rec_choice next = rec_schedule_choose(poller, now_ms);

    if (next.address == 0)
        return 0;

    struct polled_unit *unit = unit_at(poller, next.address);

    poller->is_urgent = unit->due_ms[next.query] <= LONG_AGO_MS;
    note_request(unit, next.query, now_ms);
    note_turn(poller, &rec_paces[next.query]);
    poller->address = next.address;
    poller->query = next.query;
    poller->argument = unit->arguments[next.query];
    await_reply(poller, unit, now_ms);

    struct rec_frame frame = request_frame(poller);

    poller->request_bytes = frame.length + REC_OVERHEAD;
    return rec_frame_encode(&frame, bytes);
}

static int echo_bytes(const struct rec_poller *poller)
{
    return poller->line_echoes ? poller->request_bytes : 0;
}

/* The request and its reply take this long on the wire. */
static int64_t exchange_us(const struct rec_poller *poller)
{
    int bytes = poller->request_bytes + poller->bytes_expected - echo_bytes(poller);

    return wire_time_us((size_t)bytes, poller->baud);
}

int64_t rec_poller_remaining_us(const struct rec_poller *poller, int64_t now_ms)
{
    int missing = poller->bytes_expected - poller->bytes_heard;

    if (poller->address == 0 || !is_timed(poller) || missing <= 0)
        return 0;

    /* Once the reply has begun, the unit's latency is over. */
    int64_t end_us =
        poller->bytes_heard > echo_bytes(poller)
            ? 1000 * poller->heard_ms + wire_time_us((size_t)missing, poller->baud)
            : 1000 * (poller->asked_ms + poller->allowed_latency_ms) + exchange_us(poller);

    return end_us > 1000 * now_ms ? end_us - 1000 * now_ms : 0;
}

int64_t rec_poller_wake_ms(const struct rec_poller *poller)
{
    if (poller->address != 0)
        return poller->deadline_ms;

    int64_t due_ms = rec_schedule_next_due_ms(poller);

    return due_ms > poller->free_at_ms ? due_ms : poller->free_at_ms;
}

static bool shows_sag(const struct rec_poller *poller, const struct reading *reading)
{
    for (int index = 0; index < reading->count && index < MAX_CELLS_PER_UNIT; index++) {
        if (reading->quantity == QUANTITY_CELLS &&
            is_below(reading->values[index], poller->critical_min_v))
            return true;
    }
    return false;
}

/*
 * A short circuit pulls the cells down too. Opening for those would end the current unseen, so that
 * nothing latched and the contactors closed on the short again.
 */
void rec_poller_repeat(struct rec_poller *poller, const struct reading *reading)
{
    for (enum rec_query_id query = 0; query < REC_QUERY_COUNT; query++) {
        if (rec_queries[query].quantity == reading->quantity)
            unit_at(poller, reading->address)->due_ms[query] = LONG_AGO_MS;
    }

    if (reading->quantity == QUANTITY_CURRENT || shows_sag(poller, reading)) {
        int shunt = (poller->shunts & BIT(reading->address)) != 0 ? reading->address : 1;

        unit_at(poller, shunt)->due_ms[REC_LCD1] = LONG_AGO_MS - 1;
    }
}

void rec_poller_order(struct rec_poller *poller, int address, enum rec_query_id order, int argument)
{
    struct polled_unit *unit = unit_at(poller, address);

    if ((unit->ordered & BIT(order)) && unit->arguments[order] == argument)
        return;

    unit->ordered |= BIT(order);
    unit->arguments[order] = argument;

    /* A contactor does not wait behind anything. */
    unit->due_ms[order] = order == REC_TYCO ? LONG_AGO_MS : poller->free_at_ms;
}

void rec_poller_pass_on(struct rec_poller *poller, enum rec_query_id setting, const char *text)
{
    if (strcmp(poller->passed[setting], text) == 0)
        return;

    text_format(poller->passed[setting], sizeof poller->passed[setting], "%s", text);
    for (int address = 1; address <= poller->unit_count; address++) {
        struct polled_unit *unit = unit_at(poller, address);

        /* Counting them tells the answer to an older value from the answer to this one. */
        unit->ordered |= BIT(setting);
        unit->arguments[setting]++;
        unit->due_ms[setting] = poller->free_at_ms;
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
        rec_poller_scan_again(poller, now_ms);

    unit->in_step = true;
    unit->owed = unit->fence_tries > 1 ? BIT(unit->fence) : 0;
    unit->due_ms[REC_CELL] = LONG_AGO_MS;
}

static bool completes_reply(struct rec_poller *poller, const struct rec_frame *frame)
{
    /* This also drops the echo of the request, and whatever another unit says late. */
    if (frame->destination != REC_CLIENT_ADDRESS || frame->sender != poller->address)
        return false;

    if (poller->query >= REC_FIRST_ORDER)
        return rec_frame_is_text(frame, "SET") || rec_frame_is_text(frame, "ERROR1");
    if (poller->count_received && rec_data_fits(poller->query, frame))
        return true;

    poller->count_received = rec_frame_is_text(frame, rec_queries[poller->query].count);
    return false;
}

static void note_order_reply(struct rec_poller *poller, const struct rec_frame *reply)
{
    struct polled_unit *unit = unit_at(poller, reply->sender);

    if (poller->query >= REC_FIRST_PASSED && poller->argument == unit->arguments[poller->query])
        unit->ordered &= ~BIT(poller->query);

    if (poller->query == REC_TYCO) {
        poller->strings_closed &= ~BIT(reply->sender);
        if (poller->argument != 0 && rec_frame_is_text(reply, "SET")) {
            poller->strings_closed |= BIT(reply->sender);
            unit->closed_ms = poller->asked_ms;
        }
    }
}

/*
 * Once a whole reply's worth of bytes has made no reply, it was damaged. On a full bus, sitting out
 * the time-out for each of those would starve units until they counted as silent.
 */
static bool take_byte(struct rec_poller *poller, uint8_t byte, int64_t now_ms,
                      struct rec_frame *frame)
{
    bool is_frame = rec_receive(&poller->receiver, byte, frame);

    if (poller->bytes_heard > 0 && now_ms > poller->heard_ms)
        poller->came_in_pieces = true;
    poller->heard_ms = now_ms;
    poller->bytes_heard++;
    if (is_frame && frame->sender == REC_CLIENT_ADDRESS)
        poller->line_echoes = true;
    if (is_frame && frame->destination == REC_CLIENT_ADDRESS && frame->sender != poller->address) {
        poller->bytes_expected = 0;
        poller->deadline_ms = poller->last_deadline_ms;
    }
    if (poller->bytes_expected > 0 && poller->bytes_heard >= poller->bytes_expected)
        poller->deadline_ms = earlier(poller->last_deadline_ms, now_ms + QUIET_LINE_MS);
    return is_frame && completes_reply(poller, frame);
}

/* The host's timer rounds the time on the wire up to whole milliseconds. */
static void learn_latency(const struct rec_poller *poller, struct polled_unit *unit, int64_t now_ms)
{
    int64_t wire_ms = (exchange_us(poller) + 999) / 1000;

    if (is_timed(poller) && poller->bytes_heard == poller->bytes_expected)
        rec_latency_learn(&unit->latency, poller->allowed_latency_ms,
                          now_ms - poller->asked_ms - wire_ms, poller->came_in_pieces);
}

bool rec_poller_receive(struct rec_poller *poller, uint8_t byte, int64_t now_ms,
                        struct reading *reading)
{
    struct rec_frame frame;

    if (poller->address == 0 || !take_byte(poller, byte, now_ms, &frame))
        return false;

    struct polled_unit *unit = unit_at(poller, frame.sender);

    learn_latency(poller, unit, now_ms);
    unit->exchange_bytes[poller->query] = poller->bytes_heard;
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
        unit->retries_end_ms = now_ms + poller->unit_timeout_ms;

    if (poller->query >= REC_FIRST_ORDER) {
        note_order_reply(poller, &frame);
        return false;
    }
    *reading = rec_decode(poller->query, &frame);
    return true;
}

struct roll_call rec_poller_roll_call(const struct rec_poller *poller)
{
    struct roll_call roll_call = {.present = poller->present, .finished = poller->unscanned == 0};

    for (int address = 1; address <= poller->unit_count; address++) {
        if (!(poller->present & BIT(address)) && !rec_schedule_is_dead(poller, address))
            roll_call.finished = false;
    }
    return roll_call;
}

#define QUERY_NAMES NAMES_IN(rec_queries, REC_QUERY_COUNT, .instruction)

/* Format 1 says only whether the unit may still owe a reply. If so, that costs one request. */
static void load_format_1(const struct archive *archive, struct polled_unit *unit)
{
    bool fence_is_lcd3 = false;

    KEEP_AS(archive, FOR_RUN, "is_clean", unit->in_step);
    KEEP_AS(archive, FOR_RUN, "fence_is_lcd3", fence_is_lcd3);
    unit->fence = fence_is_lcd3 ? REC_LCD3 : REC_LCD1;
    unit->fence_tries = 1;
}

static void keep_unit(const struct archive *archive, struct polled_unit *unit, bool is_configured)
{
    if (archive_loads(archive, FOR_RUN))
        load_format_1(archive, unit);

    KEEP_ENUM(archive, FOR_RUN, unit, fence, QUERY_NAMES);
    KEEP_SET(archive, FOR_RUN, unit, owed, QUERY_NAMES);
    KEEP_SET(archive, FOR_RUN, unit, missed, QUERY_NAMES);
    KEEP_SET(archive, FOR_RUN, unit, ordered, QUERY_NAMES);
    KEEP(archive, FOR_RUN, unit, in_step);
    KEEP(archive, FOR_RUN, unit, fence_tries);
    KEEP(archive, FOR_RUN, unit, closed_ms);
    KEEP(archive, FOR_RUN, unit, tried_ms);
    KEEP_AS(archive, FOR_RUN, "patience_ends_ms", unit->retries_end_ms);
    KEEP_AS(archive, FOR_RUN, "latency_ms", unit->latency.learned_ms);
    KEEP_AS(archive, FOR_RUN, "remeasure_ms", unit->latency.remeasure_ms);
    for (int query = 0; query < REC_QUERY_COUNT; query++) {
        const struct archive *group = GROUP(archive, rec_queries[query].instruction);

        if (!archive_holds(group, is_configured || query == (int)unit->fence))
            continue;
        KEEP_AS(group, FOR_RUN, "due_ms", unit->due_ms[query]);
        KEEP_AS(group, FOR_RUN, "argument", unit->arguments[query]);
        KEEP_AS(group, FOR_RUN, "exchange_bytes", unit->exchange_bytes[query]);
    }
}

static void keep_exchange(const struct archive *archive, struct rec_poller *poller)
{
    KEEP_WITHIN(archive, FOR_RUN, poller, address, 0, MAX_UNITS);
    KEEP_ENUM(archive, FOR_RUN, poller, query, QUERY_NAMES);
    KEEP(archive, FOR_RUN, poller, argument);
    KEEP(archive, FOR_RUN, poller, count_received);
    KEEP(archive, FOR_RUN, poller, deadline_ms);
    KEEP(archive, FOR_RUN, poller, last_deadline_ms);
    KEEP(archive, FOR_RUN, poller, asked_ms);
    KEEP(archive, FOR_RUN, poller, heard_ms);
    KEEP(archive, FOR_RUN, poller, allowed_latency_ms);
    KEEP(archive, FOR_RUN, poller, came_in_pieces);
    KEEP(archive, FOR_RUN, poller, bytes_heard);
    KEEP(archive, FOR_RUN, poller, bytes_expected);
    KEEP(archive, FOR_RUN, poller, request_bytes);
    KEEP(archive, FOR_RUN, poller, is_urgent);
    rec_receiver_keep(GROUP(archive, "receiver"), &poller->receiver);
}

void rec_poller_keep(const struct archive *archive, struct rec_poller *poller)
{
    DERIVE(archive, poller->make);
    DERIVE(archive, poller->unit_count);
    DERIVE(archive, poller->shunts);
    DERIVE(archive, poller->baud);
    DERIVE(archive, poller->gap_ms);
    DERIVE(archive, poller->unit_timeout_ms);
    DERIVE(archive, poller->critical_min_v);
    DERIVE(archive, poller->passed_revision);
    KEEP(archive, FOR_RUN, poller, present);
    KEEP(archive, FOR_RUN, poller, unscanned);
    KEEP(archive, FOR_RUN, poller, strings_closed);
    KEEP(archive, FOR_RUN, poller, line_echoes);
    KEEP(archive, FOR_RUN, poller, slow_turns);
    KEEP(archive, FOR_RUN, poller, minor_turns);
    KEEP(archive, FOR_RUN, poller, free_at_ms);
    KEEP(archive, FOR_RUN, poller, timed_out_ms);
    KEEP(archive, FOR_RUN, poller, probed_ms);
    KEEP(archive, FOR_RUN, poller, dead_retry_ms);
    KEEP(archive, FOR_RUN, poller, replies);
    KEEP(archive, FOR_RUN, poller, timeouts);
    keep_exchange(GROUP(archive, "exchange"), poller);
    for (int query = 0; query < REC_QUERY_COUNT; query++)
        KEEP_TEXT(GROUP(archive, "passed"), FOR_RUN, rec_queries[query].instruction,
                  poller->passed[query]);
    for (int address = 1; address <= MAX_UNITS; address++)
        keep_unit(ITEM(archive, address), unit_at(poller, address), address <= poller->unit_count);
}
