#include "bmsd/proto/can/datum.h"

static double constant(const struct battery_report *report, unsigned value)
{
    return value;
}

static double counter(const struct battery_report *report, unsigned unused)
{
    return report->repeats;
}

/* Some inverters heed only the flags and some only the limits, so the two must agree. */
static double charge_allowed(const struct battery_report *report, unsigned unused)
{
    return allows_current(report->charge_a);
}

static double discharge_allowed(const struct battery_report *report, unsigned unused)
{
    return allows_current(report->discharge_a);
}

static double charge_forbidden(const struct battery_report *report, unsigned unused)
{
    return !allows_current(report->charge_a);
}

static double discharge_forbidden(const struct battery_report *report, unsigned unused)
{
    return !allows_current(report->discharge_a);
}

static double cell_spread_v(const struct battery_report *report, unsigned unused)
{
    return report->cells.highest.value - report->cells.lowest.value;
}

static double cell_v(const struct battery_report *report, unsigned number)
{
    return report->cells_v[number - 1];
}

static double protection(const struct battery_report *report, unsigned alarms)
{
    return (report->opening_alarms & alarms) != 0;
}

static double limiting_alarm(const struct battery_report *report, unsigned alarms)
{
    return (report->limiting_alarms & alarms) != 0;
}

static double warning(const struct battery_report *report, unsigned alarms)
{
    return (report->all_alarms & alarms) != 0;
}

static double rec_errors(const struct battery_report *report, unsigned errors)
{
    return (report->rec_errors & errors) != 0;
}

static double outputs(const struct battery_report *report, unsigned set)
{
    return (report->outputs & set) != 0;
}

static double connected(const struct battery_report *report, unsigned unused)
{
    return report->connection == CONNECTION_CLOSED || report->connection == CONNECTION_OPENING;
}

static double modules(const struct battery_report *report, unsigned unused)
{
    return report->settings->inverter.modules;
}

static double remaining_ah(const struct battery_report *report, unsigned unused)
{
    return report->online_ah * report->soc_percent / 100;
}

static double missing_ah(const struct battery_report *report, unsigned unused)
{
    return report->online_ah - remaining_ah(report, 0);
}

static double remaining_wh(const struct battery_report *report, unsigned unused)
{
    return remaining_ah(report, 0) * report->nominal_v;
}

/* clang-format off */

#define MEMBER(member)                                                  \
    .member_offset = offsetof(struct battery_report, member),           \
    .member_type = _Generic(((struct battery_report *)NULL)->member,    \
                            double: MEMBER_DOUBLE, int: MEMBER_INT, bool: MEMBER_BOOL)

#define LIMIT      .is_limit = true, .rounds_down = true
#define PERMISSION .is_limit = true, .is_flag = true
#define FLAG       .is_flag = true
#define DOWN       .rounds_down = true
#define INTERNAL   .is_internal = true

const struct datum_row datum_table[DATUM_COUNT] = {
    [DATUM_OWN]      = {"", "", INTERNAL},
    [DATUM_RECEIVED] = {"", "", INTERNAL},
    [DATUM_CONSTANT] = {"constant", "", .derive = constant, INTERNAL},
    [DATUM_COUNTER]  = {"counter", "", .derive = counter},

    [DATUM_CHARGE_V]            = {"charge_v", "V", MEMBER(charge_v), LIMIT},
    [DATUM_DISCHARGE_V]         = {"discharge_v", "V", MEMBER(discharge_v)},
    [DATUM_CHARGE_A]            = {"charge_a", "A", MEMBER(charge_a), LIMIT},
    [DATUM_DISCHARGE_A]         = {"discharge_a", "A", MEMBER(discharge_a), LIMIT},
    [DATUM_MAINS_A]             = {"mains_a", "A", MEMBER(mains_a), DOWN},
    [DATUM_CHARGE_ALLOWED]      = {"charge_allowed", "", .derive = charge_allowed, PERMISSION},
    [DATUM_DISCHARGE_ALLOWED]   = {"discharge_allowed", "", .derive = discharge_allowed,
                                   PERMISSION},
    [DATUM_CHARGE_FORBIDDEN]    = {"charge_forbidden", "", .derive = charge_forbidden, PERMISSION},
    [DATUM_DISCHARGE_FORBIDDEN] = {"discharge_forbidden", "", .derive = discharge_forbidden,
                                   PERMISSION},
    [DATUM_CHARGE_WANTED]       = {"charge_wanted", "", MEMBER(charge_wanted), FLAG},
    [DATUM_FULL_CHARGE_WANTED]  = {"full_charge_wanted", "", MEMBER(full_charge_wanted), FLAG},

    /* Truncated, as REC does: some inverters stop charging when they read 100. */
    [DATUM_SOC]                 = {"soc_percent", "%", MEMBER(soc_percent), DOWN},
    [DATUM_SOH]                 = {"soh_percent", "%", MEMBER(soh_percent)},
    [DATUM_VOLTAGE]             = {"voltage_v", "V", MEMBER(voltage_v)},
    [DATUM_CURRENT]             = {"current_a", "A", MEMBER(current_a)},
    [DATUM_MEAN_TEMPERATURE]    = {"mean_temperature_c", "degC", MEMBER(mean_temperature_c)},
    [DATUM_LOWEST_TEMPERATURE]  = {"lowest_temperature_c", "degC",
                                   MEMBER(temperatures.lowest.value)},
    [DATUM_HIGHEST_TEMPERATURE] = {"highest_temperature_c", "degC",
                                   MEMBER(temperatures.highest.value)},
    [DATUM_BOARD_TEMPERATURE]   = {"board_temperature_c", "degC", MEMBER(board_temperature_c)},
    [DATUM_LOWEST_CELL_V]       = {"lowest_cell_v", "V", MEMBER(cells.lowest.value)},
    [DATUM_HIGHEST_CELL_V]      = {"highest_cell_v", "V", MEMBER(cells.highest.value)},
    [DATUM_CELL_SPREAD_V]       = {"cell_spread_v", "V", .derive = cell_spread_v},
    [DATUM_CELL_V]              = {"cell_v", "V", .derive = cell_v},
    [DATUM_LOWEST_UNIT_V]       = {"lowest_unit_v", "V", MEMBER(unit_voltages.lowest.value)},
    [DATUM_HIGHEST_UNIT_V]      = {"highest_unit_v", "V", MEMBER(unit_voltages.highest.value)},

    [DATUM_LOWEST_CELL_NUMBER]      = {"lowest_cell_number", "", MEMBER(cell_numbers.lowest)},
    [DATUM_HIGHEST_CELL_NUMBER]     = {"highest_cell_number", "", MEMBER(cell_numbers.highest)},
    [DATUM_COLDEST_SENSOR_NUMBER]   = {"coldest_sensor_number", "", MEMBER(sensor_numbers.lowest)},
    [DATUM_HOTTEST_SENSOR_NUMBER]   = {"hottest_sensor_number", "", MEMBER(sensor_numbers.highest)},
    [DATUM_LOWEST_CELL_UNIT]        = {"lowest_cell_unit", "", MEMBER(cells.lowest.unit)},
    [DATUM_HIGHEST_CELL_UNIT]       = {"highest_cell_unit", "", MEMBER(cells.highest.unit)},
    [DATUM_COLDEST_SENSOR_UNIT]     = {"coldest_sensor_unit", "", MEMBER(temperatures.lowest.unit)},
    [DATUM_HOTTEST_SENSOR_UNIT]     = {"hottest_sensor_unit", "",
                                       MEMBER(temperatures.highest.unit)},
    [DATUM_LOWEST_CELL_POSITION]    = {"lowest_cell_position", "", MEMBER(cells.lowest.position)},
    [DATUM_HIGHEST_CELL_POSITION]   = {"highest_cell_position", "", MEMBER(cells.highest.position)},
    [DATUM_COLDEST_SENSOR_POSITION] = {"coldest_sensor_position", "",
                                       MEMBER(temperatures.lowest.position)},
    [DATUM_HOTTEST_SENSOR_POSITION] = {"hottest_sensor_position", "",
                                       MEMBER(temperatures.highest.position)},
    [DATUM_LOWEST_UNIT]             = {"lowest_unit", "", MEMBER(unit_voltages.lowest.unit)},
    [DATUM_HIGHEST_UNIT]            = {"highest_unit", "", MEMBER(unit_voltages.highest.unit)},

    [DATUM_PROTECTION]     = {"protection", "", .derive = protection, FLAG},
    [DATUM_ALARM]          = {"alarm", "", .derive = limiting_alarm, FLAG},
    [DATUM_WARNING]        = {"warning", "", .derive = warning, FLAG},
    [DATUM_REC_ERRORS]     = {"rec_errors", "", .derive = rec_errors, FLAG, INTERNAL},
    [DATUM_OUTPUTS]        = {"outputs", "", .derive = outputs, FLAG, INTERNAL},
    [DATUM_ERROR_NUMBER]   = {"error_number", "", MEMBER(error_number)},
    [DATUM_ERROR_UNIT]     = {"error_unit", "", MEMBER(error_unit)},
    [DATUM_ERROR_POSITION] = {"error_position", "", MEMBER(error_position)},
    [DATUM_CONNECTION]     = {"connection", "", MEMBER(connection)},
    [DATUM_CONNECTED]      = {"connected", "", .derive = connected, FLAG},
    [DATUM_BALANCING]      = {"balancing", "", MEMBER(is_balancing), FLAG},

    [DATUM_UNITS_ONLINE]             = {"units_online", "", MEMBER(units_online)},
    [DATUM_UNITS_OFFLINE]            = {"units_offline", "", MEMBER(units_offline)},
    [DATUM_UNITS_BLOCKING_CHARGE]    = {"units_blocking_charge", "",
                                        MEMBER(units_blocking[DIRECTION_CHARGE])},
    [DATUM_UNITS_BLOCKING_DISCHARGE] = {"units_blocking_discharge", "",
                                        MEMBER(units_blocking[DIRECTION_DISCHARGE])},

    [DATUM_MODULES]       = {"modules", "", .derive = modules},
    [DATUM_NOMINAL_V]     = {"nominal_v", "V", MEMBER(nominal_v)},
    [DATUM_INSTALLED_AH]  = {"installed_ah", "Ah", MEMBER(installed_ah)},
    [DATUM_CAPACITY_AH]   = {"capacity_ah", "Ah", MEMBER(online_ah)},
    [DATUM_REMAINING_AH]  = {"remaining_ah", "Ah", .derive = remaining_ah},
    [DATUM_MISSING_AH]    = {"missing_ah", "Ah", .derive = missing_ah},
    [DATUM_REMAINING_WH]  = {"remaining_wh", "Wh", .derive = remaining_wh},
    [DATUM_CHARGED_WH]    = {"charged_wh", "Wh", MEMBER(charged_wh), DOWN},
    [DATUM_DISCHARGED_WH] = {"discharged_wh", "Wh", MEMBER(discharged_wh), DOWN},
    [DATUM_CYCLES]        = {"cycles", "", MEMBER(cycles), DOWN},
    [DATUM_VERSION_MAJOR] = {"version_major", "", MEMBER(version_major)},
    [DATUM_VERSION_MINOR] = {"version_minor", "", MEMBER(version_minor)},
};

const char *const alarm_names[ALARM_COUNT] = {
    [ALARM_GENERAL]            = "general",
    [ALARM_HIGH_VOLTAGE]       = "high_voltage",
    [ALARM_LOW_VOLTAGE]        = "low_voltage",
    [ALARM_HIGH_TEMPERATURE]   = "high_temperature",
    [ALARM_LOW_TEMPERATURE]    = "low_temperature",
    [ALARM_TOO_HOT_TO_CHARGE]  = "too_hot_to_charge",
    [ALARM_TOO_COLD_TO_CHARGE] = "too_cold_to_charge",
    [ALARM_DISCHARGE_CURRENT]  = "discharge_current",
    [ALARM_CHARGE_CURRENT]     = "charge_current",
    [ALARM_CONTACTOR]          = "contactor",
    [ALARM_SHORT_CIRCUIT]      = "short_circuit",
    [ALARM_INTERNAL]           = "internal",
    [ALARM_IMBALANCE]          = "imbalance",
};

/* clang-format on */

double datum_value(enum datum datum, unsigned argument, const struct battery_report *report)
{
    const struct datum_row *row = &datum_table[datum];
    const void *member = (const char *)report + row->member_offset;

    switch (row->member_type) {
    case MEMBER_DOUBLE:
        return *(const double *)member;
    case MEMBER_INT:
        return *(const int *)member;
    case MEMBER_BOOL:
        return *(const bool *)member;
    case MEMBER_NONE:
        break;
    }
    return row->derive(report, argument);
}
