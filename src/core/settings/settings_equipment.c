#include "bmsd/core/settings/settings_equipment.h"

#include "bmsd/core/settings/settings_defaults.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* The capacity of a Pylontech US3000: some inverters size their limits by the module count. */
#define PYLONTECH_MODULE_AH 74.0

enum {
    /* REC's table 17 has it for REC's own frames and for each of its chargers. */
    SLOW_BITRATE = 250000
};

/* clang-format off */
const struct choice charger_names[] = {
    {"none", CHARGER_NONE, NULL},
    {"elcon", CHARGER_ELCON, "tc"},
    {"brusa-nlg5", CHARGER_BRUSA_NLG5, "brusa"},
    {"zivan", CHARGER_ZIVAN, NULL},
    {"piktronik", CHARGER_PIKTRONIK, NULL},
    {"custom", CHARGER_CUSTOM, NULL},
    {0},
};
/* clang-format on */

bool inverter_speaks(const struct settings *settings, const char *protocol)
{
    return strcasecmp(settings->inverter.protocol, protocol) == 0;
}

bool inverter_charges(const struct settings *settings)
{
    return !inverter_speaks(settings, "none") && !inverter_speaks(settings, "rec");
}

/* The interface is still empty when a row above its own asks. */
bool charger_is_on_inverters_bus(const struct settings *settings)
{
    const char *interface = settings->charger.can.interface;

    return !inverter_speaks(settings, "none") &&
           (interface[0] == '\0' || strcmp(interface, settings->inverter.can.interface) == 0);
}

bool extended_ids_are_the_chargers(const struct settings *settings)
{
    return inverter_speaks(settings, "rec") && settings->charger.protocol == CHARGER_ELCON &&
           charger_is_on_inverters_bus(settings);
}

double charger_rating_a(const struct settings *settings)
{
    return settings->charger.max_a * settings->charger.current_share;
}

bool settings_have_pilot(const struct settings *settings)
{
    return settings->charger.pilot_chip[0] != '\0';
}

int settings_series_units(const struct settings *settings)
{
    return settings->units.count / settings_strings(settings);
}

void format_custom_frames(const struct custom_frames *frames, char *text, size_t size)
{
    text_format(text, size, "[");
    for (int index = 0; index < frames->count; index++)
        text_append(text, size, "%s\"0x%03X\"", index > 0 ? ", " : "", frames->frames[index].id);
    text_append(text, size, "]");
}

/* Defaults */

static bool is_high_voltage(const struct settings *settings)
{
    return inverter_speaks(settings, "pylontech-hv") || inverter_speaks(settings, "solis-hv");
}

static double inverter_bitrate(const struct settings *settings)
{
    return inverter_speaks(settings, "rec") ? SLOW_BITRATE : DEFAULT_BITRATE;
}

static double extended_ids(const struct settings *settings)
{
    return is_high_voltage(settings) || extended_ids_are_the_chargers(settings);
}

static double module_count(const struct settings *settings)
{
    if (is_high_voltage(settings))
        return settings_series_units(settings);
    if (inverter_speaks(settings, "growatt"))
        return settings_strings(settings);
    return fmax(1, round(settings_capacity_ah(settings) / PYLONTECH_MODULE_AH));
}

static double energy_step_wh(const struct settings *settings)
{
    return inverter_speaks(settings, "solis-hv") ? 10 : 100;
}

static double charger_bitrate(const struct settings *settings)
{
    if (charger_is_on_inverters_bus(settings))
        return settings->inverter.can.bitrate;
    return settings->charger.protocol == CHARGER_BRUSA_NLG5 ? DEFAULT_BITRATE : SLOW_BITRATE;
}

static double charger_slcan_baud(const struct settings *settings)
{
    return charger_is_on_inverters_bus(settings) ? settings->inverter.can.slcan_baud
                                                 : DEFAULT_SLCAN_BAUD;
}

/* A REC master has one count and one rating, SISN and MAXC, for whatever it talks to. */
static double charger_count(const struct settings *settings)
{
    if (inverter_charges(settings) || settings->charger.protocol == CHARGER_BRUSA_NLG5)
        return 1;
    return fmin(settings->inverter.count, MAX_CHARGERS);
}

static double charger_max_a(const struct settings *settings)
{
    return settings->inverter.max_charge_a;
}

const struct setting_condition with_pilot = {settings_have_pilot, "pilot_chip"};

const struct derived_default default_inverter_bitrate = {inverter_bitrate,
                                                         "500000; 250000 for `rec`"};
const struct derived_default default_extended_ids = {extended_ids, "as the protocol has them"};
const struct derived_default default_module_count = {
    module_count, "one per 74 Ah; the strings for `growatt`; the units for high voltage"};
const struct derived_default default_energy_step = {energy_step_wh, "100; 10 for `solis-hv`"};
const struct derived_default default_charger_bitrate = {
    charger_bitrate, "the inverter's on its bus, else 250000; 500000 for `brusa-nlg5`"};
const struct derived_default default_charger_slcan_baud = {
    charger_slcan_baud, "the inverter's on its bus, else 115200"};
const struct derived_default default_charger_count = {
    charger_count, "`inverter.count`; 1 beside an inverter, and for `brusa-nlg5`"};
const struct derived_default default_charger_max = {
    charger_max_a, "`inverter.max_charge_a`; required beside an inverter"};
