#include "bmsd/core/base/basics.h"

#include <math.h>

/* Units send binary32, in which 2.8 is 2.79999995. This is far less than any of them resolves. */
static double rounding(double threshold)
{
    return isfinite(threshold) ? 1e-7 * fabs(threshold) + 1e-6 : 0;
}

bool is_above(double value, double threshold)
{
    return value > threshold + rounding(threshold);
}

bool is_below(double value, double threshold)
{
    return value < threshold - rounding(threshold);
}

double clamp(double value, double lowest, double highest)
{
    return fmin(fmax(value, lowest), highest);
}
