/* The RS-485 bus: joins the poller to a serial port and a timer. */
#pragma once

#include "bmsd/daemon/port.h"
#include "bmsd/proto/rec_poller.h"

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
    struct rec_poller poller;
    ev_timer timer;
};

bool unit_bus_start(struct unit_bus *bus, struct problem *problem) MUST_CHECK;

/* After each step: passes the core's orders to the poller. */
void unit_bus_follow(struct unit_bus *bus, const struct core *core);
