/* The group `soc`. src/core/settings/rows/soc.def says what each field means. */
#pragma once

#include "bmsd/core/settings/groups/common.h"

enum {
    CURVE_TEXT_SIZE = 360
};

enum soc_method {
    SOC_METHOD_MODEL,
    SOC_METHOD_REC,
};

struct soc_settings {
    int method;
    char curve[CURVE_TEXT_SIZE];
    double initial_percent;
    double full_hysteresis_percent;
};
