/*
 * Counts "too much for too long". Any excess trips after a minute in all, and a large one sooner,
 * as it would blow a fuse. A pause takes back only a part of what has been counted.
 */
#pragma once

#include "bmsd/core/base/keep.h"

enum {
    /* Longer than the slowest inverter takes to follow a limit. */
    OVERLOAD_MS = 60000
};

/* How long a current may last. Currents are magnitudes in the direction that is counted. */
struct overload_curve {
    double flow_a;
    double knee_a; /* above this the time shortens; 0 for a limit of zero, where it never does */
    double peak_a; /* this much is borne for `peak_s`, whatever the knee; 0 for none */
    double peak_s;
};

/* All zeros has counted nothing. */
struct overload {
    double used_ms; /* of OVERLOAD_MS */
    double rate;    /* of `used_ms` since the last step; negative in a pause */
    int64_t stepped_ms;

    /* A knee that falls stays where it was until the inverter has had time to follow. */
    double knee_a;
    struct stopwatch knee_fell;
};

void overload_step(struct overload *overload, const struct overload_curve *curve, bool is_too_much,
                   int64_t now_ms);

bool overload_is_used_up(const struct overload *overload);

/* Starts the count again, once it has tripped. */
void overload_restart(struct overload *overload);

void overload_deadlines(const struct overload *overload, struct wake *wake);

/* Whether it has anything that this archive would hold. */
bool overload_needs_keeping(const struct archive *archive, const struct overload *overload);

/* `lifetime` is that of the count. */
void overload_keep(const struct archive *archive, enum lifetime lifetime,
                   struct overload *overload);
