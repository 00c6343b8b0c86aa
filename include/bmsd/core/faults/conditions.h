/*
 * The conditions that the fault table refers to. Each gives a verdict on one moment and, unless
 * that is "clear", the evidence for it. None keeps state or knows about delays.
 */
#pragma once

#include "bmsd/core/faults/faults.h"

/* Deep sleep begins below this share of `cell.min_v`. */
#define SLEEP_SHARE 0.95

typedef enum verdict condition_fn(const struct situation *situation, struct evidence *evidence);

/* conditions_cells.c: is the battery within its limits? */
condition_fn judge_cell_over_voltage;
condition_fn judge_cell_under_voltage;
condition_fn judge_under_voltage_lock;
condition_fn judge_deep_sleep;
condition_fn judge_cell_imbalance;
condition_fn judge_cell_over_temperature;
condition_fn judge_unit_over_temperature;
condition_fn judge_too_cold_to_charge;
condition_fn judge_too_cold_to_discharge;
condition_fn judge_critical_over_voltage;
condition_fn judge_critical_under_voltage;

/* conditions_current.c: is the current? */
condition_fn judge_current_while_open;
condition_fn judge_charge_above_limit;
condition_fn judge_discharge_above_limit;
condition_fn judge_critical_current;
condition_fn judge_charge_not_stopped;
condition_fn judge_discharge_not_stopped;
condition_fn judge_charge_over_current;
condition_fn judge_discharge_over_current;
condition_fn judge_current_reversed;

typedef struct overload_curve curve_fn(const struct situation *situation);

curve_fn curve_of_zero_limit;
curve_fn curve_of_charge;
curve_fn curve_of_discharge;

/* conditions_readings.c: can the readings be believed? */
condition_fn judge_cell_count;
condition_fn judge_temperature_sensor;
condition_fn judge_spare_sensor_used;
condition_fn judge_unit_silent;
condition_fn judge_riding_through;
condition_fn judge_unit_frozen;
condition_fn judge_cell_measurement;
condition_fn judge_current_sensor;
condition_fn judge_unit_count;
condition_fn judge_readings_static;
condition_fn judge_unit_unmoved;

/* conditions_strings.c: do parallel strings agree? */
condition_fn judge_string_current;
condition_fn judge_string_voltage;
condition_fn judge_string_dropped;
condition_fn judge_string_lapsed;

/* Of the strings that are being judged, and of any other that is heard and has a contactor. */
struct located lowest_cell_of_any_string(const struct situation *situation);

/* conditions_system.c: do the contactors and the storage work? */
condition_fn judge_contactor_welded;
condition_fn judge_contactor_not_closed;
condition_fn judge_outputs_unavailable;
condition_fn judge_precharge_failed;
condition_fn judge_wrong_chemistry;
condition_fn judge_state_damaged;
condition_fn judge_latches_lost;
condition_fn judge_state_not_saved;
condition_fn judge_controls_silent;
condition_fn judge_contactor_supply;
condition_fn judge_isolation;

/* conditions_precharge.c: what does the load side show? */
condition_fn judge_precharge_over_current;
condition_fn judge_load_shorted;
condition_fn judge_load_open;
condition_fn judge_precharge_no_current;
condition_fn judge_load_not_rising;
condition_fn judge_current_not_falling;
condition_fn judge_load_too_high;
condition_fn judge_precharge_too_slow;
condition_fn judge_load_live;
condition_fn judge_load_lost;
condition_fn judge_sensor_silent;

/* conditions_watch.c: is one cell going bad? */
condition_fn judge_cell_resistance;
condition_fn judge_cell_falls_behind;

/* Present above the threshold, and clear from `hysteresis` below it. */
enum verdict judge_upper(struct located highest, double threshold, double hysteresis,
                         struct evidence *evidence);

/* The under-voltage lock, for the cells of the units in that set. */
enum verdict judge_lock_of_units(const struct situation *situation, unsigned units,
                                 struct evidence *evidence);

/* Whether one of the units being judged reports that error. */
bool unit_reports(const struct situation *situation, int rec_error, struct evidence *evidence);

/* The one condition whose time is not a deadline of the module that it looks at. */
void static_readings_deadlines(const struct pack *pack, const struct settings *settings,
                               struct wake *wake);
