/* The group `soc`. src/core/settings/soc.def says what each field means. */
#pragma once

#include "bmsd/core/settings/common.h"

struct soc_settings {
    double initial_percent;
    double full_hysteresis_percent;
};
