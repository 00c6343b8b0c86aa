/* Reads a charging station's control pilot from a GPIO line. */
#pragma once

#include "bmsd/daemon/devices/port.h"
#include "bmsd/proto/equipment/control_pilot.h"

/* Fill in the first three, then call pilot_input_start(). */
struct pilot_input {
    const struct settings *settings; /* NULL where there is no pilot */
    struct event_log *events;
    struct control_pilot *pilot;

    struct port port;
    ev_timer pause;
};

bool pilot_input_start(struct pilot_input *input, struct problem *problem) MUST_CHECK;
