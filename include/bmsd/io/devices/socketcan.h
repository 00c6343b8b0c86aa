/* CAN through the kernel. */
#pragma once

#include "bmsd/io/devices/serial.h"
#include "bmsd/proto/can/can.h"

/*
 * Sets the bit rate and the automatic restart after bus-off, brings the link up, and returns a
 * non-blocking socket or -1. A link that is already right is left alone, unless `flush` asks for
 * its queue to be emptied. Changing a link needs CAP_NET_ADMIN, and can block.
 */
int socketcan_open(const char *interface, int bitrate, bool flush,
                   struct problem *problem) MUST_CHECK;

/* The state of a controller that is up, in words. Returns false for any other link. */
bool socketcan_describe(const char *interface, char *text, size_t size,
                        bool *is_healthy) MUST_CHECK;

enum send_result socketcan_send(int fd, const struct can_message *message);

enum socketcan_news {
    SOCKETCAN_NOTHING, /* the queue is empty */
    SOCKETCAN_MESSAGE,
    SOCKETCAN_SENT, /* a frame of ours has been acknowledged on the wire */
    SOCKETCAN_BUS_OFF,
    SOCKETCAN_RESTARTED,
    SOCKETCAN_OTHER,
    SOCKETCAN_GONE,
};

enum socketcan_news socketcan_receive(int fd, struct can_message *message) MUST_CHECK;
