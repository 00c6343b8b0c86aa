/* States and faults in SunSpec's terms. Whatever is not named here is an "other" alarm or warning.
 */
#include "bmsd/bridge/sunspec/sunspec.h"

#include <string.h>

/* The bits of Evt1 in model 802. */
enum event_bit {
    COMMUNICATION_ERROR = 0,
    OVER_TEMP_ALARM = 1,
    OVER_TEMP_WARNING = 2,
    UNDER_TEMP_WARNING = 4,
    OVER_CHARGE_CURRENT_ALARM = 5,
    OVER_CHARGE_CURRENT_WARNING = 6,
    OVER_DISCHARGE_CURRENT_ALARM = 7,
    OVER_DISCHARGE_CURRENT_WARNING = 8,
    OVER_VOLT_ALARM = 9,
    UNDER_VOLT_ALARM = 11,
    VOLTAGE_IMBALANCE_WARNING = 17,
    CONTACTOR_ERROR = 20,
    GROUND_FAULT = 22,
    CURRENT_IMBALANCE_WARNING = 24,
    OTHER_ALARM = 25,
    OTHER_WARNING = 26,
    CONFIGURATION_ALARM = 28,
};

enum bank_state {
    DISCONNECTED = 1,
    INITIALIZING = 2,
    CONNECTED = 3,
    SOC_PROTECTION = 5,
    SUSPENDING = 6,
    FAULT = 99,
};

enum charge_state {
    OFF = 1,
    EMPTY = 2,
    DISCHARGING = 3,
    CHARGING = 4,
    FULL = 5,
    HOLDING = 6,
};

static const struct {
    const char *fault;
    enum event_bit bit;
} event_bits[] = {
    {"unit_silent", COMMUNICATION_ERROR},
    {"unit_frozen", COMMUNICATION_ERROR},
    {"controls_silent", COMMUNICATION_ERROR},
    {"cell_over_temperature", OVER_TEMP_ALARM},
    {"unit_over_temperature", OVER_TEMP_WARNING},
    {"too_cold_to_charge", UNDER_TEMP_WARNING},
    {"too_cold_to_discharge", UNDER_TEMP_WARNING},
    {"charge_over_current", OVER_CHARGE_CURRENT_ALARM},
    {"charge_not_stopped", OVER_CHARGE_CURRENT_ALARM},
    {"charge_above_limit", OVER_CHARGE_CURRENT_WARNING},
    {"discharge_over_current", OVER_DISCHARGE_CURRENT_ALARM},
    {"discharge_not_stopped", OVER_DISCHARGE_CURRENT_ALARM},
    {"discharge_above_limit", OVER_DISCHARGE_CURRENT_WARNING},
    {"cell_over_voltage", OVER_VOLT_ALARM},
    {"critical_over_voltage", OVER_VOLT_ALARM},
    {"critical_under_voltage", UNDER_VOLT_ALARM},
    {"cell_under_voltage", UNDER_VOLT_ALARM},
    {"under_voltage_lock", UNDER_VOLT_ALARM},
    {"deep_sleep", UNDER_VOLT_ALARM},
    {"cell_imbalance", VOLTAGE_IMBALANCE_WARNING},
    {"contactor_welded", CONTACTOR_ERROR},
    {"contactor_not_closed", CONTACTOR_ERROR},
    {"current_while_open", CONTACTOR_ERROR},
    {"precharge_failed", CONTACTOR_ERROR},
    {"contactor_supply", CONTACTOR_ERROR},
    {"load_live", CONTACTOR_ERROR},
    {"isolation", GROUND_FAULT},
    {"string_current", CURRENT_IMBALANCE_WARNING},
    {"cell_count", CONFIGURATION_ALARM},
    {"unit_count", CONFIGURATION_ALARM},
    {"wrong_chemistry", CONFIGURATION_ALARM},
};

static bool says(const json_t *object, const char *key, const char *text)
{
    return strcmp(field_text(object, key), text) == 0;
}

static enum event_bit bit_of(const json_t *fault, bool is_for_string)
{
    if (says(fault, "name", "critical_current"))
        return field_number(fault, "value") > 0 ? OVER_CHARGE_CURRENT_ALARM
                                                : OVER_DISCHARGE_CURRENT_ALARM;

    for (size_t row = 0; row < LENGTH_OF(event_bits); row++) {
        bool is_reserved = is_for_string && event_bits[row].bit == CURRENT_IMBALANCE_WARNING;

        if (says(fault, "name", event_bits[row].fault) && !is_reserved)
            return event_bits[row].bit;
    }
    return field_is_true(fault, "opens") ? OTHER_ALARM : OTHER_WARNING;
}

/* A fault that names no unit concerns them all. */
static bool concerns(const json_t *fault, int unit)
{
    return unit == 0 || !(field_number(fault, "unit") > 0) || field_number(fault, "unit") == unit;
}

uint32_t sunspec_events(const json_t *status, int unit)
{
    const json_t *readings = unit == 0 ? status : list_item(status, "units", (size_t)unit - 1);
    uint32_t bits = field_is_true(readings, "stale") ? BIT(COMMUNICATION_ERROR) : 0;

    for (size_t index = 0; index < list_size(status, "faults"); index++) {
        const json_t *fault = list_item(status, "faults", index);

        if (concerns(fault, unit))
            bits |= BIT(bit_of(fault, unit != 0));
    }
    return bits;
}

uint32_t sunspec_rec_errors(const json_t *status, int unit)
{
    uint32_t bits = 0;

    for (size_t index = 0; index < list_size(status, "faults"); index++) {
        const json_t *fault = list_item(status, "faults", index);
        double number = field_number(fault, "rec_error");

        if (concerns(fault, unit) && number >= 1 && number <= 31)
            bits |= REC_ERROR((int)number);
    }
    return bits;
}

static bool has_opening_fault(const json_t *status)
{
    for (size_t index = 0; index < list_size(status, "faults"); index++) {
        if (field_is_true(list_item(status, "faults", index), "opens"))
            return true;
    }
    return false;
}

/* By the reasons for the limits, which are the same under every machine, unlike the states. */
int sunspec_state(const json_t *status)
{
    const json_t *limits = json_object_get(status, "limits");

    if (has_opening_fault(status))
        return FAULT;
    if (says(limits, "charge_reason", "disconnecting"))
        return SUSPENDING;
    if (field_is_true(status, "connected"))
        return says(status, "discharge_phase", "empty") ? SOC_PROTECTION : CONNECTED;
    if (says(limits, "charge_reason", "precharging") || field_is_true(status, "stale"))
        return INITIALIZING;
    return DISCONNECTED;
}

int sunspec_charge_state(const json_t *status)
{
    double current_a = field_number(status, "current_a");
    double idle_a = idle_current_a(status);

    if (!field_is_true(status, "connected"))
        return OFF;
    if (current_a >= idle_a)
        return CHARGING;
    if (current_a <= -idle_a)
        return DISCHARGING;
    if (says(status, "discharge_phase", "empty"))
        return EMPTY;
    return says(status, "charge_phase", "float") ? FULL : HOLDING;
}
