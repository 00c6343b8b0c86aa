/*
 * How one make of unit is spoken to. Each file in src/proto/units/makes/ defines one driver, which
 * its row in core/settings/unit_makes.def names. The pollers and the doctor know no make but by
 * these.
 */
#pragma once

#include "bmsd/core/settings/unit_makes.h"
#include "bmsd/proto/units/modules/module_values.h"

enum {
    MAX_QUERIES = 8,
    UNIT_REQUEST_SIZE = 262,
    UNIT_REPLY_SIZE = 512, /* all its frames, and any echo of the request */
};

#define EVERY_QUANTITY (BIT(QUANTITY_COUNT) - 1)

struct unit_query {
    int command; /* the make's own number for it; on Modbus, the function */
    int first;   /* on Modbus, the registers or coils */
    int count;
    unsigned quantities; /* BIT(quantity) for each that it completes; if none, it may be refused */
    bool is_slow;        /* it is read now and then, and a module may do without it */
};

/* A query as it is put to one unit. */
struct unit_question {
    const struct unit_query *query;
    int address; /* on the wire */
    int cells;   /* as configured, for a reply that has a frame for every few cells */
};

enum reply_outcome {
    OUTCOME_ANSWERED,
    OUTCOME_REFUSED,
    OUTCOME_GARBLED,
    OUTCOME_SILENT,
    OUTCOME_PORT_GONE,
};

/* All that has been heard since a request went out. */
struct heard_bytes {
    size_t length;
    uint8_t bytes[UNIT_REPLY_SIZE];
};

/* For a make that libmodbus cannot read: its driver builds each request and finds its reply. */
struct byte_transport {
    /* Returns the length of the request. */
    size_t (*encode)(const struct unit_question *question, uint8_t bytes[UNIT_REQUEST_SIZE]);

    /*
     * It is called for each new byte, and returns OUTCOME_SILENT unless that byte ends the reply.
     * It must pass over noise, an echo, and late replies from other units or to other queries.
     */
    enum reply_outcome (*frame)(const struct unit_question *question,
                                const struct heard_bytes *heard);

    /* Takes the values from an answer that frame() has found, and leaves all others. */
    void (*decode)(const struct unit_question *question, const struct heard_bytes *heard,
                   struct module_values *values);
};

struct modbus_map;
struct poller_operations;

struct unit_driver {
    /* In the order of reading. There are at most MAX_QUERIES, and the last is not a slow one. */
    const struct unit_query *queries;
    size_t query_count;

    /* Exactly one of these two is set. */
    const struct modbus_map *modbus;
    const struct byte_transport *bytes;

    /* This is set only where the row has `has_own_schedule`. */
    const struct poller_operations *own_poller;

    bool hides_switches; /* they are taken to be open while a protection has tripped */
    int sure_sensors;    /* where set, further ones read a credible 0 °C if they are not fitted */

    /* For `bmsctl doctor`. The two queries may be NULL. */
    const struct unit_query *model; /* gives the values' `model` */
    const struct unit_query *bank;  /* gives VALUE_PACKS_LINKED */
    const char *setup;              /* what to check on a unit that does not answer */

    /* For its scan, where the row has `has_own_schedule`. */
    const char *maker;
    const char *cells_remedy;
};

/* `make` must be a row of unit_makes[]. */
const struct unit_driver *unit_driver_of(const struct unit_make *make);

/* Adds a byte to `heard`, and returns what the transport's frame() makes of it. */
enum reply_outcome unit_driver_hear(const struct unit_driver *driver,
                                    const struct unit_question *question, struct heard_bytes *heard,
                                    uint8_t byte);

/* How long that many bytes take on an 8N1 line. */
int64_t wire_time_us(size_t bytes, int baud);

/* How long a byte transport waits for a reply, from the moment at which the request is sent. */
int64_t unit_reply_timeout_ms(const struct unit_make *make, int baud);
