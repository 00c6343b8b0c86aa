/* One CAN bus, through SocketCAN or an SLCAN adapter. Nothing here waits, whatever the bus does. */
#pragma once

#include "bmsd/daemon/devices/port.h"
#include "bmsd/proto/can/slcan.h"

enum can_health {
    CAN_HEALTH_FINE,
    CAN_HEALTH_STALLED, /* frames do not get out: nothing acknowledges them */
    CAN_HEALTH_BUS_OFF,
};

/* Fill in the first five, then call can_bus_start(). */
struct can_bus {
    const struct can_settings *settings;
    int perishable_senders;
    struct event_log *events;
    void *owner;
    void (*take_message)(void *owner, const struct can_bus *bus, const struct can_message *message);

    struct port port;
    enum can_health health;
    struct stopwatch waiting; /* for a frame to get out */
    int perishables_waiting;
    bool wants_flush;
    uint64_t sent;
    uint64_t dropped;

    struct slcan_receiver receiver;
    bool line_was_cut;
    int64_t refused_ms; /* when the adapter last answered with a bell */
};

bool can_bus_start(struct can_bus *bus, struct problem *problem) MUST_CHECK;

/* Returns whether the frame was queued. One that was not is gone. */
bool can_bus_send(struct can_bus *bus, const struct can_message *message);

/* For a frame that would mislead if it arrived late: dropped unless the queue is moving. */
bool can_bus_send_perishable(struct can_bus *bus, const struct can_message *message);

/* Why frames do not get out, or NULL. */
const char *can_bus_trouble(const struct can_bus *bus);
