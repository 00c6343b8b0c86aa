/* The second serial port, on which bmsd answers as a REC master. */
#pragma once

#include "bmsd/controller/messages.h"
#include "bmsd/core/base/keep.h"
#include "bmsd/proto/service/rec_service.h"

struct service_port {
    struct rec_receiver receiver;
    struct rec_service service;
    size_t reply_length; /* 0 while none is due */
    uint8_t reply[REC_LONGEST_REPLY];
};

void service_port_start(struct controller *controller);
void service_port_take(struct controller *controller, uint8_t byte);
bool service_port_next(struct controller *controller, struct effect *effect);

void service_port_keep(const struct archive *archive, struct service_port *link);
