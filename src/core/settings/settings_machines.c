#include "bmsd/core/settings/settings_machines.h"

#include "bmsd/core/settings/settings_defaults.h"

#include <math.h>
#include <string.h>

/* The lowest that a sensor can read. */
#define NO_COLD_LIMIT_C (-55.0)

/* Closing across more than this share of the battery's voltage is no precharge. */
#define WIDEST_DIFFERENCE_SHARE 0.25

/* clang-format off */

const struct choice machine_names[] = {
    {"rec", MACHINE_REC, NULL},
    {"prohelion-48v", MACHINE_48V, NULL},
    {"prohelion-gen1", MACHINE_GEN1, NULL},
    {"prohelion-gen2", MACHINE_GEN2, NULL},
    {0},
};

const struct choice charge_method_names[] = {
    {"none", CHARGE_METHOD_NONE, NULL},
    {"evse", CHARGE_METHOD_EVSE, NULL},
    {"external", CHARGE_METHOD_EXTERNAL, "other"},
    {0},
};

const struct choice sensor_type_names[] = {
    {"none", SENSOR_NONE, NULL},
    {"ivt-s", SENSOR_IVT_S, "IVTS"},
    {"iio", SENSOR_IIO, NULL},
    {0},
};

const struct choice reference_names[] = {
    {"battery", REFERENCE_BATTERY, NULL},
    {"load", REFERENCE_LOAD, NULL},
    {0},
};

const struct choice byte_order_names[] = {
    {"big", SENSOR_BIG_ENDIAN, "big-endian"},
    {"little", SENSOR_LITTLE_ENDIAN, "little-endian"},
    {0},
};

/* clang-format on */

/* Conditions */

static bool is_wired(const struct settings *settings, enum contactor role)
{
    return settings->outputs.lines[role] != NOT_WIRED;
}

static bool is_48v(const struct settings *settings)
{
    return settings->machine == MACHINE_48V;
}

static bool is_gen1(const struct settings *settings)
{
    return settings->machine == MACHINE_GEN1;
}

static bool is_gen2(const struct settings *settings)
{
    return settings->machine == MACHINE_GEN2;
}

static bool is_gen1_or_48v(const struct settings *settings)
{
    return is_gen1(settings) || is_48v(settings);
}

static bool has_two_way_pole(const struct settings *settings)
{
    return settings->outputs.driver != OUTPUT_DRIVER_NONE &&
           !is_wired(settings, CONTACTOR_CHARGE) && !is_wired(settings, CONTACTOR_DISCHARGE);
}

static bool has_sensor(const struct settings *settings)
{
    return settings->sensor.type != SENSOR_NONE;
}

static bool has_ivt_s(const struct settings *settings)
{
    return settings->sensor.type == SENSOR_IVT_S;
}

static bool has_iio(const struct settings *settings)
{
    return settings->sensor.type == SENSOR_IIO;
}

const struct setting_condition with_48v = {is_48v, "machine = \"prohelion-48v\""};
const struct setting_condition with_gen1 = {is_gen1, "machine = \"prohelion-gen1\""};
const struct setting_condition with_gen2 = {is_gen2, "machine = \"prohelion-gen2\""};
const struct setting_condition with_gen1_or_48v = {
    is_gen1_or_48v, "machine = \"prohelion-gen1\" or \"prohelion-48v\""};
const struct setting_condition with_two_way_pole = {
    has_two_way_pole, "contactors, and no charge and discharge switches"};
const struct setting_condition with_sensor = {has_sensor, "a sensor.type"};
const struct setting_condition with_ivt_s = {has_ivt_s, "sensor.type = \"ivt-s\""};
const struct setting_condition with_iio = {has_iio, "sensor.type = \"iio\""};

/* Defaults */

static double min_discharge_temperature_c(const struct settings *settings)
{
    return is_48v(settings) ? 0 : NO_COLD_LIMIT_C;
}

/* The speeds of an earlier group on the same interface, or the usual ones. */
static const struct can_settings *speeds_for(const struct settings *settings,
                                             const struct can_settings *own)
{
    static const struct can_settings usual = {"", DEFAULT_BITRATE, DEFAULT_SLCAN_BAUD};
    const struct can_settings *groups[] = {&settings->inverter.can, &settings->outputs.can,
                                           &settings->charger.can, &settings->prohelion.can};

    for (size_t index = 0; index < LENGTH_OF(groups) && groups[index] != own; index++) {
        if (own->interface[0] != '\0' && strcmp(groups[index]->interface, own->interface) == 0)
            return groups[index];
    }
    return &usual;
}

static double prohelion_bitrate(const struct settings *settings)
{
    return speeds_for(settings, &settings->prohelion.can)->bitrate;
}

static double prohelion_slcan_baud(const struct settings *settings)
{
    return speeds_for(settings, &settings->prohelion.can)->slcan_baud;
}

static double sensor_bitrate(const struct settings *settings)
{
    return speeds_for(settings, &settings->sensor.can)->bitrate;
}

static double sensor_slcan_baud(const struct settings *settings)
{
    return speeds_for(settings, &settings->sensor.can)->slcan_baud;
}

static double controls_id(const struct settings *settings)
{
    return is_48v(settings) ? 0x500 : 0x505;
}

static double controls_timeout_s(const struct settings *settings)
{
    if (is_48v(settings))
        return 5;
    return is_gen2(settings) ? 2 : 1;
}

static double charge_method(const struct settings *settings)
{
    return is_wired(settings, CONTACTOR_CHARGE_POSITIVE) ? CHARGE_METHOD_EXTERNAL
                                                         : CHARGE_METHOD_NONE;
}

static double precharge_timeout_s(const struct settings *settings)
{
    if (is_gen1(settings))
        return 2;
    return is_gen2(settings) ? 25 : settings->precharge.time_s;
}

static double full_battery_v(const struct settings *settings)
{
    return settings_series_cells(settings) * settings->cell.charge_v;
}

/* Gen1's 20 V is meant for a battery of 400 V. */
static double precharge_difference_v(const struct settings *settings)
{
    return is_gen2(settings) ? 1 : clamp(round(0.5 * full_battery_v(settings)) / 10, 0.5, 20);
}

/* Behind two open contactors, a sensor on the battery's ground cannot see the load's capacitors. */
static double decay_s(const struct settings *settings)
{
    bool is_cut_off =
        settings->sensor.reference == REFERENCE_BATTERY && is_wired(settings, CONTACTOR_NEGATIVE);

    return has_sensor(settings) && is_cut_off ? 10 : 0;
}

#define SAME_BUS "that of another group on the same bus, or "

const struct derived_default default_min_discharge_temperature = {
    min_discharge_temperature_c, "0 for `prohelion-48v`, otherwise -55"};
const struct derived_default default_prohelion_bitrate = {prohelion_bitrate, SAME_BUS "500000"};
const struct derived_default default_prohelion_slcan_baud = {prohelion_slcan_baud,
                                                             SAME_BUS "115200"};
const struct derived_default default_sensor_bitrate = {sensor_bitrate, SAME_BUS "500000"};
const struct derived_default default_sensor_slcan_baud = {sensor_slcan_baud, SAME_BUS "115200"};
const struct derived_default default_controls_id = {controls_id,
                                                    "`0x505`, or `0x500` for `prohelion-48v`"};
const struct derived_default default_controls_timeout = {controls_timeout_s,
                                                         "1 for Gen1, 2 for Gen2, 5 for the 48V"};
const struct derived_default default_charge_method = {
    charge_method, "`external` with `outputs.charge_positive`, otherwise `none`"};
const struct derived_default default_precharge_timeout = {
    precharge_timeout_s, "2 for Gen1, 25 for Gen2, otherwise `precharge.time_s`"};
const struct derived_default default_precharge_difference = {
    precharge_difference_v, "1 for Gen2, otherwise 5 % of the charge voltage, at most 20"};
const struct derived_default default_decay = {
    decay_s, "10 with a negative contactor and `reference = \"battery\"`, otherwise 0"};

/* Checks */

static void require(bool holds, const char *key, const char *needed, struct findings *findings)
{
    if (!holds)
        findings_error(findings, key, NULL, "%s needs %s; add that, or remove it", key, needed);
}

static void check_poles(const struct settings *settings, struct findings *findings)
{
    int method = settings->prohelion.charge_method;
    bool has_port = is_wired(settings, CONTACTOR_CHARGE_POSITIVE);

    if (is_wired(settings, CONTACTOR_CHARGE))
        require(is_wired(settings, CONTACTOR_DISCHARGE), "outputs.charge", "outputs.discharge",
                findings);
    if (is_wired(settings, CONTACTOR_DISCHARGE))
        require(is_wired(settings, CONTACTOR_CHARGE), "outputs.discharge", "outputs.charge",
                findings);
    if (is_wired(settings, CONTACTOR_CHARGE_NEGATIVE))
        require(has_port, "outputs.charge_negative", "outputs.charge_positive", findings);
    if (method != CHARGE_METHOD_NONE)
        require(has_port, "prohelion.charge_method", "outputs.charge_positive", findings);
    if (method == CHARGE_METHOD_EVSE)
        require(settings->prohelion.can.interface[0] != '\0', "prohelion.charge_method",
                "prohelion.interface, for the charge controller", findings);
}

static void check_feedback(const struct settings *settings, struct findings *findings)
{
    char key[KEY_SIZE];

    for (enum contactor role = 0; role < CONTACTOR_COUNT; role++) {
        if (settings->outputs.inputs[role] == NOT_WIRED || is_wired(settings, role))
            continue;

        text_format(key, sizeof key, "outputs.%s_feedback", contactor_name(role));
        findings_error(findings, setting_find(key)->key, NULL,
                       "%s has no contactor; add outputs.%s or remove it", key,
                       contactor_name(role));
    }
}

static void check_sensor(const struct settings *settings, struct findings *findings)
{
    const struct sensor_settings *sensor = &settings->sensor;
    double widest_v = WIDEST_DIFFERENCE_SHARE * full_battery_v(settings);

    /* A load side that is compared with the wrong voltage could look precharged while it is dead.
     */
    if (sensor->battery_input == sensor->load_input)
        findings_error(findings, "sensor.battery_input", NULL,
                       "sensor.battery_input is the load's input; give each its own");
    if (sensor->charger_input != 0 && (sensor->charger_input == sensor->load_input ||
                                       sensor->charger_input == sensor->battery_input))
        findings_error(findings, "sensor.charger_input", NULL,
                       "sensor.charger_input is in use already; give each its own");
    if (sensor->charger_path[0] != '\0' && strcmp(sensor->charger_path, sensor->load_path) == 0)
        findings_error(findings, "sensor.charger_path", NULL,
                       "sensor.charger_path is the load's; give each its own");

    if (is_above(settings->precharge.max_difference_v, widest_v))
        findings_error(findings, "precharge.max_difference_v", NULL,
                       "precharge.max_difference_v is over a quarter of the battery's voltage; use "
                       "at most %.1f V",
                       floor(10 * widest_v) / 10);
}

void settings_check_machine(const struct settings *settings, struct findings *findings)
{
    check_poles(settings, findings);
    check_feedback(settings, findings);
    if (has_sensor(settings))
        check_sensor(settings, findings);
}
