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
