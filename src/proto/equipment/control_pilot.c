#include "bmsd/proto/equipment/control_pilot.h"

#include <math.h>

/* Interrupts are served a few microseconds late, and the limits should not follow that. */
#define STEADY_WITHIN_PERCENT 0.3

enum {
    SHORTEST_PERIOD_NS = 950000,
    LONGEST_PERIOD_NS = 1050000,
    FEWEST_CYCLES = 5,
    STALE_AFTER_MS = 1000,
};

/* Of the cycle that starts at `edges[0]`, or NaN. A late interrupt can mistake an edge's kind. */
static double duty_percent_of(const struct pilot_edge edges[3])
{
    int64_t period_ns = edges[2].at_ns - edges[0].at_ns;

    if (!edges[0].rises || edges[1].rises || !edges[2].rises || period_ns < SHORTEST_PERIOD_NS ||
        period_ns > LONGEST_PERIOD_NS)
        return NAN;
    return 100.0 * (double)(edges[1].at_ns - edges[0].at_ns) / (double)period_ns;
}

static void insert_sorted(double *sorted, size_t count, double value)
{
    for (; count > 0 && sorted[count - 1] > value; count--)
        sorted[count] = sorted[count - 1];
    sorted[count] = value;
}

void control_pilot_take(struct control_pilot *pilot, const struct pilot_edge *edges, size_t count,
                        int64_t now_ms)
{
    double duties[MAX_PILOT_EDGES];
    size_t cycles = 0;

    for (size_t index = 0; index + 2 < count && index < MAX_PILOT_EDGES; index++) {
        double duty_percent = duty_percent_of(&edges[index]);

        if (!isnan(duty_percent))
            insert_sorted(duties, cycles++, duty_percent);
    }
    if (cycles < FEWEST_CYCLES)
        return;

    double median_percent = duties[(cycles - 1) / 2];
    double before_percent = control_pilot_duty_percent(pilot, now_ms);

    if (isnan(before_percent) || fabs(median_percent - before_percent) > STEADY_WITHIN_PERCENT)
        pilot->duty_percent = median_percent;
    pilot->read_ms = now_ms;
}

double control_pilot_duty_percent(const struct control_pilot *pilot, int64_t now_ms)
{
    return now_ms - pilot->read_ms <= STALE_AFTER_MS ? pilot->duty_percent : NAN;
}

/* Around 5 % a station asks for digital communication, which bmsd does not have. */
double control_pilot_current_a(double duty_percent)
{
    if (isnan(duty_percent) || duty_percent < 8 || duty_percent > 97)
        return 0;
    if (duty_percent <= 85)
        return fmax(0.6 * duty_percent, 6);
    return fmin(2.5 * (duty_percent - 64), 80);
}
