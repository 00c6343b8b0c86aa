/* Frames that a simulated device has sent and nobody has fetched yet. All zeros is empty. */
#pragma once

#include "bmsd/proto/can/can.h"

struct can_queue {
    size_t first;
    size_t count;
    struct can_message messages[16];
};

/* A full queue drops the frame. */
void can_queue_put(struct can_queue *queue, struct can_message message);
bool can_queue_take(struct can_queue *queue, struct can_message *message);
