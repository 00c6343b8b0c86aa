/*
 * The master of a Modbus bus. The modules take turns, and in its turn a module is asked for each
 * block of its map. A lost reply is asked for again once; a module that has then still not
 * answered gets one try a round, so that it costs the others no more than a live one does.
 */
#pragma once

#include "bmsd/proto/units/modbus/modbus_map.h"
#include "bmsd/proto/units/modules/module.h"

struct polled_module {
    struct module module;
    int failures;      /* in a row */
    unsigned answered; /* BIT(block) for each that it has ever given */
    int64_t slow_due_ms;
};

struct modbus_place {
    int unit;
    size_t block;
};

struct modbus_poller {
    const struct settings *settings; /* must outlive it */
    struct polled_module modules[MAX_UNITS];

    struct modbus_place next;
    struct modbus_place last;
    int64_t due_ms; /* no request may go out before */

    struct roll_call roll_call;
    uint64_t replies;
    uint64_t timeouts; /* lost, garbled or refused, from modules that had answered before */
};

/* What one reply gives the core, in the order in which it must have it. */
struct modbus_harvest {
    int count;
    struct reading readings[QUANTITY_COUNT];
};

void modbus_poller_init(struct modbus_poller *poller, const struct settings *settings,
                        int64_t now_ms);

/* What to ask, from `due_ms` on. Each request must be followed by modbus_poller_finish(). */
struct modbus_request modbus_poller_request(struct modbus_poller *poller, int64_t now_ms);

void modbus_poller_finish(struct modbus_poller *poller, const struct modbus_answer *answer,
                          int64_t now_ms, struct modbus_harvest *harvest);

/* Has the last request made again before any other. */
void modbus_poller_repeat(struct modbus_poller *poller);
