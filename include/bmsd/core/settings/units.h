/* The group `units`. src/core/settings/units.def says what each field means. */
#pragma once

#include "bmsd/core/settings/common.h"

enum unit_protocol {
    UNIT_PROTOCOL_REC,
};

struct units_settings {
    int protocol;
    char device[PATH_SIZE];
    int baud;
    int count;
    struct per_unit cells;
    struct per_unit sensors;
    bool kernel_rs485;
    bool control;
    double shunt_coefficient;
    int gap_ms;
    double timeout_s;
    double max_temperature_c;
    double temperature_hysteresis_c;
};
