/* The group `charger`. src/core/settings/rows/charger.def says what each field means. */
#pragma once

#include "bmsd/core/settings/groups/common.h"
#include "bmsd/core/settings/groups/frames.h"

enum {
    MAX_CHARGERS = 3
};

enum charger_id {
    CHARGER_NONE,
    CHARGER_ELCON,
    CHARGER_BRUSA_NLG5,
    CHARGER_ZIVAN,
    CHARGER_PIKTRONIK,
    CHARGER_CUSTOM,
    CHARGER_ID_COUNT,
};

struct charger_settings {
    int protocol;
    struct can_settings can;
    int count;
    double max_a;
    double current_share;
    struct custom_frames frames;

    double mains_a;
    double mains_v;
    int phases;
    double efficiency;
    bool request_mains;

    char pilot_chip[PATH_SIZE];
    int pilot_line;
    bool pilot_active_low;
};
