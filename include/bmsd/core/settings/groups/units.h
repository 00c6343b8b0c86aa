/* The group `units`. src/core/settings/rows/units.def says what each field means. */
#pragma once

#include "bmsd/core/settings/groups/common.h"

struct units_settings {
    int protocol; /* a row of unit_makes.def */
    char device[PATH_SIZE];
    int baud;
    int count;
    struct per_unit addresses;
    int min_count;
    struct per_unit board_a;
    struct per_unit cells;
    struct per_unit sensors;
    int spare_sensors;
    bool kernel_rs485;
    bool control;
    double shunt_coefficient;
    bool invert_current;
    int gap_ms;
    double timeout_s;
    double ride_through_s;
    double max_temperature_c;
    double temperature_hysteresis_c;
};
