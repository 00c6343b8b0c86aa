/* What several groups of settings are made of. */
#pragma once

#include "bmsd/core/base/basics.h"

enum {
    PATH_SIZE = 200,
    NAME_SIZE = 32,
};

/* A number for each unit. With `count` 1, the first stands for all. */
struct per_unit {
    int count;
    int values[MAX_UNITS];
};

struct can_settings {
    char interface[PATH_SIZE]; /* a SocketCAN name, or slcan:DEVICE */
    int bitrate;
    int slcan_baud;
};
