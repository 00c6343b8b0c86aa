/* The conditions of the faults that only modules have, as readings/rack.h calls them. */
#pragma once

#include "bmsd/core/faults/conditions.h"

condition_fn judge_unit_fire;
condition_fn judge_unit_stops_charging;
condition_fn judge_unit_stops_discharging;
condition_fn judge_unit_protection;
condition_fn judge_unit_warning;
condition_fn judge_unit_left_out;
condition_fn judge_unit_idle;
condition_fn judge_unit_charge_voltage;

/* Where bmsd cannot disconnect, these stand in for faults that would stop both directions. */
condition_fn judge_limit_ignored;
condition_fn judge_charge_lock;

/* The modules' own alarms, to be passed on to the inverter. For faults_sum(). */
struct fault_effects rack_alarms(const struct situation *situation);
