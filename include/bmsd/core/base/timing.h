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
int64_t later(int64_t first, int64_t second);

enum {
    /* The longest time between two steps. It is also how exactly the limits' slow timers are kept.
     */
    LONGEST_SLEEP_MS = 1000,
    /* The time between two steps while a contactor, a limit or a lamp is changing. */
    MOTION_STEP_MS = 50,
};

/* Collects the modules' deadlines after a step. `at_ms` is the earliest so far. */
struct wake {
    int64_t now_ms;
    int64_t at_ms;
};

/* Asks for a step at that time. A time that has come already is ignored. */
void wake_at(struct wake *wake, int64_t at_ms);

/* Asks for a step when the stopwatch, if it runs, reaches `duration_ms`. */
void wake_after(struct wake *wake, const struct stopwatch *stopwatch, int64_t duration_ms);

/* If `is_moving`, asks for a step at the next multiple of MOTION_STEP_MS. */
void wake_soon_if(struct wake *wake, bool is_moving);
