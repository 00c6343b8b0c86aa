#include "bmsd/core/faults/overload.h"

#include <math.h>

/* The curve levels out at this time, which a motor's start does not reach. */
#define SHORTEST_MS 1200.0

/* A stated peak may be exceeded by this much, for the errors of the shunt and of the drive. */
#define PEAK_MARGIN 1.1

/* Charge that has gone into a frozen cell stays there, so a pause takes back only this share. */
#define SLOWEST_FORGIVING 0.05

static double squared(double value)
{
    return value * value;
}

/* Heat goes with the square of the current. */
static double borne_ms(const struct overload_curve *curve)
{
    if (curve->knee_a == 0)
        return OVERLOAD_MS;

    double usual_ms =
        SHORTEST_MS + (OVERLOAD_MS - SHORTEST_MS) * squared(curve->knee_a / curve->flow_a);
    double peak_ms = 1000 * curve->peak_s * squared(PEAK_MARGIN * curve->peak_a / curve->flow_a);

    return fmin(fmax(usual_ms, peak_ms), OVERLOAD_MS);
}

/* A conductor cools the faster, the less it carries. */
static double forgiving_rate(const struct overload_curve *curve)
{
    if (curve->knee_a == 0)
        return SLOWEST_FORGIVING;
    return fmax(1 - squared(fmax(curve->flow_a, 0) / curve->knee_a), SLOWEST_FORGIVING);
}

static void follow_knee(struct overload *overload, double knee_a, int64_t now_ms)
{
    stopwatch_follow(&overload->knee_fell, knee_a < overload->knee_a, now_ms);
    if (!overload->knee_fell.running ||
        stopwatch_reached(&overload->knee_fell, OVERLOAD_MS, now_ms))
        overload->knee_a = knee_a;
}

void overload_step(struct overload *overload, const struct overload_curve *curve, bool is_too_much,
                   int64_t now_ms)
{
    struct overload_curve in_force = *curve;
    double elapsed_ms = (double)(now_ms - overload->stepped_ms);

    follow_knee(overload, curve->knee_a, now_ms);
    if (curve->knee_a != 0)
        in_force.knee_a = overload->knee_a;

    overload->used_ms = clamp(overload->used_ms + overload->rate * elapsed_ms, 0, OVERLOAD_MS);
    overload->rate = is_too_much ? OVERLOAD_MS / borne_ms(&in_force) : -forgiving_rate(&in_force);
    overload->stepped_ms = now_ms;
}

/* Sums of fractions can miss the end by a rounding error. */
static double left_ms(const struct overload *overload)
{
    const double rounding_ms = 1e-3;

    return OVERLOAD_MS - overload->used_ms - rounding_ms;
}

bool overload_is_used_up(const struct overload *overload)
{
    return left_ms(overload) <= 0;
}

void overload_restart(struct overload *overload)
{
    overload->used_ms = 0;
    overload->rate = 0;
}

void overload_deadlines(const struct overload *overload, struct wake *wake)
{
    if (overload->rate <= 0)
        return;

    /* No step sets a lower rate, but a snapshot can hold any. */
    double rate = fmax(overload->rate, 1);

    wake_at(wake,
            overload->stepped_ms + (int64_t)ceil(clamp(left_ms(overload) / rate, 0, OVERLOAD_MS)));
    wake_after(wake, &overload->knee_fell, OVERLOAD_MS);
}

bool overload_needs_keeping(const struct archive *archive, const struct overload *overload)
{
    return overload->used_ms > 0 || (overload->knee_a > 0 && archive_takes(archive, FOR_RUN));
}

void overload_keep(const struct archive *archive, enum lifetime lifetime, struct overload *overload)
{
    KEEP(archive, lifetime, overload, used_ms);
    KEEP(archive, FOR_RUN, overload, rate);
    KEEP(archive, FOR_RUN, overload, stepped_ms);
    KEEP(archive, FOR_RUN, overload, knee_a);
    KEEP(archive, FOR_RUN, overload, knee_fell);
}
