/* The group `units`. src/core/settings/rows/units.def says what each field means. */
#pragma once

#include "bmsd/core/settings/groups/common.h"

/* All but the first are battery modules on Modbus RTU, with switches of their own. */
enum unit_protocol {
    UNIT_PROTOCOL_REC,
    UNIT_PROTOCOL_SEPLOS_V3,
    UNIT_PROTOCOL_JK_PB,
    UNIT_PROTOCOL_PACE,
    UNIT_PROTOCOL_EG4_LL,
    UNIT_PROTOCOL_COUNT,
};

struct units_settings {
    int protocol;
    char device[PATH_SIZE];
    int baud;
    int count;
    struct per_unit addresses;
    int min_count;
    struct per_unit board_a;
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
