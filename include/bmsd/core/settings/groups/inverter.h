/* The group `inverter`. src/core/settings/rows/inverter.def says what each field means. */
#pragma once

#include "bmsd/core/settings/groups/common.h"
#include "bmsd/core/settings/groups/frames.h"

struct inverter_settings {
    char protocol[NAME_SIZE];
    struct can_settings can;
    bool extended_ids;
    int count;
    double max_charge_a;
    double max_discharge_a;
    char name[16 + 1];
    char serial[16 + 1];
    int modules;
    struct custom_frames frames;

    /* Where the sources of a protocol disagree. */
    bool pad_frames;
    bool extra_frames;
    bool only_when_asked;
    double voltage_step_v;
    int energy_step_wh;
    bool remaining_capacity;
    double least_limit_a;
    bool swap_alarms;
    bool imbalance_flag;
    int force_charge_bit;
    int address;
    bool positive_discharge_limit;
    bool reverse_current;
    bool swap_states;
    int first_number;
    int battery_type;
    int master_code;
    bool module_bitmap;
};
