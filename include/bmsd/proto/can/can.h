/* A classic CAN data frame, whatever carries it. */
#pragma once

#include "bmsd/core/base/basics.h"

enum {
    CAN_DATA_SIZE = 8
};

struct can_message {
    uint32_t id;
    bool extended; /* 29 bits rather than 11 */
    uint8_t length;
    uint8_t data[CAN_DATA_SIZE];
};
