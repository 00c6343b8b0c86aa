/*
 * How a steered limit moves: it falls at once, waits, and rises slowly. The wait outlasts the
 * slowest inverter, so a limit never rises on a reading that its own fall has yet to change. It
 * turns at most once a minute, unless a fall is urgent.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/base/timing.h"

/* All zeros is released. */
struct ramp {
    bool is_holding;  /* the limit below its maximum */
    bool is_restored; /* a restart has opened the contactors, which must not shorten its wait */
    double value;

    int64_t fell_ms;
    struct stopwatch rising; /* since the first rise after that */

    /* Cells and current are read at different moments, so a goal must last before it is obeyed. */
    struct stopwatch too_high;
    double mildest; /* the highest `falls_to` in that time */
    struct stopwatch too_low;
};

struct ramp_goal {
    double maximum;
    double resolution; /* of the limit as it is sent */

    double at_most;  /* obeyed in this very step */
    double falls_to; /* obeyed once the next readings have confirmed it */
    bool is_urgent;  /* even if the limit has only just begun to rise */

    double rises_to; /* below `falls_to` by more than the noise */
    double rise_per_s;
    bool is_unused; /* no current may flow, so it need neither wait nor rise slowly */
};

void ramp_follow(struct ramp *ramp, const struct ramp_goal *goal, double elapsed_s, int64_t now_ms);

/* INFINITY while it is released. */
double ramp_limit(const struct ramp *ramp);

/* The time since the last step. A gap longer than any sleep is a stall, and counts only as a sleep.
 */
double ramp_elapsed_s(int64_t stepped_ms, int64_t now_ms);

/* Starts afresh, holding the limit at `value`. */
void ramp_restart(struct ramp *ramp, double value);

void ramp_deadlines(const struct ramp *ramp, struct wake *wake);

/* The second is for the ramp of a current limit, and takes the group of its phase. */
void ramp_keep(const struct archive *archive, struct ramp *ramp);
void ramp_keep_current(const struct archive *archive, struct ramp *ramp, bool is_tapering,
                       int64_t stepped_ms);
