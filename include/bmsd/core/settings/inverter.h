/* The group `inverter`. src/core/settings/inverter.def says what each field means. */
#pragma once

#include "bmsd/core/settings/common.h"

struct inverter_settings {
    char protocol[NAME_SIZE];
    struct can_settings can;
    int count;
    double max_charge_a;
    double max_discharge_a;
    char name[8 + 1];
    char serial[16 + 1];
    int modules;
    bool pad_frames;
};
