/* The RS-485 bus: joins the poller of its protocol to a serial port and a timer. */
#pragma once

#include "bmsd/daemon/devices/port.h"
#include "bmsd/host/snapshot/archive.h"
#include "bmsd/io/devices/modbus_line.h"
#include "bmsd/proto/units/modbus/modbus_poller.h"
#include "bmsd/proto/units/rec/rec_poller.h"

/* libmodbus blocks, so each exchange is a job for a worker. All deciding stays on the loop. */
struct modbus_link {
    struct modbus_poller poller;
    struct worker worker;
    bool is_asking; /* from the request until the core has had all of its answer */

    struct {
        struct modbus_line line;
        int fd;
        struct modbus_request request;
        struct modbus_answer answer;
    } job;
};

/* Fill in the first four, then call unit_bus_start(). */
struct unit_bus {
    const struct settings *settings;
    struct event_log *events;
    void *owner;
    bool (*take_reading)(void *owner, const struct reading *reading); /* true: ask again */

    /* While either is set, no new request is made. */
    bool is_paused;
    bool is_unpowered;

    struct port port;
    ev_timer timer;

    /* Only the one for `units.protocol` does anything. */
    struct rec_poller poller;
    struct modbus_link modbus;
};

struct unit_bus_counts {
    uint64_t replies;
    uint64_t timeouts;
};

bool unit_bus_start(struct unit_bus *bus, struct problem *problem) MUST_CHECK;

/* After each step: passes the core's orders to the poller. */
void unit_bus_follow(struct unit_bus *bus, const struct core *core);

struct roll_call unit_bus_roll_call(const struct unit_bus *bus);
struct unit_bus_counts unit_bus_counts(const struct unit_bus *bus);

/* Whether no request is outstanding. */
bool unit_bus_is_idle(const struct unit_bus *bus);

/* Before its port is stopped. */
void unit_bus_stop(struct unit_bus *bus);

void unit_bus_wake_after(struct unit_bus *bus, int64_t delay_ms);

/* unit_bus_modbus.c */
bool modbus_link_start(struct unit_bus *bus, struct problem *problem) MUST_CHECK;
void modbus_link_ask_next(struct unit_bus *bus);

/* snapshot_modbus.c: the poller's and the rack's part of the snapshot. Nothing for REC units. */
void keep_modbus(struct archive archive, struct unit_bus *bus, struct rack *rack);
