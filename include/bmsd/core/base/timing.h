/* Time in the core is an argument: milliseconds on a monotonic clock, in 64 bits. */
#pragma once

#include "bmsd/core/base/basics.h"

/* Stand-ins for "never happened" and "never will" that can be subtracted without overflow. */
#define LONG_AGO_MS (INT64_MIN / 4)
#define FAR_AHEAD_MS (INT64_MAX / 4)

/* Measures how long a condition has held without a break. All zeros is a stopped one. */
struct stopwatch {
    bool running;
    int64_t started_ms;
};

/* Starts the stopwatch when `condition` becomes true and resets it when it is false. */
void stopwatch_follow(struct stopwatch *stopwatch, bool condition, int64_t now_ms);

/* Whether it is running and has been for at least `duration_ms`. */
bool stopwatch_reached(const struct stopwatch *stopwatch, int64_t duration_ms, int64_t now_ms);

int64_t seconds_to_ms(double seconds);

/* Of two times in the same unit. */
int64_t earlier(int64_t first, int64_t second);
