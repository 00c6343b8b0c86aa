/*
 * The charge voltage limit that does what the current limit asks, for chargers that obey only the
 * voltage. They hold the sum of the cells, so the further one cell is ahead, the lower it must be.
 */
#pragma once

#include "bmsd/core/limits/charger_habits.h"

/* For the ramp of that limit, which is for the whole string. The caller says what is urgent. */
struct ramp_goal charge_voltage_goal(const struct charge_view *view,
                                     const struct charger_habits *habits, int64_t now_ms);

/* The step of the limit at or above that voltage, and at or below it, which is what is sent. */
double voltage_step_above(double voltage_v);
double voltage_step_below(double voltage_v);
