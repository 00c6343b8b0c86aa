/* Seeded charges, each judged against an ideal one. docs/charging.md has the method. */
#pragma once

#include "trial.h"

enum sweep_family {
    SWEEP_USUAL, /* 16 cells of LFP or 14 of NMC, 280 Ah; the others each change one thing */
    SWEEP_RESISTANCE,
    SWEEP_HIGH_PLATEAU,
    SWEEP_FOUR_CELLS,
    SWEEP_LONG_STRINGS,
    SWEEP_PARALLEL,
    SWEEP_SMALL,
    SWEEP_READS_LOW,
    SWEEP_READS_HIGH,
    SWEEP_OTHER_TARGETS,
    SWEEP_FAMILY_COUNT,
};

struct sweep_result {
    bool has_tripped;
    bool has_warned; /* of error 17 */
    bool has_ended;  /* in float */
    double overshoot_v;
    double over_maximum_v; /* of the voltage limit */
    double exported;       /* as a share of the capacity */

    /* Of either charge limit. */
    double reversals_per_minute;
    int closest_pair_s;
    int closest_three_s;

    /* Until the highest cell is at 99 %. Infinite if it never is; NaN if the ideal's never is. */
    double time_ratio;
};

struct trial_plan sweep_plan(enum sweep_family family, uint32_t seed);

/* Charges until 40 minutes into float. It prints a line every `trace_s`, unless that is 0. */
struct sweep_result sweep_charge(const struct trial_plan *plan, int trace_s);

struct drain_result {
    bool has_tripped;
    bool has_ended;  /* with a limit of zero */
    double margin_v; /* of the lowest cell, above `cell.min_v` */
    double left;     /* in that cell, as a share of its capacity */
    int closest_pair_s;
};

/* The same battery and inverter at night: the odd cell is behind, and the load twice the sun. */
struct drain_result sweep_drain(const struct trial_plan *plan);
