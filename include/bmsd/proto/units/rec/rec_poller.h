/*
 * The master of the RS-485 bus: scans for units, then decides what to ask next and which bytes
 * answer it. docs/architecture.md explains the schedule and how late replies are kept out.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/proto/units/driver.h"
#include "bmsd/proto/units/rec/rec_latency.h"
#include "bmsd/proto/units/rec/rec_query.h"

enum {
    REC_ARGUMENT_SIZE = 16,
    /* A unit lets go after 5 s. An order sent later than this might close it again, unchecked. */
    REC_CONTACTOR_LAPSES_MS = 4800,
};

struct polled_unit {
    bool in_step; /* its next reply of the expected shape is the answer to the next request */

    /* While it is not: the query whose reply will show that all earlier ones have drained. */
    enum rec_query_id fence;
    int fence_tries;

    unsigned owed;   /* BIT(query) for each that may still be answered late */
    unsigned missed; /* BIT(query) for each whose last request went unanswered */
    int64_t due_ms[REC_QUERY_COUNT];
    unsigned ordered;                    /* BIT(query) for each order that is to be sent */
    int arguments[REC_QUERY_COUNT];      /* of those that stand */
    int exchange_bytes[REC_QUERY_COUNT]; /* heard in its last good one, with any echo; 0 for none */
    int64_t closed_ms;                   /* when the last "TYCO 1" that it accepted was sent */
    int64_t tried_ms;
    int64_t retries_end_ms; /* until then it is retried without a pause */
    struct rec_latency latency;
};

struct rec_poller {
    const struct unit_make *make;
    int unit_count;
    unsigned shunts; /* BIT(address) for each unit that is asked for its current */
    int baud;
    int gap_ms;
    int64_t unit_timeout_ms;
    double critical_min_v;

    struct polled_unit units[MAX_UNITS]; /* by address - 1 */
    unsigned present;                    /* BIT(address) */
    unsigned unscanned;                  /* BIT(address), beyond `unit_count` */

    unsigned strings_closed; /* BIT(address) for each whose "TYCO 1" has not lapsed */
    char passed[REC_QUERY_COUNT][REC_ARGUMENT_SIZE];
    unsigned passed_revision;

    /* The one request that is outstanding; address 0 for none. */
    int address;
    enum rec_query_id query;
    int argument;
    bool count_received;
    int64_t deadline_ms;
    int64_t last_deadline_ms; /* `deadline_ms` is earlier after a damaged reply */
    int64_t asked_ms;
    int64_t heard_ms; /* of the last byte, if `bytes_heard` is not 0 */
    int allowed_latency_ms;
    bool came_in_pieces;
    int bytes_heard;
    int bytes_expected; /* 0 where that is not known */
    int request_bytes;
    bool is_urgent;
    bool line_echoes;
    struct rec_receiver receiver;

    /* A bit for each recent request, the latest lowest: was it slow? And of those, minor? */
    unsigned slow_turns;
    unsigned minor_turns;
    int64_t free_at_ms;
    int64_t timed_out_ms;
    int64_t probed_ms;
    int64_t dead_retry_ms; /* the next try at a unit that counts as dead */

    uint64_t replies;
    uint64_t timeouts; /* of units that had answered before */
};

void rec_poller_init(struct rec_poller *poller, const struct settings *settings,
                     const struct bus_settings *bus, int64_t now_ms);

/*
 * Returns the length of a request to send now, or 0. Call it after each reply, and again at
 * rec_poller_wake_ms(). A request that cannot be sent may be dropped: it will time out.
 */
size_t rec_poller_request(struct rec_poller *poller, int64_t now_ms, uint8_t bytes[REC_MAX_FRAME]);

/* Only notes a time-out and any order that lapses, which rec_poller_request() also does. */
void rec_poller_watch(struct rec_poller *poller, int64_t now_ms);

int64_t rec_poller_wake_ms(const struct rec_poller *poller);

/*
 * Just after a request or a part of its reply: how long the rest needs, with the unit's latency, so
 * that nobody need listen meanwhile. 0 where that is not known, or where a decision waits for it.
 */
int64_t rec_poller_remaining_us(const struct rec_poller *poller, int64_t now_ms);

/*
 * Takes a byte from the line. Returns true, and fills in `reading`, if it completes one. The end of
 * a damaged reply brings rec_poller_wake_ms() forward.
 */
bool rec_poller_receive(struct rec_poller *poller, uint8_t byte, int64_t now_ms,
                        struct reading *reading);

/* Has the question behind `reading` asked again before any other, but for a sag's current. */
void rec_poller_repeat(struct rec_poller *poller, const struct reading *reading);

/* Gives a unit an order that stands. A new one goes out at once. */
void rec_poller_order(struct rec_poller *poller, int address, enum rec_query_id order,
                      int argument);

/* Has a setting sent to every unit, until each has answered. */
void rec_poller_pass_on(struct rec_poller *poller, enum rec_query_id setting, const char *text);

/* The units have only now been given power, so their silence so far proves nothing. */
void rec_poller_scan_again(struct rec_poller *poller, int64_t now_ms);

struct roll_call rec_poller_roll_call(const struct rec_poller *poller);

void rec_poller_keep(const struct archive *archive, struct rec_poller *poller);
