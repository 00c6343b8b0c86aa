#include "bmsd/proto/units/poller_operations.h"

enum {
    TRIES = 2,
    SLOW_PERIOD_MS = 60000,
    SLOW_RETRY_MS = 10000,
};

/* The switches come first, since they say what the cells mean; and the cells before the current. */
static const enum quantity reading_order[] = {
    QUANTITY_OWN_LIMITS,   QUANTITY_OWN_ALARMS,       QUANTITY_CELLS,      QUANTITY_CURRENT,
    QUANTITY_TEMPERATURES, QUANTITY_UNIT_TEMPERATURE, QUANTITY_OWN_COUNTS,
};

static void init(struct poller *poller, int64_t now_ms)
{
    struct module_poller *state = &poller->modules;

    *state = (struct module_poller){
        .begins_round = true, .due_ms = now_ms, .round_due_ms = now_ms, .deadline_ms = now_ms};
    for (int index = 0; index < poller->bus.count; index++) {
        module_init(&state->modules[index].module, poller->bus.make, poller->driver,
                    poller->bus.first_unit + index);
        state->modules[index].slow_due_ms = now_ms;
    }
}

/* Taking turns */

static struct unit_question last_question(const struct poller *poller)
{
    struct module_turn last = poller->modules.last;

    return (struct unit_question){
        .query = &poller->driver->queries[last.query],
        .address = poller->bus.addresses[last.index],
        .cells =
            per_unit_value(&poller->settings->units.cells, poller->bus.first_unit + last.index),
    };
}

static void next_module(struct poller *poller)
{
    struct module_poller *state = &poller->modules;

    state->next = (struct module_turn){.index = (state->next.index + 1) % poller->bus.count};
    state->begins_round = state->next.index == 0;
    state->roll_call.finished = state->roll_call.finished || state->begins_round;
}

static void next_query(struct poller *poller)
{
    if (++poller->modules.next.query == (int)poller->driver->query_count)
        next_module(poller);
}

/* A later query would pass off as fresh the values that this one once gave. */
static bool counts_as_reply(const struct poller *poller, enum reply_outcome outcome)
{
    const struct module_poller *state = &poller->modules;
    const struct unit_query *query = last_question(poller).query;
    bool has_answered = (state->modules[state->last.index].answered & BIT(state->last.query)) != 0;
    bool leaves_old_values = query->quantities == 0 && !query->is_slow && has_answered;

    return outcome == OUTCOME_ANSWERED || (outcome == OUTCOME_REFUSED && !leaves_old_values);
}

static void move_on(struct poller *poller, bool has_replied, int64_t now_ms)
{
    struct polled_module *polled = &poller->modules.modules[poller->modules.last.index];

    if (last_question(poller).query->is_slow) {
        polled->slow_due_ms = now_ms + (has_replied ? SLOW_PERIOD_MS : SLOW_RETRY_MS);
        next_query(poller);
    } else if (has_replied) {
        polled->failures = 0;
        next_query(poller);
    } else if (polled->failures + 1 < TRIES) {
        polled->failures++;
    } else {
        polled->failures = TRIES;
        next_module(poller);
    }
}

static void add_readings(const struct poller *poller, const struct module *module,
                         unsigned quantities, struct unit_reply *reply)
{
    for (size_t index = 0; index < LENGTH_OF(reading_order); index++) {
        if ((quantities & BIT(reading_order[index])) &&
            module_reading(module, poller->settings, reading_order[index],
                           &reply->readings[reply->count]))
            reply->count++;
    }
}

/* The module must already have taken in the answer, if there is one. */
static void end_exchange(struct poller *poller, enum reply_outcome outcome, int64_t now_ms,
                         struct unit_reply *reply)
{
    struct module_poller *state = &poller->modules;
    struct polled_module *polled = &state->modules[state->last.index];
    unsigned quantities = last_question(poller).query->quantities;

    if (outcome == OUTCOME_ANSWERED) {
        add_readings(poller, &polled->module, quantities, reply);
        polled->answered |= BIT(state->last.query);
        state->roll_call.present |= BIT(polled->module.unit);
        state->replies++;
    } else if ((state->roll_call.present & BIT(polled->module.unit)) && quantities != 0) {
        state->timeouts++;
    }

    move_on(poller, counts_as_reply(poller, outcome), now_ms);
    state->is_asking = false;
    state->due_ms = now_ms + poller->bus.gap_ms;
}

static void repeat(struct poller *poller, const struct reading *reading)
{
    poller->modules.next = poller->modules.last;
    poller->modules.begins_round = false;
}

/* Asking */

/* A round does not wait while a module is failing, since that one's time-out is running. */
static bool waits_for_round(const struct poller *poller)
{
    for (int index = 0; index < poller->bus.count; index++) {
        if (poller->modules.modules[index].failures > 0)
            return false;
    }
    return poller->modules.begins_round && poller->modules.round_due_ms > poller->modules.due_ms;
}

static int64_t wake_ms(const struct poller *poller)
{
    const struct module_poller *state = &poller->modules;

    if (state->is_asking)
        return state->deadline_ms;
    return waits_for_round(poller) ? state->round_due_ms : state->due_ms;
}

static void watch(struct poller *poller, int64_t now_ms)
{
    if (poller->modules.is_asking && now_ms >= poller->modules.deadline_ms)
        end_exchange(poller, OUTCOME_SILENT, now_ms, NULL);
}

static void take_next_turn(struct poller *poller, int64_t now_ms)
{
    struct module_poller *state = &poller->modules;
    const struct polled_module *polled = &state->modules[state->next.index];

    if (state->begins_round)
        state->round_due_ms = now_ms + poller->bus.make->least_round_ms;
    state->begins_round = false;

    /* No driver ends with a slow query, so this stays with the same module. */
    while (poller->driver->queries[state->next.query].is_slow &&
           (polled->failures > 0 || now_ms < polled->slow_due_ms))
        next_query(poller);

    state->last = state->next;
    state->is_asking = true;
    state->heard.length = 0;
}

static bool request(struct poller *poller, int64_t now_ms, struct unit_request *next)
{
    watch(poller, now_ms);
    if (now_ms < wake_ms(poller))
        return false;
    take_next_turn(poller, now_ms);

    struct unit_question question = last_question(poller);

    /* The host times a Modbus read out by itself. */
    if (next->is_modbus_read) {
        next->read = modbus_request_for(question.query, question.address);
        poller->modules.deadline_ms = FAR_AHEAD_MS;
    } else {
        next->length = poller->driver->bytes->encode(&question, next->bytes);
        poller->modules.deadline_ms =
            now_ms + unit_reply_timeout_ms(poller->bus.make, poller->bus.baud);
    }
    return true;
}

/* Listening */

static void take_registers(struct poller *poller, const struct modbus_answer *answer,
                           int64_t now_ms, struct unit_reply *reply)
{
    struct module_poller *state = &poller->modules;
    struct unit_question question = last_question(poller);
    struct modbus_request read = modbus_request_for(question.query, question.address);

    if (!state->is_asking)
        return;
    if (answer->outcome == OUTCOME_ANSWERED)
        module_take_registers(&state->modules[state->last.index].module, &read, answer->data);
    end_exchange(poller, answer->outcome, now_ms, reply);
}

/* Some makes send empty frames after those that were wanted. The gap begins after the last. */
static void restart_gap(struct poller *poller, int64_t now_ms)
{
    if (now_ms < poller->modules.deadline_ms)
        poller->modules.due_ms = now_ms + poller->bus.gap_ms;
}

static void take_byte(struct poller *poller, uint8_t byte, int64_t now_ms, struct unit_reply *reply)
{
    struct module_poller *state = &poller->modules;
    struct polled_module *polled = &state->modules[state->last.index];
    struct unit_question question = last_question(poller);

    if (!state->is_asking) {
        restart_gap(poller, now_ms);
        return;
    }

    enum reply_outcome outcome = unit_driver_hear(poller->driver, &question, &state->heard, byte);

    state->heard_ms = now_ms;
    if (outcome == OUTCOME_ANSWERED) {
        module_take_bytes(&polled->module, &question, &state->heard);
        polled->reply_bytes[state->last.query] = (int)state->heard.length;
    }
    if (outcome != OUTCOME_SILENT)
        end_exchange(poller, outcome, now_ms, reply);
}

/* A module's latency is not known, so the rest begins only with its reply. */
static int64_t rest_us(const struct poller *poller, int64_t now_ms)
{
    const struct module_poller *state = &poller->modules;
    int heard = (int)state->heard.length;
    int missing = state->modules[state->last.index].reply_bytes[state->last.query] - heard;

    if (!state->is_asking || heard == 0 || missing <= 0)
        return 0;

    int64_t left_us =
        wire_time_us((size_t)missing, poller->bus.baud) - 1000 * (now_ms - state->heard_ms);

    return left_us > 0 && now_ms + left_us / 1000 + 1 < state->deadline_ms ? left_us : 0;
}

static struct poller_status status(const struct poller *poller)
{
    const struct module_poller *state = &poller->modules;

    return (struct poller_status){
        .roll_call = state->roll_call,
        .replies = state->replies,
        .timeouts = state->timeouts,
        .is_asking = state->is_asking,
    };
}

/* Lifetimes */

/* Queries go by their place in the driver. With a driver of another length, a turn begins anew. */
static void keep_turns(const struct archive *archive, struct poller *poller)
{
    struct module_poller *state = &poller->modules;
    int query_count = (int)poller->driver->query_count;
    int kept_count = query_count;

    KEEP_AS(archive, FOR_RUN, "query_count", kept_count);
    if (kept_count != query_count || !archive_takes(archive, FOR_RUN))
        return;

    keep_within(GROUP(archive, "next_query"), FOR_RUN, &state->next.query, 0, query_count - 1);
    keep_within(GROUP(archive, "last_query"), FOR_RUN, &state->last.query, 0, query_count - 1);
    keep_within(GROUP(archive, "last_index"), FOR_RUN, &state->last.index, 0,
                poller->bus.count - 1);
    KEEP(archive, FOR_RUN, state, is_asking);
    KEEP(archive, FOR_RUN, state, deadline_ms);
    KEEP(archive, FOR_RUN, state, heard_ms);
    KEEP_AS(archive, FOR_RUN, "heard_length", state->heard.length);
    KEEP_BYTES(archive, &state->heard, bytes);
    if (state->heard.length > sizeof state->heard.bytes)
        state->heard.length = 0;

    for (int index = 0; index < poller->bus.count; index++) {
        struct polled_module *polled = &state->modules[index];

        KEEP(ITEM(archive, index), FOR_RUN, polled, answered);
        KEEP_BYTES(ITEM(archive, index), polled, reply_bytes);
    }
}

static void keep(const struct archive *whole, struct poller *poller)
{
    const struct archive *archive = GROUP(whole, "modbus");
    struct module_poller *state = &poller->modules;
    int next_unit = state->next.index + 1;

    keep_within(GROUP(archive, "next_unit"), FOR_RUN, &next_unit, 1, poller->bus.count);
    CLAIM(archive, FOR_RUN, state->next.index);
    state->next.index = next_unit - 1;

    KEEP(archive, FOR_RUN, state, begins_round);
    KEEP(archive, FOR_RUN, state, due_ms);
    KEEP(archive, FOR_RUN, state, round_due_ms);
    KEEP_AS(archive, FOR_RUN, "present", state->roll_call.present);
    KEEP_AS(archive, FOR_RUN, "scan_finished", state->roll_call.finished);
    KEEP(archive, FOR_RUN, state, replies);
    KEEP(archive, FOR_RUN, state, timeouts);
    keep_turns(GROUP(archive, "turns"), poller);
    for (int index = 0; index < poller->bus.count; index++) {
        const struct archive *item = ITEM(archive, poller->bus.first_unit + index);
        struct polled_module *polled = &state->modules[index];

        KEEP(item, FOR_RUN, polled, failures);
        KEEP(item, FOR_RUN, polled, slow_due_ms);
        module_keep(item, &polled->module);
    }
}

const struct poller_operations module_operations = {
    .init = init,
    .watch = watch,
    .request = request,
    .wake_ms = wake_ms,
    .rest_us = rest_us,
    .take_byte = take_byte,
    .take_registers = take_registers,
    .repeat = repeat,
    .status = status,
    .keep = keep,
};
