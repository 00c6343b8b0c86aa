/* The group `prohelion`. src/core/settings/rows/prohelion.def says what each field means. */
#pragma once

#include "bmsd/core/settings/groups/common.h"

enum charge_method {
    CHARGE_METHOD_NONE,
    CHARGE_METHOD_EVSE,
    CHARGE_METHOD_EXTERNAL,
};

struct prohelion_settings {
    struct can_settings can;
    int base_id;
    int controls_id;
    double timeout_s;
    int serial;
    bool cell_frames;
    double balance_hysteresis_v;
    bool standalone;
    double soc_step_percent;
    int charge_method;
};
