/* The limits that a simulated inverter or charger has heard. */
#pragma once

#include "bmsd/proto/can/can_protocol.h"

struct heard_limits {
    double charge_v;
    double charge_a;
    double discharge_a;
    double discharge_v;
};

/* A device that is built to the owner's frames. What they do not limit is unlimited. */
struct custom_listener {
    struct heard_limits numbers;
    bool is_stopped[DIRECTION_COUNT];
};

void custom_listener_init(struct custom_listener *listener);

/* Returns whether it is one of the owner's frames with limits, and then sets `limits`. */
bool custom_listener_receive(struct custom_listener *listener, const struct speaker *speaker,
                             const struct can_message *message, struct heard_limits *limits);

/* A 16-bit number in tenths. */
double heard_tenths(const uint8_t *bytes, bool is_big_endian);
