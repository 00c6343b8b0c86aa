/*
 * The charge voltage limit that does what the current limit asks, for chargers that obey only the
 * voltage. They hold the sum of the cells, so the further one cell is ahead, the lower it must be.
 */
#pragma once

#include "bmsd/core/taper.h"

/* The resolution of the limit in every protocol. */
#define VOLTAGE_STEP_V 0.1

/* All zeros is the configured voltage. */
struct charge_voltage {
    struct ramp ramp; /* for the whole string */
    double trim_v;    /* for each cell: makes up for a charger that reads high or low */

    struct stopwatch overrun; /* more has flowed than `overrun_limit_a`, the limit at its start */
    double overrun_limit_a;
    bool is_current_ignored; /* until that limit is released */
};

struct charge_voltage_inputs {
    const struct settings *settings;
    const struct pack_summary *pack;
    const struct taper_view *top;
    double response_v_per_c;
    const struct ramp *current;

    bool is_near_top;
    bool is_urgent;
    bool is_full;
    bool is_stopped; /* by a fault or the contactors. That is for charge_brake.h to enforce */
};

void charge_voltage_step(struct charge_voltage *voltage, const struct charge_voltage_inputs *inputs,
                         double elapsed_s, int64_t now_ms);

/* The next step of the limit at or above that voltage. */
double voltage_step_above(double voltage_v);
