#include "bmsd/proto/units/modules/module_poller.h"

enum {
    TRIES = 2,
    SLOW_PERIOD_MS = 60000,
    SLOW_RETRY_MS = 10000,
};

/* The switches first, which say what the cells mean; and the cells before the current. */
static const enum quantity harvest_order[] = {
    QUANTITY_OWN_LIMITS,   QUANTITY_OWN_ALARMS,       QUANTITY_CELLS,      QUANTITY_CURRENT,
    QUANTITY_TEMPERATURES, QUANTITY_UNIT_TEMPERATURE, QUANTITY_OWN_COUNTS,
};

void modbus_poller_init(struct modbus_poller *poller, const struct settings *settings,
                        int64_t now_ms)
{
    *poller = (struct modbus_poller){.settings = settings, .next.unit = 1, .due_ms = now_ms};

    for (int unit = 1; unit <= MAX_UNITS; unit++) {
        const struct unit_make *make = unit_make_of(settings, unit);

        module_init(&poller->modules[unit - 1].module, make, unit_driver_of(make), unit);
        poller->modules[unit - 1].slow_due_ms = now_ms;
    }
}

static const struct unit_query *block_at(const struct modbus_poller *poller,
                                         struct modbus_place place)
{
    return &poller->modules[0].module.driver->queries[place.block];
}

static struct modbus_request request_at(const struct modbus_poller *poller,
                                        struct modbus_place place)
{
    return modbus_request_for(block_at(poller, place),
                              unit_wire_address(poller->settings, place.unit));
}

static void next_module(struct modbus_poller *poller)
{
    bool is_last = poller->next.unit >= poller->settings->units.count;

    poller->next = (struct modbus_place){.unit = is_last ? 1 : poller->next.unit + 1};
    poller->roll_call.finished = poller->roll_call.finished || is_last;
}

static void next_block(struct modbus_poller *poller)
{
    if (++poller->next.block == poller->modules[0].module.driver->query_count)
        next_module(poller);
}

struct modbus_request modbus_poller_request(struct modbus_poller *poller, int64_t now_ms)
{
    const struct polled_module *polled = &poller->modules[poller->next.unit - 1];

    /* No map ends with a slow block, so this stays with the same module. */
    while (block_at(poller, poller->next)->is_slow &&
           (polled->failures > 0 || now_ms < polled->slow_due_ms))
        next_block(poller);

    poller->last = poller->next;
    return request_at(poller, poller->next);
}

static void reap(const struct modbus_poller *poller, const struct module *module,
                 unsigned quantities, struct modbus_harvest *harvest)
{
    for (size_t index = 0; index < LENGTH_OF(harvest_order); index++) {
        if ((quantities & BIT(harvest_order[index])) &&
            module_reading(module, poller->settings, harvest_order[index],
                           &harvest->readings[harvest->count]))
            harvest->count++;
    }
}

/* A later block would pass off as fresh the values that this one once gave. */
static bool counts_as_reply(const struct modbus_poller *poller, enum reply_outcome outcome)
{
    const struct unit_query *block = block_at(poller, poller->last);
    unsigned answered = poller->modules[poller->last.unit - 1].answered;
    bool leaves_old_values =
        block->quantities == 0 && !block->is_slow && (answered & BIT(poller->last.block)) != 0;

    return outcome == OUTCOME_ANSWERED || (outcome == OUTCOME_REFUSED && !leaves_old_values);
}

static void move_on(struct modbus_poller *poller, bool has_replied, int64_t now_ms)
{
    struct polled_module *polled = &poller->modules[poller->last.unit - 1];

    if (block_at(poller, poller->last)->is_slow) {
        polled->slow_due_ms = now_ms + (has_replied ? SLOW_PERIOD_MS : SLOW_RETRY_MS);
        next_block(poller);
    } else if (has_replied) {
        polled->failures = 0;
        next_block(poller);
    } else if (polled->failures + 1 < TRIES) {
        polled->failures++;
    } else {
        polled->failures = TRIES;
        next_module(poller);
    }
}

void modbus_poller_finish(struct modbus_poller *poller, const struct modbus_answer *answer,
                          int64_t now_ms, struct modbus_harvest *harvest)
{
    const struct unit_query *block = block_at(poller, poller->last);
    struct modbus_request request = request_at(poller, poller->last);
    struct polled_module *polled = &poller->modules[poller->last.unit - 1];
    struct module *module = &polled->module;

    harvest->count = 0;
    if (answer->outcome == OUTCOME_ANSWERED) {
        module_take_registers(module, &request, answer->data);
        reap(poller, module, block->quantities, harvest);
        polled->answered |= BIT(poller->last.block);
        poller->roll_call.present |= BIT(module->unit);
        poller->replies++;
    } else if ((poller->roll_call.present & BIT(module->unit)) && block->quantities != 0) {
        poller->timeouts++;
    }

    move_on(poller, counts_as_reply(poller, answer->outcome), now_ms);
    poller->due_ms = now_ms + poller->settings->units.gap_ms;
}

void modbus_poller_repeat(struct modbus_poller *poller)
{
    poller->next = poller->last;
}
