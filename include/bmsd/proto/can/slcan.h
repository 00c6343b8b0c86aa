/* SLCAN, Lawicel's ASCII protocol for CAN adapters on a serial line. */
#pragma once

#include "bmsd/proto/can/can.h"

/* An adapter's answer to a line that it cannot carry out. No CR follows. */
#define SLCAN_REFUSAL '\a'

enum {
    /* "T", an ID, a length, 8 bytes, a time stamp, CR and NUL. */
    SLCAN_LINE_SIZE = 1 + 8 + 1 + 16 + 4 + 2
};

/* The device in an `interface` setting, or NULL where that names a SocketCAN interface. */
const char *slcan_device(const char *interface);

/* The commands that open an adapter at this bit rate. False if SLCAN has no code for it. */
bool slcan_open_commands(int bitrate, char line[SLCAN_LINE_SIZE]);

/* Returns the length of the line, which ends in CR. */
size_t slcan_encode(const struct can_message *message, char line[SLCAN_LINE_SIZE]);

/* All zeros is empty. */
struct slcan_receiver {
    size_t length;
    char line[SLCAN_LINE_SIZE];
};

/* Returns true if this byte completes a data frame. Anything else on the line is passed over. */
bool slcan_receive(struct slcan_receiver *receiver, uint8_t byte, struct can_message *message);
