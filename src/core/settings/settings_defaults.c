#include "bmsd/core/settings/settings_defaults.h"

#include "bmsd/core/settings/chemistry.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* A default keeps this far inside a limit that the owner has moved towards it. */
#define MARGIN_V 0.05

static const struct chemistry *chemistry_of(const struct settings *settings)
{
    return &chemistries[settings->battery.chemistry];
}

static double critical_current_a(const struct settings *settings)
{
    return 2 * settings->battery.shunt_a;
}

static double max_v(const struct settings *settings)
{
    return chemistry_of(settings)->max_v;
}

static double max_hysteresis_v(const struct settings *settings)
{
    const struct chemistry *chemistry = &chemistries[settings->battery.file_chemistry];

    return clamp(settings->cell.max_v - chemistry->relaxes_to_v, MARGIN_V,
                 chemistry->max_hysteresis_v);
}

static double critical_max_v(const struct settings *settings)
{
    return settings->cell.max_v + 0.15;
}

static double charge_v(const struct settings *settings)
{
    double usual_v = chemistry_of(settings)->charge_v;
    double highest_v = settings->cell.max_v - MARGIN_V;

    return is_above(usual_v, highest_v) ? highest_v : usual_v;
}

static double charge_hysteresis_v(const struct settings *settings)
{
    return chemistry_of(settings)->charge_hysteresis_v;
}

static double balance_start_v(const struct settings *settings)
{
    return settings->cell.charge_v - 0.1;
}

static double balance_end_v(const struct settings *settings)
{
    return fmax(settings->cell.charge_v, settings->cell.balance_start_v);
}

static double cycle_life(const struct settings *settings)
{
    return chemistry_of(settings)->cycle_life;
}

/* Table 11 of REC's manual, for a shunt of 50 mV. */
static double shunt_coefficient(const struct settings *settings)
{
    return settings->battery.shunt_a * 0.01953125 / 500;
}

static double string_contactors(const struct settings *settings)
{
    return settings->units.control && settings->battery.topology == TOPOLOGY_PARALLEL;
}

/* Two strings this far apart exchange about a third of 1 C. */
static double string_difference_v(const struct settings *settings)
{
    return 0.05 * settings->units.cells.values[0];
}

static double panel_active_low(const struct settings *settings)
{
    return settings->outputs.active_low;
}

static double switches_active_low(const struct settings *settings)
{
    return settings->outputs.feedback_active_low;
}

static double warning_s(const struct settings *settings)
{
    return settings->outputs.lines[OUTPUT_WARNING] != NOT_WIRED ? 2 : 0;
}

static double relay1_task(const struct settings *settings)
{
    return settings->outputs.lines[OUTPUT_RELAY1] != NOT_WIRED ? TASK_CHARGE_ENABLE : TASK_NOTHING;
}

static double min_v(const struct settings *settings)
{
    return chemistry_of(settings)->min_v;
}

static double critical_min_v(const struct settings *settings)
{
    return 0.85 * settings->cell.min_v;
}

static double empty_v(const struct settings *settings)
{
    double usual_v = chemistry_of(settings)->empty_v;
    double lowest_v = settings->cell.min_v + MARGIN_V;

    return is_below(usual_v, lowest_v) ? lowest_v : usual_v;
}

static double min_charge_temperature_c(const struct settings *settings)
{
    return chemistry_of(settings)->min_charge_temperature_c;
}

static bool shares_inverter_bus(const struct settings *settings)
{
    return strcmp(settings->outputs.can.interface, settings->inverter.can.interface) == 0;
}

static double outputs_bitrate(const struct settings *settings)
{
    return shares_inverter_bus(settings) ? settings->inverter.can.bitrate : DEFAULT_BITRATE;
}

static double outputs_slcan_baud(const struct settings *settings)
{
    return shares_inverter_bus(settings) ? settings->inverter.can.slcan_baud : DEFAULT_SLCAN_BAUD;
}

/* A Sunny Island needs up to 10 s to follow a lower limit or to reach standby. */
static double opening_wait_s(const struct settings *settings)
{
    return strcasecmp(settings->inverter.protocol, "sma") == 0 ? 10 : 2;
}

const struct derived_default default_critical_current = {critical_current_a,
                                                         "2 x `battery.shunt_a`"};
const struct derived_default default_max_v = {max_v, "by chemistry"};
const struct derived_default default_max_hysteresis = {
    max_hysteresis_v, "by chemistry; less where a resting cell would never get there"};
const struct derived_default default_critical_max_v = {critical_max_v, "`cell.max_v` + 0.15"};
const struct derived_default default_charge_v = {charge_v,
                                                 "by chemistry, at most `cell.max_v` - 0.05"};
const struct derived_default default_min_v = {min_v, "by chemistry"};
const struct derived_default default_critical_min_v = {critical_min_v, "0.85 x `cell.min_v`"};
const struct derived_default default_empty_v = {empty_v,
                                                "by chemistry, at least `cell.min_v` + 0.05"};
const struct derived_default default_min_charge_temperature = {min_charge_temperature_c,
                                                               "by chemistry"};
const struct derived_default default_unit_timeout = {settings_least_unit_timeout_s,
                                                     "3, more on a slow bus"};
const struct derived_default default_outputs_bitrate = {outputs_bitrate,
                                                        "the inverter's on its bus, else 500000"};
const struct derived_default default_outputs_slcan_baud = {
    outputs_slcan_baud, "the inverter's on its bus, else 115200"};
const struct derived_default default_opening_wait = {opening_wait_s, "2; 10 for `sma`"};
const struct derived_default default_charge_hysteresis = {charge_hysteresis_v, "by chemistry"};
const struct derived_default default_balance_start = {balance_start_v, "`cell.charge_v` - 0.1"};
const struct derived_default default_balance_end = {balance_end_v, "`cell.charge_v`"};
const struct derived_default default_cycle_life = {cycle_life, "by chemistry"};
const struct derived_default default_shunt_coefficient = {
    shunt_coefficient, "that of a 50 mV shunt of `battery.shunt_a`"};
const struct derived_default default_string_contactors = {string_contactors, "as `units.control`"};
const struct derived_default default_string_difference = {string_difference_v,
                                                          "0.05 for each cell"};
const struct derived_default default_panel_active_low = {panel_active_low,
                                                         "as `outputs.active_low`"};
const struct derived_default default_switches_active_low = {switches_active_low,
                                                            "as `outputs.feedback_active_low`"};
const struct derived_default default_warning = {warning_s, "2 where that output is wired, else 0"};
const struct derived_default default_relay1_task = {
    relay1_task, "`charge_enable` where it is wired, else `nothing`"};
