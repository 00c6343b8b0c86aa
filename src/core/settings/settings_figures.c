/* Figures that follow from the settings. */
#include "bmsd/core/settings/settings.h"

#include <math.h>
#include <strings.h>

/* A load that overshoots such a limit by 20 % is still short of the critical current. */
#define CLEAR_OF_CRITICAL_SHARE 0.8

int per_unit_value(const struct per_unit *list, int address)
{
    return list->values[list->count == 1 ? 0 : address - 1];
}

int settings_strings(const struct settings *settings)
{
    return settings->battery.topology == TOPOLOGY_PARALLEL ? settings->units.count : 1;
}

int settings_series_cells(const struct settings *settings)
{
    int cells = 0;

    for (int address = 1; address <= settings->units.count / settings_strings(settings); address++)
        cells += per_unit_value(&settings->units.cells, address);
    return cells;
}

double settings_capacity_ah(const struct settings *settings)
{
    return settings->battery.capacity_ah * settings_strings(settings);
}

static unsigned unless_given(const struct settings *settings, const char *key,
                             enum direction direction)
{
    bool has_inverter = strcasecmp(settings->inverter.protocol, "none") != 0;

    return has_inverter || setting_is_given(settings, setting_find(key)) ? 0 : BIT(direction);
}

void settings_find_absent_bounds(struct settings *settings)
{
    settings->absent_maxima =
        unless_given(settings, "battery.max_charge_a", DIRECTION_CHARGE) |
        unless_given(settings, "battery.max_discharge_a", DIRECTION_DISCHARGE);
    settings->absent_inverter_ratings =
        unless_given(settings, "inverter.max_charge_a", DIRECTION_CHARGE) |
        unless_given(settings, "inverter.max_discharge_a", DIRECTION_DISCHARGE);
}

static struct current_ratings ratings_as_set(const struct settings *settings,
                                             enum direction direction, int strings)
{
    double capacity_ah = settings->battery.capacity_ah * strings;
    int inverters = settings->inverter.count;

    if (direction == DIRECTION_CHARGE)
        return (struct current_ratings){settings->battery.charge_rate_c * capacity_ah,
                                        settings->inverter.max_charge_a * inverters,
                                        settings->battery.max_charge_a};
    return (struct current_ratings){settings->battery.discharge_rate_c * capacity_ah,
                                    settings->inverter.max_discharge_a * inverters,
                                    settings->battery.max_discharge_a};
}

static double lowest_of(struct current_ratings ratings)
{
    return fmin(fmin(ratings.rate_a, ratings.inverters_a), ratings.maximum_a);
}

double settings_rated_a(const struct settings *settings, enum direction direction, int strings)
{
    return lowest_of(ratings_as_set(settings, direction, strings));
}

struct current_ratings settings_ratings(const struct settings *settings, enum direction direction,
                                        int strings)
{
    struct current_ratings ratings = ratings_as_set(settings, direction, strings);

    if (settings->absent_maxima & BIT(direction))
        ratings.maximum_a = INFINITY;
    if (!(settings->absent_inverter_ratings & BIT(direction)))
        return ratings;

    /* Doing without an inverter never lowers a limit. */
    double clear_a = CLEAR_OF_CRITICAL_SHARE * settings->battery.critical_current_a * strings;

    ratings.maximum_a =
        fmin(ratings.maximum_a, fmax(clear_a, settings_rated_a(settings, direction, strings)));
    ratings.inverters_a = INFINITY;
    return ratings;
}

double settings_max_charge_a(const struct settings *settings, int strings)
{
    return lowest_of(settings_ratings(settings, DIRECTION_CHARGE, strings));
}

double settings_max_discharge_a(const struct settings *settings, int strings)
{
    return lowest_of(settings_ratings(settings, DIRECTION_DISCHARGE, strings));
}

unsigned settings_low_outputs(const struct settings *settings)
{
    const unsigned panel = BIT(OUTPUT_COUNT) - BIT(OUTPUT_POWER_LED);

    return (settings->outputs.active_low ? ALL_CONTACTORS : 0) |
           (settings->outputs.panel_active_low ? panel : 0);
}

unsigned settings_low_inputs(const struct settings *settings)
{
    const unsigned switches = BIT(INPUT_COUNT) - BIT(INPUT_BUTTON);

    return (settings->outputs.feedback_active_low ? ALL_CONTACTORS : 0) |
           (settings->outputs.switches_active_low ? switches : 0);
}

double settings_tolerated_flow_a(const struct settings *settings)
{
    return fmax(1, 0.01 * settings_capacity_ah(settings));
}

/* Over a failing bus, a module obeys only at its time-out, and its old inputs stand as long. */
double settings_feedback_delay_s(const struct settings *settings)
{
    bool on_module = settings->outputs.driver == OUTPUT_DRIVER_CANOPEN;

    return settings->outputs.feedback_time_s +
           (on_module ? settings->outputs.heartbeat_timeout_s : 0);
}

unsigned settings_feedback_wired(const struct settings *settings)
{
    return wired_set(settings->outputs.inputs, CONTACTOR_COUNT);
}

bool settings_are_one_way(const struct settings *settings)
{
    return settings->outputs.lines[CONTACTOR_DISCHARGE] != NOT_WIRED;
}

bool settings_block_one_way(const struct settings *settings)
{
    return settings_are_one_way(settings) || !settings_can_disconnect(settings);
}

enum precharge_method settings_precharge_method(const struct settings *settings, bool is_port)
{
    const struct sensor_settings *sensor = &settings->sensor;

    if (!is_port)
        return sensor->type != SENSOR_NONE ? PRECHARGE_MEASURED : PRECHARGE_TIMED;
    if (settings->prohelion.charge_method == CHARGE_METHOD_EVSE)
        return PRECHARGE_CONFIRMED;
    return sensor->charger_input != 0 || sensor->charger_path[0] != '\0' ? PRECHARGE_MEASURED
                                                                         : PRECHARGE_TIMED;
}

double settings_precharge_s(const struct settings *settings)
{
    bool is_timed = settings_precharge_method(settings, false) == PRECHARGE_TIMED;

    return is_timed ? settings->precharge.time_s : settings->precharge.timeout_s;
}
