/*
 * The master of one RS-485 bus, whatever make of unit is on it. It decides what to ask and when,
 * and turns the answers into readings. One request is outstanding at a time.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/core.h"
#include "bmsd/proto/units/modbus/modbus_map.h"
#include "bmsd/proto/units/modules/module_poller.h"
#include "bmsd/proto/units/rec/rec_poller.h"

struct unit_request {
    bool is_modbus_read; /* then the host makes the exchange, and brings back the registers */
    struct modbus_request read;
    size_t length;
    uint8_t bytes[UNIT_REQUEST_SIZE];
};

/* What one reply gives the core, in the order in which it must have it. */
struct unit_reply {
    int count;
    struct reading readings[QUANTITY_COUNT];
};

struct poller_status {
    struct roll_call roll_call;
    unsigned strings_closed; /* BIT(address) for each unit that has confirmed closing its own */
    uint64_t replies;
    uint64_t timeouts;
    bool is_asking; /* a request is outstanding */
};

struct poller {
    const struct settings *settings;
    struct bus_settings bus;
    const struct unit_driver *driver;

    /* The first is in use where the make has its own schedule, and the second otherwise. */
    union {
        struct rec_poller rec;
        struct module_poller modules;
    };
};

/* For one bus, whose units it numbers as the battery does. The settings must outlive the poller. */
void poller_init_bus(struct poller *poller, const struct settings *settings,
                     const struct bus_settings *bus, const struct unit_driver *driver,
                     int64_t now_ms);

/* The same for settings_bus() and the driver of its make. */
void poller_init(struct poller *poller, const struct settings *settings, int64_t now_ms);

/* Whether its requests are Modbus reads. The host then leaves the port's bytes to libmodbus. */
bool poller_reads_registers(const struct settings *settings);

/* Ends a request whose time is up. */
void poller_watch(struct poller *poller, int64_t now_ms);

/*
 * Returns true, and fills in the request, if one is to go out now. Bytes that cannot be sent may be
 * dropped, since they time out. A Modbus read must be followed by poller_take_registers().
 */
bool poller_request(struct poller *poller, int64_t now_ms, struct unit_request *request) MUST_CHECK;

/* When poller_watch() or poller_request() next has something to do. */
int64_t poller_wake_ms(const struct poller *poller);

/*
 * How long the rest of the reply will take to come, so that nobody need listen; or 0. Ask just
 * after a request, and after each read that has not finished the reply.
 */
int64_t poller_rest_us(const struct poller *poller, int64_t now_ms);

/* These two set `reply->count` to 0 unless they complete a reply that holds readings. */
void poller_take_byte(struct poller *poller, uint8_t byte, int64_t now_ms,
                      struct unit_reply *reply);
void poller_take_registers(struct poller *poller, const struct modbus_answer *answer,
                           int64_t now_ms, struct unit_reply *reply);

/* Has the question behind a critical reading of the last reply asked again before any other. */
void poller_repeat(struct poller *poller, const struct reading *reading);

/* The units have only now been given power, so their silence so far proves nothing. */
void poller_scan_again(struct poller *poller, int64_t now_ms);

/* After each step: turns the core's decisions into orders, for units that take them. */
void poller_follow(struct poller *poller, const struct core *core);

/* For units that take orders, which have clocks and error logs of their own. */
void poller_set_clocks(struct poller *poller, int64_t local_s);
void poller_clear_logs(struct poller *poller, bool at_next_start);

struct poller_status poller_status(const struct poller *poller);

void poller_keep(const struct archive *archive, struct poller *poller);
