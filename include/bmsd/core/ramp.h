/* How a current limit moves at either end of the battery. REC's manual gives no rates. */
#pragma once

#include "bmsd/core/basics.h"

enum ramp_way {
    RAMP_HOLD,
    RAMP_DOWN,
    RAMP_UP,
};

/* The limit after `elapsed_ms`, kept between `floor_a` and `highest_a`. */
double ramp_move(double limit_a, enum ramp_way way, int64_t elapsed_ms, double floor_a,
                 double highest_a);
