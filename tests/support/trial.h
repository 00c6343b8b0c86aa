/*
 * The real core between a model battery and a model inverter, a second at a time. It is some
 * hundred times quicker than a story, so that whole charges can be swept. The model is the judge.
 */
#pragma once

#include "bmsd/core/core.h"
#include "trial_inverter.h"

struct trial_plan {
    uint32_t seed;
    char settings[MESSAGE_SIZE]; /* for make_settings() */

    enum curve curve;
    double drop_at_1c_v; /* at 25 °C; it doubles with each 20 °C of cold */
    double temperature_c;
    double soc;
    double ahead; /* of the second cell, in SOC; negative if it is behind */

    struct inverter_kind inverter;
    double rate_c; /* of the full sun, and of the inverter */
    bool is_cloudy;
};

/* Counts a limit's turns from rising to falling and back. */
struct reversals {
    double last;
    int way;
    int count;
    int turned_s[2]; /* the latest first */
    int closest_pair_s;
    int closest_three_s;
};

struct trial {
    struct trial_plan plan;
    struct core core;
    struct trial_battery battery;
    struct trial_inverter inverter;
    struct sky sky;
    uint32_t random;
    int seconds;
    double load_a;
    bool is_night;

    /* Since the contactors first closed. */
    int connected_s;
    struct told_limits told;
    bool has_opened;
    bool has_raised[FAULT_COUNT];
    double highest_cell_v;
    double lowest_cell_v;
    double highest_limit_v;
    double lowest_limit_v;
    double discharged; /* as a share of the capacity */
    struct reversals charge_a;
    struct reversals charge_v;
    struct reversals discharge_a;
};

/* Runs until the contactors have closed. */
void trial_start(struct trial *trial, const struct trial_plan *plan);

void trial_run(struct trial *trial, int seconds);

/* The SOC of the fullest cell. */
double trial_highest_soc(const struct trial_battery *battery);

/* Sets up the battery alone, as trial_start() does. */
void trial_prepare_battery(struct trial_battery *battery, const struct trial_plan *plan,
                           const struct settings *settings);

/* Likewise. */
struct sky trial_sky(const struct trial_plan *plan);
