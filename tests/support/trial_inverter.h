/* The inverter of a charge trial, and its sky. Time goes by in whole seconds. */
#pragma once

#include "bmsd/core/limits/limits.h"
#include "trial_cells.h"

enum obedience {
    OBEYS_CURRENT,
    OBEYS_VOLTAGE,
    OBEYS_BOTH,
    OBEYS_BOTH_AND_EXPORTS, /* it discharges a battery that stands above the voltage limit */
    OBEYS_NOTHING,
};

enum {
    LONGEST_LAG_S = 60
};

struct inverter_kind {
    enum obedience obedience;
    int lag_s;
    bool is_sluggish; /* the lag is its current's time constant, and not a delay of the limits */
    double offset_v;  /* it holds the battery this far above the voltage limit */
};

/* As on CAN: rounded down to 0.1 A and 0.1 V. */
struct told_limits {
    double charge_a;
    double charge_v;
    double discharge_a;
};

struct trial_inverter {
    struct inverter_kind kind;
    double rating_a;
    struct told_limits heard[LONGEST_LAG_S + 1];
    int seconds;
    double charge_a;
    double discharge_a;
};

struct told_limits told_limits_of(const struct limits *limits);

/* Returns the battery's current. The sun and the load act with no lag. */
double trial_inverter_advance(struct trial_inverter *inverter, struct told_limits limits,
                              const struct trial_battery *battery, double sun_a, double load_a);

/* All zeros but for the seed is a start in full sun. */
struct sky {
    uint32_t random;
    int seconds_left;
    bool is_sunny;
    double shade;
    double edge_s;
    double heading_for;
};

/* The share of the full sun. Sun and cloud take turns of 20 to 300 s. */
double sky_advance(struct sky *sky);
