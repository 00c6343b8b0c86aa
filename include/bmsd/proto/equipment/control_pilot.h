/* A charging station's control pilot: 1 kHz, with the mains current that it grants as the duty. */
#pragma once

#include "bmsd/core/base/timing.h"

enum {
    MAX_PILOT_EDGES = 32
};

struct pilot_edge {
    int64_t at_ns;
    bool rises;
};

struct control_pilot {
    double duty_percent;
    int64_t read_ms; /* LONG_AGO_MS before the first reading */
};

/* Takes the latest edges, oldest first. What is not a clean 1 kHz is no reading. */
void control_pilot_take(struct control_pilot *pilot, const struct pilot_edge *edges, size_t count,
                        int64_t now_ms);

/* NaN when there has been no reading for a second: no station, or one that offers nothing. */
double control_pilot_duty_percent(const struct control_pilot *pilot, int64_t now_ms);

/* The current for each phase, by IEC 61851-1. NaN gives 0. */
double control_pilot_current_a(double duty_percent);
