/*
 * What the current has been doing, as a cell feels it. Samples come in at any rate, and leave as
 * one window of means, so that the filter behind runs seldom and voltage and current need not have
 * been measured at the same instant.
 */
#pragma once

#include "bmsd/core/base/basics.h"
#include "bmsd/core/base/keep.h"

struct load_sample {
    double elapsed_s; /* since the sample before */
    double rate_c;    /* the mean current over that time; positive charges */
    double cell_v;    /* at its end; NaN if unknown */
    double temperature_c;
};

/* The current, delayed as each process in a cell delays it. */
enum response {
    RESPONSE_FAST,    /* resistance and charge transfer */
    RESPONSE_MEDIUM,  /* diffusion in the electrolyte */
    RESPONSE_SLOW,    /* and between the particles */
    RESPONSE_SURFACE, /* and within them */
    RESPONSE_COUNT,
};

/* Sums over the samples that had a voltage, each weighted by its time. */
struct window_sums {
    double weight;
    double blur_squared;
    double cell_v;
    double charge;
    double responses[RESPONSE_COUNT];

    /* The same, times the fast response. */
    double fast_cell_v;
    double fast_charge;
    double fast_responses[RESPONSE_COUNT];
};

/* Start from all zeros. */
struct load_history {
    double age_s;
    double rate_c;
    double temperature_c;
    double delayed_c[RESPONSE_COUNT];

    /* Of the window that is being filled. Charges are shares of the rated capacity. */
    double window_s;
    double charge;
    double throughput;
    double charge_variance;
    double window_temperature_c;
    struct window_sums sums;
};

struct load_window {
    double elapsed_s;
    double charge;          /* net, as the sensor has it */
    double throughput;      /* both ways together */
    double charge_variance; /* for not knowing when, between two samples, the current changed */
    double excess_c;        /* the temperature, less 25 °C */
    double warming_c;       /* since the window before */
    double sluggishness;    /* the cell's resistance over what it is at 25 °C */

    /* Means over the window. With no voltage, that is NaN and the rest is 0. */
    double cell_v;
    double blur_c;       /* how far off the responses may be, where the samples are far apart */
    double charge_since; /* from the mean moment to the end */
    double responses_c[RESPONSE_COUNT];
    double unseen[RESPONSE_COUNT]; /* the share of each that stems from before the first sample */

    /* How far the fast response varied, and by how much each of these moved for 1 C of it. */
    double spread_c;
    double cell_v_by_fast;
    double charge_by_fast;
    double responses_by_fast[RESPONSE_COUNT];
};

void load_history_add(struct load_history *history, const struct load_sample *sample);

/* Closes the window, and starts the next. */
struct load_window load_history_take(struct load_history *history);

void load_history_keep(const struct archive *archive, struct load_history *history);
