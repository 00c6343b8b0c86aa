/* Sends the inverter one frame in each slot. */
#pragma once

#include "bmsd/daemon/can_bus.h"
#include "bmsd/proto/inverter_schedule.h"

struct inverter_link {
    const struct core *core;
    struct can_bus *bus; /* NULL where there is no inverter */
    struct inverter_schedule schedule;
    ev_timer slot;
    int64_t sent_ms;
    int64_t heard_ms;
};

void inverter_link_start(struct inverter_link *link, const struct core *core, struct can_bus *bus);

/* Takes any frame from its bus. */
void inverter_link_receive(struct inverter_link *link, const struct can_message *message);

/* Whether the limits went out within `age_ms`. If not, they take the next slot. */
bool inverter_link_freshen(struct inverter_link *link, int64_t age_ms, int64_t now_ms);
