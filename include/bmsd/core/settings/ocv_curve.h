/* What a rested cell reads at each state of charge, and how far such a curve can be trusted. */
#pragma once

#include "bmsd/core/base/text.h"

enum {
    MAX_CURVE_POINTS = 32
};

struct curve_point {
    double soc;          /* 0 to 1 */
    double cell_v;       /* midway between the charging and the discharging branch */
    double hysteresis_v; /* from there to either branch */
};

struct ocv_curve {
    int count; /* 0: there is no curve, and the voltage says nothing */
    struct curve_point points[MAX_CURVE_POINTS];

    /* One sigma of how far a real cell's curve lies above this one, and beside it. */
    double error_v;
    double error_soc;

    /* The share of its capacity that takes a cell most of the way to the other branch. */
    double crossing_soc;

    /* How far the middle of the curve rises with each degree above 25 °C. */
    double entropic_v_per_c;
};

/* Beyond its ends a curve goes on in a straight line. It must have points. */
struct curve_point ocv_curve_at(const struct ocv_curve *curve, double soc);

/* The other way round, limited to 0 to 1. */
double ocv_curve_soc(const struct ocv_curve *curve, double cell_v);

/*
 * Puts an owner's points, as in "0:2.90 10:3.20 100:3.45", in place of the curve's own. Its
 * hysteresis stays. A refused text changes nothing.
 */
bool ocv_curve_replace(struct ocv_curve *curve, const char *text,
                       struct problem *problem) MUST_CHECK;

/* ocv_tables.c */
struct ocv_curve ocv_curve_of(int chemistry);
