/* The column `applies` of the fault table. */
#include "bmsd/core/faults/faults.h"
#include "bmsd/core/settings/unit_makes.h"

static bool has_no_contactors(const struct settings *settings)
{
    return !settings_can_disconnect(settings);
}

static bool has_feedback(const struct settings *settings)
{
    return settings_feedback_wired(settings) != 0;
}

static bool has_supply_input(const struct settings *settings)
{
    return settings->outputs.inputs[INPUT_SUPPLY_GOOD] != NOT_WIRED;
}

static bool has_isolation_input(const struct settings *settings)
{
    return settings->outputs.inputs[INPUT_ISOLATION_FAULT] != NOT_WIRED;
}

static bool has_load_sensor(const struct settings *settings)
{
    return settings->sensor.type != SENSOR_NONE;
}

static bool has_string_contactors(const struct settings *settings)
{
    return settings->strings.contactors;
}

static bool has_unit_alarms(const struct settings *settings)
{
    return any_unit_has_trait(settings, TRAIT_OWN_ALARMS);
}

/* Strings differ in normal use when a unit opens its own switch, and bmsd cannot part them. */
static bool has_no_unit_switches(const struct settings *settings)
{
    return !any_unit_has_trait(settings, TRAIT_OWN_SWITCHES);
}

static bool has_fine_readings(const struct settings *settings)
{
    return !pack_reads_coarsely(settings);
}

static bool is_48v(const struct settings *settings)
{
    return settings->machine == MACHINE_48V;
}

/* The 48V machine must go on watching an empty battery, to charge it. */
static bool can_sleep(const struct settings *settings)
{
    return settings_can_disconnect(settings) && !is_48v(settings);
}

static bool has_can_controller(const struct settings *settings)
{
    return (settings->machine == MACHINE_GEN1 || settings->machine == MACHINE_GEN2) &&
           settings->prohelion.can.interface[0] != '\0';
}

const struct setting_condition fault_scopes[SCOPE_COUNT] = {
    [EVERYWHERE] = {NULL, "always"},
    [WITH_CONTACTORS] = {settings_can_disconnect, "with contactors"},
    [WITHOUT_CONTACTORS] = {has_no_contactors, "without contactors"},
    [WITH_FEEDBACK] = {has_feedback, "with an auxiliary contact"},
    [WITH_SUPPLY_INPUT] = {has_supply_input, "with `outputs.supply_good`"},
    [WITH_ISOLATION_INPUT] = {has_isolation_input, "with `outputs.isolation_fault`"},
    [WITH_LOAD_SENSOR] = {has_load_sensor, "with a load-side sensor"},
    [WITH_STRING_DROPPING] = {has_string_contactors, "with `strings.contactors`"},
    [WITH_UNIT_ALARMS] = {has_unit_alarms, "with units that have their own alarms"},
    [WITHOUT_UNIT_SWITCHES] = {has_no_unit_switches, "unless a unit has its own switches"},
    [WITH_FINE_READINGS] = {has_fine_readings, "with units that resolve less than 1 mV"},
    [WITH_DEEP_SLEEP] = {can_sleep, "with contactors, except under `prohelion-48v`"},
    [WITH_48V_MACHINE] = {is_48v, "with `prohelion-48v`"},
    [WITH_CAN_CONTROLLER] = {has_can_controller, "with Gen1 or Gen2 and a `prohelion.interface`"},
};

bool fault_applies(enum fault_id id, const struct settings *settings)
{
    enum fault_scope scope = fault_table[id].applies;

    return scope == EVERYWHERE || fault_scopes[scope].holds(settings);
}
