/* The far end of one of bmsd's devices: a pty that stands in for an adapter, or a CAN socket. */
#pragma once

#include "bmsd/core/base/text.h"
#include "bmsd/proto/can/slcan.h"

struct endpoint {
    int fd;           /* -1 while closed */
    int held_fd;      /* the pty's other side, so that it survives bmsd closing it */
    const char *link; /* NULL for a CAN socket */

    struct slcan_receiver receiver;
};

#define CLOSED_ENDPOINT ((struct endpoint){.fd = -1, .held_fd = -1})

/* Makes a pty, and `link` a symbolic link to it. Replaces nothing but an earlier such link. */
bool endpoint_open_pty(struct endpoint *endpoint, const char *link, int baud,
                       struct problem *problem) MUST_CHECK;

bool endpoint_open_socketcan(struct endpoint *endpoint, const char *interface, int bitrate,
                             struct problem *problem) MUST_CHECK;

void endpoint_close(struct endpoint *endpoint);

/* Neither waits. What does not fit is lost, as on a wire that nobody listens to. */
void endpoint_send_bytes(const struct endpoint *endpoint, const void *bytes, size_t length);
void endpoint_send_can(const struct endpoint *endpoint, const struct can_message *message);

/* Returns false when there is no whole frame for now. */
bool endpoint_receive_can(struct endpoint *endpoint, struct can_message *message);
