/* The RS-485 bus: the poller's requests out, and its readings into the core. */
#pragma once

#include "bmsd/controller/messages.h"
#include "bmsd/core/base/keep.h"

struct unit_link {
    struct poller poller;
    struct unit_request request;
    int64_t due_ms; /* when the poller is next to be asked */

    /* While either is set, no new request is made. */
    bool is_paused;
    bool is_unpowered;
};

void unit_link_start(struct controller *controller);

/* Takes GOT_UNIT_BYTES, GOT_REGISTERS and GOT_TIME. */
void unit_link_take(struct controller *controller, const struct controller_input *input);

/* After each step: passes the core's orders to the poller. */
void unit_link_follow(struct controller *controller);

/* After a change at run time. The units have clocks and error logs of their own. */
void unit_link_note_change(struct controller *controller, const char *key);

void unit_link_pause(struct controller *controller, bool is_paused);

bool unit_link_next(struct controller *controller, struct effect *effect);

void unit_link_keep(const struct archive *archive, struct unit_link *link);
