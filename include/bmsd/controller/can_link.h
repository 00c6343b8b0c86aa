/* Whether frames get out on each CAN bus. A bus is named by any of its users. */
#pragma once

#include "bmsd/controller/messages.h"
#include "bmsd/core/base/keep.h"

enum can_health {
    CAN_HEALTH_FINE,
    CAN_HEALTH_STALLED, /* frames do not get out: nothing acknowledges them */
    CAN_HEALTH_BUS_OFF,
};

struct can_link {
    enum can_user first_user; /* the one whose link holds the rest; CAN_USER_COUNT for no bus */

    enum can_health health;
    struct stopwatch waiting; /* for a frame to get out */
    int perishables_waiting;
    bool is_flush_due;
    uint64_t sent;
    uint64_t dropped;

    /* The frame that the host has yet to answer for. */
    enum can_user sender;
    bool is_perishable;
};

void can_links_start(struct controller *controller);

/* NULL where the configuration has no such user. */
const struct can_link *can_link_of(const struct controller *controller, enum can_user user);

/* Whether that is the user's bus. */
bool can_link_is_on(const struct controller *controller, enum can_user user, enum device device);

bool can_link_is_open(const struct controller *controller, enum can_user user);

/* Makes an effect of `effect->frame`. Returns false if the frame has to be dropped instead. */
bool can_link_send(struct controller *controller, enum can_user user, struct effect *effect);

/* For a frame that would mislead if it arrived late: it is dropped unless the queue is moving. */
bool can_link_send_perishable(struct controller *controller, enum can_user user,
                              struct effect *effect);

/* Takes what becomes of frames and of the bus. */
void can_link_take(struct controller *controller, const struct controller_input *input);

bool can_links_next(struct controller *controller, struct effect *effect);

/* Why that user's frames do not get out, or NULL. */
const char *can_link_trouble(const struct controller *controller, enum can_user user);

void can_links_keep(const struct archive *archive, struct controller *controller);
