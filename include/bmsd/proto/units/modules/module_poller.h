/*
 * The state of the poller that all makes of module share. The modules take turns, and in its turn a
 * module is asked each query of its driver. A lost reply is asked for again once; a module that has
 * then still not answered gets one try a round, so that it costs the others no more than a live
 * one.
 */
#pragma once

#include "bmsd/proto/units/modules/module.h"

struct polled_module {
    struct module module;
    int failures;      /* in a row */
    unsigned answered; /* BIT(query) for each that it has ever given */
    int64_t slow_due_ms;
    int reply_bytes[MAX_QUERIES]; /* heard for its last answer on a byte transport; 0 for none */
};

struct module_turn {
    int index; /* of the module on its bus, from 0 */
    int query;
};

struct module_poller {
    struct polled_module modules[MAX_UNITS]; /* by their index on the bus */

    struct module_turn next;
    struct module_turn last;
    bool is_asking;       /* `last` is outstanding */
    bool begins_round;    /* with `next` */
    int64_t due_ms;       /* no request may go out before */
    int64_t round_due_ms; /* and no round may begin before, while all modules answer */

    /* The exchange on a byte transport. */
    int64_t deadline_ms;
    int64_t heard_ms;
    struct heard_bytes heard;

    struct roll_call roll_call;
    uint64_t replies;
    uint64_t timeouts; /* lost, garbled or refused, from modules that had answered before */
};
