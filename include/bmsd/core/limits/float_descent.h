/*
 * Takes the voltage limit down to float without pushing the battery into the grid.
 *
 * SMA and Deye inverters discharge a battery that stands above the limit, so for them it may only
 * follow the battery down. But a charger that ignores the current limit holds the battery up for as
 * long as the voltage limit lets it. So the limit tries a step each minute, and takes it back if
 * the battery starts to discharge. A charger that then refills it against a current limit of zero
 * is of the second kind, and the steps go on.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/limits/charge_voltage.h"

/* All zeros has arrived. */
struct float_descent {
    bool is_under_way;
    double limit_v;
    double before_step_v;
    int64_t began_ms;
    int64_t stepped_ms;

    struct stopwatch battery_lower;
    double clear_v; /* the lowest limit that has been clear of the battery all that time */

    bool step_was_undone; /* a step was taken back */
    struct stopwatch refilled;
    bool charger_holds_voltage;

    struct stopwatch above_float;
    bool is_voltage_ignored; /* the charger pushes past the limit: only the current can stop it */
};

void float_descent_begin(struct float_descent *descent, double from_v, int64_t now_ms);

/* Needs a live pack. */
void float_descent_step(struct float_descent *descent, const struct settings *settings,
                        const struct pack_summary *pack, double response_v_per_c, int64_t now_ms);

/* For the whole string. */
double float_descent_limit_v(const struct float_descent *descent, const struct settings *settings);

/* How far the current limit may let the mean cell rise; INFINITY where the voltage limit will do.
 */
double float_descent_highest_mean_v(const struct float_descent *descent,
                                    const struct settings *settings);

void float_descent_deadlines(const struct float_descent *descent, struct wake *wake);

void float_descent_keep(const struct archive *archive, struct float_descent *descent);
