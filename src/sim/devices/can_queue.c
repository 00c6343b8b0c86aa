#include "bmsd/sim/devices/can_queue.h"

void can_queue_put(struct can_queue *queue, struct can_message message)
{
    if (queue->count < LENGTH_OF(queue->messages))
        queue->messages[(queue->first + queue->count++) % LENGTH_OF(queue->messages)] = message;
}

bool can_queue_take(struct can_queue *queue, struct can_message *message)
{
    if (queue->count == 0)
        return false;

    *message = queue->messages[queue->first];
    queue->first = (queue->first + 1) % LENGTH_OF(queue->messages);
    queue->count--;
    return true;
}
