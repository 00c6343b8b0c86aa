#include "bmsd/core/ramp.h"

#include <math.h>

/* From 100 A to 1 A in 46 s. It rises five times slower, so that a lagging inverter cannot ring. */
#define FALL_PER_S 0.10
#define RISE_PER_S 0.02

double ramp_move(double limit_a, enum ramp_way way, int64_t elapsed_ms, double floor_a,
                 double highest_a)
{
    static const double rates_per_s[] = {[RAMP_DOWN] = -FALL_PER_S, [RAMP_UP] = RISE_PER_S};

    /* A step after a long pause says nothing about the time in between. */
    double elapsed_s = fmin((double)elapsed_ms / 1000, 1);

    return clamp(limit_a * exp(rates_per_s[way] * elapsed_s), floor_a, highest_a);
}
