/*
 * Brings the highest cell to `cell.charge_v` and holds it there, through both the current limit and
 * the voltage limit, since some chargers obey only one. It is also Prohelion's charger control.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/limits/charge_voltage.h"

/* All zeros is far from the top. */
struct charge_loop {
    struct cell_response response;
    double response_v_per_c; /* as of the last step */
    double plateau_lift_v;   /* how much higher than is usual this battery's plateau lies */

    bool is_near_top; /* the highest cell cannot take the maximum current */
    struct stopwatch nearing;
    struct stopwatch leaving;

    struct ramp current; /* A */
    struct ramp voltage; /* V, for the whole string */
    struct charger_habits habits;
    struct stopwatch ignored; /* the current limit, while the highest cell is over its target */
};

struct charge_loop_inputs {
    const struct settings *settings;
    const struct pack_summary *pack; /* live */
    double limit_v;                  /* as of the last step */
    double envelope_a;               /* what all other limits allow; 0 while charging is stopped */

    bool is_full;
    double highest_mean_v; /* that the current limit may let the cells reach, once they are full */
};

void charge_loop_step(struct charge_loop *loop, const struct charge_loop_inputs *inputs,
                      double elapsed_s, int64_t now_ms);

/* Whether the charger has had time to follow the loop, by either limit, and has not. */
bool charge_loop_is_ignored(const struct charge_loop *loop, int64_t now_ms);

/* The current that REC's ramp ends at, which lets the last cell catch up. */
double charge_floor_a(const struct settings *settings, int strings);

void charge_loop_deadlines(const struct charge_loop *loop, struct wake *wake);

/* Its `current` is left to the caller, who knows the phase. */
void charge_loop_keep(const struct archive *archive, struct charge_loop *loop);
