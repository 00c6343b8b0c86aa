#include "bmsd/core/base/timing.h"

#include <math.h>

void stopwatch_follow(struct stopwatch *stopwatch, bool condition, int64_t now_ms)
{
    if (condition && !stopwatch->running)
        stopwatch->started_ms = now_ms;
    stopwatch->running = condition;
}

bool stopwatch_reached(const struct stopwatch *stopwatch, int64_t duration_ms, int64_t now_ms)
{
    return stopwatch->running && now_ms - stopwatch->started_ms >= duration_ms;
}

int64_t seconds_to_ms(double seconds)
{
    return llround(seconds * 1000);
}

int64_t earlier(int64_t first, int64_t second)
{
    return first < second ? first : second;
}

int64_t later(int64_t first, int64_t second)
{
    return first > second ? first : second;
}

void wake_at(struct wake *wake, int64_t at_ms)
{
    if (at_ms > wake->now_ms)
        wake->at_ms = earlier(wake->at_ms, at_ms);
}

void wake_after(struct wake *wake, const struct stopwatch *stopwatch, int64_t duration_ms)
{
    if (stopwatch->running)
        wake_at(wake, stopwatch->started_ms + duration_ms);
}

void wake_soon_if(struct wake *wake, bool is_moving)
{
    if (is_moving)
        wake_at(wake, wake->now_ms - wake->now_ms % MOTION_STEP_MS + MOTION_STEP_MS);
}
