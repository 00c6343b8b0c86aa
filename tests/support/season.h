/*
 * Weeks to a year of a solar house, in steps of 10 s: 16 LFP cells, read as a unit reads them, feed
 * the core's pack, SOC, balancing and cell watch. Nothing else of the core runs.
 *
 * The cells are not the estimator's model. They have other curves, five time constants where it has
 * three, another law of hysteresis, and a resistance that climbs towards empty.
 */
#pragma once

#include "bmsd/core/core.h"

struct season_plan {
    int days;
    uint32_t seed;
    const struct ocv_curve *curve; /* the true one; NULL for the simulator's, with hysteresis */

    bool is_winter;       /* cold, dull, and held between 20 and 80 % */
    double offset_a;      /* what the shunt adds */
    double lost_capacity; /* a share of the rated 280 Ah */
    bool is_only_counted; /* with `soc.method = "rec"` */
    bool restarts_daily;  /* through the stored state */

    /* Troubles of cell 7. */
    int loose_from_day; /* its resistance doubles; 0 for never */
    double leak_a;
    double behind_soc; /* at the start */
};

struct season_warning {
    double day; /* NaN if it never came */
    struct evidence evidence;
};

struct season_outcome {
    /* In points of SOC. */
    double worst_error;
    double rms_error;
    double mean_sigma;
    double largest_jump;   /* in one step, beyond the true change, other than at a full charge */
    double counting_error; /* at the end, had the sensor's ampere-hours been added up */

    double within_2_sigma; /* a share of the time */
    double rested_h;       /* with no current */
    int times_at_zero;     /* that the count has run down to it, from 5 % or more */
    int full_charges;
    bool showed_unproven_100;

    double highest_ratio; /* of any cell's resistance, as the watch had it */
    struct season_warning resistance;
    struct season_warning behind;
};

/* As the last season left it. */
extern struct core season_core;

struct season_outcome season_run(const struct season_plan *plan);
