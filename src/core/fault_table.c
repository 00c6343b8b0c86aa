/*
 * Every fault, once. Protection, the inverters' alarms, `bmsctl status` and docs/faults.md all
 * come from this table. Where REC has the error, the effects are those of its table 27.
 */
#include "bmsd/core/conditions.h"

#define CHARGE BIT(DIRECTION_CHARGE)
#define DISCHARGE BIT(DIRECTION_DISCHARGE)
#define BOTH (CHARGE | DISCHARGE)

enum {
    /* From the first to the third of REC's measuring cycles of 1.25 s. */
    USUAL_DELAY_MS = 2500,
    /* Longer than the slowest inverter takes to follow a limit. */
    INVERTER_DELAY_MS = 60000,
};

/* clang-format off */

#define VOLTS .symbol = "V", .decimals = 3
#define AMPERES .symbol = "A", .decimals = 1
#define DEGREES .symbol = "°C", .decimals = 1
#define SECONDS .symbol = "s", .decimals = 0

const struct fault fault_table[FAULT_COUNT] = {
    [FAULT_CELL_OVER_VOLTAGE] = {
        .name = "cell_over_voltage", .rec_error = 1,
        .judge = judge_cell_over_voltage, .delay_ms = USUAL_DELAY_MS,
        .opens = true, .forbids = CHARGE, .forbids_at_once = CHARGE,
        .alarms = BIT(ALARM_HIGH_VOLTAGE),
        .place = PLACE_CELL, VOLTS,
        .condition = "A cell is above `cell.max_v`. Critical above `cell.critical_max_v`. Clears "
                     "`cell.max_hysteresis_v` lower",
        .report = "{place} of unit {unit} is at {value}; the limit is {threshold}",
        .clears_when = "every cell is down to {release}",
        .remedy = "Check that the charger obeys the limits and that the cells are balanced",
    },
    [FAULT_CELL_UNDER_VOLTAGE] = {
        .name = "cell_under_voltage", .rec_error = 2,
        .judge = judge_cell_under_voltage, .delay_ms = 2000,
        .opens = true, .forbids = DISCHARGE, .forbids_at_once = DISCHARGE,
        .alarms = BIT(ALARM_LOW_VOLTAGE),
        .place = PLACE_CELL, VOLTS,
        .condition = "A cell is below `cell.min_v`. Critical below `cell.critical_min_v`. Clears "
                     "`cell.min_hysteresis_v` higher",
        .report = "{place} of unit {unit} is at {value}; the limit is {threshold}",
        .clears_when = "every cell is up to {release}",
        .remedy = "Shed load. If the cell does not recover, charge it on the battery side",
    },
    [FAULT_CELL_IMBALANCE] = {
        .name = "cell_imbalance", .rec_error = 3,
        .judge = judge_cell_imbalance, .delay_ms = USUAL_DELAY_MS,
        .alarms = BIT(ALARM_IMBALANCE),
        .place = PLACE_CELL, VOLTS,
        .condition = "The cells differ by more than `cell.max_difference_v`. Clears 20 mV lower",
        .report = "the cells differ by {value}, {place} of unit {unit} most; the limit is "
                  "{threshold}",
        .clears_when = "they differ by no more than {release}",
        .remedy = "Check that cell's connections, and balance the cells",
    },
    [FAULT_CELL_OVER_TEMPERATURE] = {
        .name = "cell_over_temperature", .rec_error = 4,
        .judge = judge_cell_over_temperature, .delay_ms = USUAL_DELAY_MS,
        .opens = true, .forbids = BOTH, .forbids_at_once = CHARGE,
        .alarms = BIT(ALARM_HIGH_TEMPERATURE) | BIT(ALARM_TOO_HOT_TO_CHARGE),
        .place = PLACE_SENSOR, DEGREES,
        .condition = "A sensor is above `cell.max_temperature_c`. Clears 2 °C lower",
        .report = "{place} of unit {unit} is at {value}; the limit is {threshold}",
        .clears_when = "every sensor is down to {release}",
        .remedy = "Let the battery cool, and look for a loose connection near that sensor",
    },
    [FAULT_UNIT_OVER_TEMPERATURE] = {
        .name = "unit_over_temperature", .rec_error = 5,
        .judge = judge_unit_over_temperature, .delay_ms = USUAL_DELAY_MS,
        .alarms = BIT(ALARM_HIGH_TEMPERATURE),
        DEGREES,
        .condition = "A unit's board is above `units.max_temperature_c`. Clears "
                     "`units.temperature_hysteresis_c` lower",
        .report = "the board of unit {unit} is at {value}; the limit is {threshold}",
        .clears_when = "it is down to {release}",
        .remedy = "Give the unit more air",
    },
    [FAULT_CELL_COUNT] = {
        .name = "cell_count", .rec_error = 6,
        .judge = judge_cell_count, .delay_ms = USUAL_DELAY_MS,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_INTERNAL),
        .condition = "A unit reports more or fewer cells than `units.cells`",
        .report = "unit {unit} reports {value} cells; units.cells says {threshold}",
        .clears_when = "the two agree",
        .remedy = "Correct units.cells, or the unit's CELLS switch",
    },
    [FAULT_TOO_COLD_TO_CHARGE] = {
        .name = "too_cold_to_charge", .rec_error = 7,
        .judge = judge_too_cold_to_charge, .delay_ms = USUAL_DELAY_MS,
        .forbids = CHARGE, .forbids_at_once = CHARGE,
        .alarms = BIT(ALARM_TOO_COLD_TO_CHARGE),
        .place = PLACE_SENSOR, DEGREES,
        .condition = "A sensor is below `cell.min_charge_temperature_c`. Clears 2 °C higher",
        .report = "{place} of unit {unit} is at {value}; charging needs {threshold}",
        .clears_when = "every sensor is up to {release}",
        .remedy = "Warm the battery",
    },
    [FAULT_TEMPERATURE_SENSOR] = {
        .name = "temperature_sensor", .rec_error = 8,
        .judge = judge_temperature_sensor, .delay_ms = USUAL_DELAY_MS,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_INTERNAL),
        .place = PLACE_SENSOR, DEGREES,
        .condition = "A sensor reads outside -55 to 125 °C, or a unit reports fewer than "
                     "`units.sensors`, fewer than it has since bmsd started, or none in 3 x "
                     "`units.timeout_s`",
        .report = "{place} of unit {unit} is missing or broken: it reads {value}",
        .clears_when = "every sensor reads again",
        .remedy = "Check the sensor's cable. If it was removed on purpose, restart bmsd",
    },
    [FAULT_UNIT_SILENT] = {
        .name = "unit_silent", .rec_error = 9,
        .judge = judge_unit_silent,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_INTERNAL),
        SECONDS,
        .condition = "A unit's cells have not been read for `units.timeout_s`",
        .report = "unit {unit} has not answered for {value}; the limit is {threshold}",
        .clears_when = "it answers again",
        .remedy = "Check the unit's power, the RS-485 wiring, units.device and units.baud. Many "
                  "units that are slow to answer need a longer units.timeout_s",
    },
    [FAULT_UNIT_FROZEN] = {
        .name = "unit_frozen", .rec_error = 9,
        .judge = judge_unit_frozen,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_INTERNAL),
        .condition = "All of a unit's cells stay bit-identical for 10 s after a step of 0.1 C",
        .report = "unit {unit} repeats the same cell voltages although the current has changed",
        .clears_when = "its voltages move again",
        .remedy = "Restart the unit. It may not measure without a REC master",
    },
    [FAULT_CELL_MEASUREMENT] = {
        .name = "cell_measurement", .rec_error = 10,
        .judge = judge_cell_measurement, .delay_ms = 15000,
        .opens = true, .forbids = BOTH, .forbids_at_once = CHARGE,
        .alarms = BIT(ALARM_INTERNAL),
        .place = PLACE_CELL, VOLTS,
        .condition = "A cell reads outside 0.8 to 4.5 V, or not a number. Clears 10 mV inside",
        .report = "{place} of unit {unit} reads {value}, outside 0.8 to 4.5 V",
        .clears_when = "every cell reads 0.81 to 4.49 V",
        .remedy = "Measure the cell, then check its sense wire and the unit's fuse",
    },
    [FAULT_CONTACTOR_WELDED] = {
        .name = "contactor_welded", .rec_error = 11,
        .judge = judge_contactor_welded, .delay_ms = FEEDBACK_DELAY, .recovery = RECOVERS_ON_ACK,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_CONTACTOR),
        .place = PLACE_CONTACTOR,
        .condition = "An auxiliary contact reads closed while its coil is off",
        .report = "{place} was closed with its coil off",
        .clears_when = "it reads open and you run `bmsctl ack`",
        .remedy = "Isolate the battery by hand and replace the contactor",
    },
    [FAULT_CURRENT_SENSOR] = {
        .name = "current_sensor", .rec_error = 12,
        .judge = judge_current_sensor, .delay_ms = USUAL_DELAY_MS,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_INTERNAL),
        .condition = "Unit 1 reports its cells, but its current is not a number or older than "
                     "`units.timeout_s`",
        .report = "unit {unit} gives no usable current",
        .clears_when = "it gives one",
        .remedy = "Check the shunt's sense wires",
    },
    [FAULT_CRITICAL_CURRENT] = {
        .name = "critical_current", .rec_error = 12,
        .judge = judge_critical_current, .recovery = RECOVERS_ON_ACK,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_SHORT_CIRCUIT),
        AMPERES,
        .condition = "The current is above `battery.critical_current_a` either way. Always "
                     "critical",
        .report = "the current reached {value}; the limit is {threshold}",
        .clears_when = "you run `bmsctl ack`",
        .remedy = "Find the short circuit, and check the fuse and the contactors",
    },
    [FAULT_STATE_DAMAGED] = {
        .name = "state_damaged", .rec_error = 14,
        .judge = judge_state_damaged,
        .alarms = BIT(ALARM_GENERAL),
        .condition = "A state file could not be read at the start. Clears with `bmsctl ack` or a "
                     "restart",
        .report = "a state file was damaged, so the SOC may be wrong",
        .clears_when = "you run `bmsctl ack`",
        .remedy = "Check the storage card",
    },
    [FAULT_UNIT_COUNT] = {
        .name = "unit_count", .rec_error = 21,
        .judge = judge_unit_count,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_INTERNAL),
        .condition = "The scan finds units, but not exactly the addresses 1 to `units.count`",
        .report = "the scan found {value} where units.count says {threshold}; look at address "
                  "{unit}",
        .clears_when = "exactly the addresses 1 to {threshold} answer",
        .remedy = "Check units.count, each unit's ADDR switch and the cables between them",
    },

    /* bmsd's own */

    [FAULT_CHARGE_NOT_STOPPED] = {
        .name = "charge_not_stopped",
        .judge = judge_charge_not_stopped, .delay_ms = INVERTER_DELAY_MS,
        .recovery = RECOVERS_AFTER_HOLD_OFF,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_CHARGE_CURRENT),
        AMPERES,
        .condition = "A fault forbids charging, yet more than 1 A and 0.01 C flows in",
        .report = "{value} went on charging against a limit of zero",
        .clears_when = "opening.hold_off_s has passed",
        .remedy = "Make every charger obey the battery's limits",
    },
    [FAULT_DISCHARGE_NOT_STOPPED] = {
        .name = "discharge_not_stopped",
        .judge = judge_discharge_not_stopped, .delay_ms = INVERTER_DELAY_MS,
        .recovery = RECOVERS_AFTER_HOLD_OFF,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_DISCHARGE_CURRENT),
        AMPERES,
        .condition = "A fault forbids discharging, yet more than 1 A and 0.01 C flows out",
        .report = "{value} went on discharging against a limit of zero",
        .clears_when = "opening.hold_off_s has passed",
        .remedy = "Make every load obey the battery's limits",
    },
    [FAULT_CHARGE_OVER_CURRENT] = {
        .name = "charge_over_current",
        .judge = judge_charge_over_current, .delay_ms = INVERTER_DELAY_MS,
        .recovery = RECOVERS_AFTER_HOLD_OFF,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_CHARGE_CURRENT),
        AMPERES,
        .condition = "The charge current is above 1.2 x the configured maximum",
        .report = "the battery was charged at {value} for a minute; the limit is {threshold}",
        .clears_when = "opening.hold_off_s has passed",
        .remedy = "Make every charger obey the battery's limits, and check inverter.count",
    },
    [FAULT_DISCHARGE_OVER_CURRENT] = {
        .name = "discharge_over_current",
        .judge = judge_discharge_over_current, .delay_ms = INVERTER_DELAY_MS,
        .recovery = RECOVERS_AFTER_HOLD_OFF,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_DISCHARGE_CURRENT),
        AMPERES,
        .condition = "The discharge current is above 1.2 x the configured maximum",
        .report = "the battery was discharged at {value} for a minute; the limit is {threshold}",
        .clears_when = "opening.hold_off_s has passed",
        .remedy = "Shed load, and check inverter.count",
    },
    [FAULT_OUTPUTS_UNAVAILABLE] = {
        .name = "outputs_unavailable",
        .judge = judge_outputs_unavailable, .delay_ms = USUAL_DELAY_MS,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_CONTACTOR),
        .condition = "The GPIO lines cannot be had, or the relay module is silent, has restarted "
                     "or is not fail-safe. Critical while anything is closed",
        .report = "the contactors cannot be driven",
        .clears_when = "the outputs are set up again",
        .remedy = "The Outputs line of `bmsctl status` names the cause",
    },
    [FAULT_CONTACTOR_NOT_CLOSED] = {
        .name = "contactor_not_closed",
        .judge = judge_contactor_not_closed, .delay_ms = FEEDBACK_DELAY,
        .recovery = RECOVERS_AFTER_RECONNECT,
        .opens = true, .opens_at_once = true, .forbids = BOTH,
        .alarms = BIT(ALARM_CONTACTOR),
        .place = PLACE_CONTACTOR,
        .condition = "An auxiliary contact reads open while its coil is on. Counts as a failed "
                     "precharge",
        .report = "{place} was open with its coil on",
        .clears_when = "opening.reconnect_s has passed",
        .remedy = "Check the coil's supply and the auxiliary contact's wiring",
    },
    [FAULT_PRECHARGE_FAILED] = {
        .name = "precharge_failed",
        .judge = judge_precharge_failed, .recovery = RECOVERS_ON_ACK,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_CONTACTOR),
        .condition = "Three tries have failed without a minute of connection between them",
        .report = "{threshold} tries to connect have failed",
        .clears_when = "you run `bmsctl ack`",
        .remedy = "`bmsctl events` shows why each try failed",
    },
    [FAULT_LATCHES_LOST] = {
        .name = "latches_lost",
        .judge = judge_latches_lost, .recovery = RECOVERS_ON_ACK,
        .opens = true, .forbids = BOTH,
        .alarms = BIT(ALARM_INTERNAL),
        .condition = "There is stored state, but no copy of it can be read",
        .report = "the stored state is unreadable, and may have held a latched fault",
        .clears_when = "you run `bmsctl ack`",
        .remedy = "Inspect the battery and the contactors first",
    },
    [FAULT_STATE_NOT_SAVED] = {
        .name = "state_not_saved",
        .judge = judge_state_not_saved,
        .alarms = BIT(ALARM_GENERAL),
        .condition = "The last write to the state directory failed",
        .report = "the state cannot be saved: a restart would lose the SOC and any new latch",
        .clears_when = "a save succeeds",
        .remedy = "Make room in the state directory, or make it writable",
    },
    [FAULT_READINGS_STATIC] = {
        .name = "readings_static",
        .judge = judge_readings_static,
        SECONDS,
        .condition = "Every cell voltage and the current have stayed bit-identical for 60 s",
        .report = "no cell voltage or current has changed for {value}",
        .clears_when = "one does",
        .remedy = "Switch on a load and see that the readings follow",
    },
};

/* clang-format on */
