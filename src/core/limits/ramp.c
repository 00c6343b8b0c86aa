#include "bmsd/core/limits/ramp.h"

#include <math.h>

enum {
    FALL_CONFIRMED_MS = 2000,
    RISE_CONFIRMED_MS = 10000,
    WAIT_AFTER_FALL_MS = 75000,
    SHORTEST_RISE_MS = 60000,
};

static void fall(struct ramp *ramp, double value, int64_t now_ms)
{
    if (value >= ramp->value)
        return;
    ramp->value = value;
    ramp->fell_ms = now_ms;
    ramp->rising.running = false;
}

static void fall_if_confirmed(struct ramp *ramp, const struct ramp_goal *goal, int64_t now_ms)
{
    bool may_turn = goal->is_urgent || !ramp->rising.running ||
                    stopwatch_reached(&ramp->rising, SHORTEST_RISE_MS, now_ms);

    ramp->mildest = ramp->too_high.running ? fmax(ramp->mildest, goal->falls_to) : goal->falls_to;
    stopwatch_follow(&ramp->too_high, goal->falls_to < ramp->value, now_ms);
    if (!stopwatch_reached(&ramp->too_high, FALL_CONFIRMED_MS, now_ms))
        return;

    if (may_turn)
        fall(ramp, ramp->mildest, now_ms);
    ramp->too_high.started_ms = now_ms;
    ramp->mildest = goal->falls_to;
}

/* A rise starts with a whole step, so that its minute starts when the inverter hears of it. */
static void rise_if_due(struct ramp *ramp, const struct ramp_goal *goal, double elapsed_s,
                        int64_t now_ms)
{
    double ceiling = fmin(goal->at_most, goal->maximum);
    double rises_to = fmin(goal->rises_to, ceiling);
    double first_step = ramp->rising.running ? 0 : goal->resolution;
    bool is_worth_it = rises_to == ceiling || !is_below(rises_to, ramp->value + first_step);

    stopwatch_follow(&ramp->too_low, rises_to > ramp->value && is_worth_it, now_ms);

    if (goal->is_unused && !ramp->is_restored) {
        ramp->value = fmax(ramp->value, rises_to);
    } else if (now_ms - ramp->fell_ms >= WAIT_AFTER_FALL_MS &&
               stopwatch_reached(&ramp->too_low, RISE_CONFIRMED_MS, now_ms)) {
        ramp->value = fmin(ramp->value + first_step + goal->rise_per_s * elapsed_s, rises_to);
        stopwatch_follow(&ramp->rising, true, now_ms);
    }
}

void ramp_follow(struct ramp *ramp, const struct ramp_goal *goal, double elapsed_s, int64_t now_ms)
{
    if (!ramp->is_holding)
        ramp->value = goal->maximum;

    fall(ramp, fmin(goal->at_most, goal->maximum), now_ms);
    fall_if_confirmed(ramp, goal, now_ms);
    rise_if_due(ramp, goal, elapsed_s, now_ms);
    ramp->is_holding = ramp->value < goal->maximum;
    ramp->is_restored = ramp->is_restored && ramp->is_holding && goal->is_unused;
}

double ramp_limit(const struct ramp *ramp)
{
    return ramp->is_holding ? ramp->value : INFINITY;
}

double ramp_elapsed_s(int64_t stepped_ms, int64_t now_ms)
{
    return clamp((double)(now_ms - stepped_ms), 0, LONGEST_SLEEP_MS) / 1000;
}

void ramp_restart(struct ramp *ramp, double value)
{
    *ramp = (struct ramp){.is_holding = true, .value = value};
}

void ramp_deadlines(const struct ramp *ramp, struct wake *wake)
{
    wake_after(wake, &ramp->too_high, FALL_CONFIRMED_MS);
}

void ramp_keep(const struct archive *archive, struct ramp *ramp)
{
    KEEP(archive, FOR_BOOT, ramp, is_holding);
    KEEP(archive, FOR_BOOT, ramp, value);
    KEEP(archive, FOR_BOOT, ramp, fell_ms);
    KEEP(archive, FOR_RUN, ramp, is_restored);
    KEEP(archive, FOR_RUN, ramp, rising);
    KEEP(archive, FOR_RUN, ramp, too_high);
    KEEP(archive, FOR_RUN, ramp, mildest);
    KEEP(archive, FOR_RUN, ramp, too_low);
    if (!archive_loads(archive, FOR_BOOT))
        return;

    ramp->value = fmax(ramp->value, 0);
    if (archive_is_for_restart(archive))
        ramp->is_restored = ramp->is_holding;
}

void ramp_keep_current(const struct archive *archive, struct ramp *ramp, bool is_tapering,
                       int64_t stepped_ms)
{
    /* Release 0.1 kept only this and the phase. No limit may rise for want of the rest. */
    if (archive_loads(archive, FOR_RUN)) {
        *ramp = (struct ramp){.is_holding = is_tapering, .fell_ms = stepped_ms};
        KEEP_AS(archive, FOR_RUN, "ramp_a", ramp->value);
    }
    ramp_keep(GROUP(archive, "current"), ramp);
}
