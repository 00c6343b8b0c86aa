/* Checks settings that are each within range against each other and against the chemistry. */
#include "bmsd/core/settings/chemistry.h"
#include "bmsd/core/settings/settings_bridge.h"
#include "bmsd/core/settings/settings_machines.h"
#include "bmsd/core/settings/settings_soc.h"
#include "bmsd/core/settings/settings_units.h"

#include <math.h>
#include <string.h>

struct checker {
    const struct settings *settings;
    struct findings *findings;
};

static void check_bearable(const struct checker *checker, int chemistry, const char *key,
                           double lowest, double highest)
{
    const struct settings *settings = checker->settings;
    const struct setting *setting = setting_find(key);
    double value = setting_number(settings, setting);
    bool too_high = is_above(value, highest);

    /* A chemistry's own default is out of bounds only by way of a given value, which is named. */
    if (chemistry == settings->battery.file_chemistry && !setting_is_given(settings, setting))
        return;

    if (too_high || is_below(value, lowest))
        findings_error(checker->findings, key, "battery.chemistry",
                       "%s is %g %s, which %s cells cannot bear; use at %s %g %s, or correct "
                       "battery.chemistry",
                       key, value, setting->unit, chemistries[chemistry].description,
                       too_high ? "most" : "least", too_high ? highest : lowest, setting->unit);
}

static void check_chemistry(const struct checker *checker, int id)
{
    const struct chemistry *cells = &chemistries[id];

    check_bearable(checker, id, "cell.max_v", -INFINITY, cells->bears.max_v);
    check_bearable(checker, id, "cell.critical_max_v", -INFINITY, cells->bears.critical_max_v);
    check_bearable(checker, id, "cell.charge_v", -INFINITY, cells->bears.charge_v);
    check_bearable(checker, id, "cell.min_v", cells->bears.min_v, INFINITY);
    check_bearable(checker, id, "cell.critical_min_v", 0.85 * cells->bears.min_v, INFINITY);
    check_bearable(checker, id, "cell.max_temperature_c", -INFINITY,
                   cells->bears.max_temperature_c);
    check_bearable(checker, id, "cell.min_charge_temperature_c",
                   cells->bears.min_charge_temperature_c, INFINITY);
}

static bool check_order(const struct checker *checker, const char *lower_key, const char *upper_key)
{
    const struct setting *lower = setting_find(lower_key);
    double lower_value = setting_number(checker->settings, lower);
    double upper_value = setting_number(checker->settings, setting_find(upper_key));

    if (is_below(lower_value, upper_value))
        return true;

    findings_error(checker->findings, lower_key, upper_key,
                   "%s (%g %s) must be below %s (%g %s); lower the first or raise the second",
                   lower_key, lower_value, lower->unit, upper_key, upper_value, lower->unit);
    return false;
}

/* A fault whose release lies beyond the opposite limit would never clear. */
static void check_hystereses(const struct checker *checker)
{
    const struct settings *settings = checker->settings;
    double upper_release_v = settings->cell.max_v - settings->cell.max_hysteresis_v;
    double lower_release_v = settings->cell.min_v + settings->cell.min_hysteresis_v;
    double relaxes_to_v = chemistries[settings->battery.chemistry].relaxes_to_v;

    if (!is_below(lower_release_v, upper_release_v))
        findings_error(checker->findings, "cell.max_hysteresis_v", "cell.min_hysteresis_v",
                       "over-voltage would clear at %g V and under-voltage at %g V, which "
                       "overlap; lower cell.max_hysteresis_v or cell.min_hysteresis_v",
                       upper_release_v, lower_release_v);
    else if (is_below(upper_release_v, relaxes_to_v))
        findings_warning(
            checker->findings, "cell.max_hysteresis_v",
            "over-voltage would clear at %g V, but a full cell rests at about %g V and "
            "bmsd may never reconnect; lower cell.max_hysteresis_v or raise cell.max_v",
            upper_release_v, relaxes_to_v);
}

static void check_float(const struct checker *checker)
{
    const struct settings *settings = checker->settings;
    double restart_v = settings->cell.charge_v - settings->cell.charge_hysteresis_v;

    if (!is_above(restart_v, settings->cell.empty_v))
        findings_error(checker->findings, "cell.charge_hysteresis_v", "cell.charge_v",
                       "a new charge would wait for %g V, which is empty; lower "
                       "cell.charge_hysteresis_v",
                       restart_v);
}

static void check_voltages(const struct checker *checker)
{
    /* The outer pair first, so that swapped limits are reported as that and not by their effects.
     */
    static const char *const pairs[][2] = {
        {"cell.min_v", "cell.max_v"},
        {"cell.critical_min_v", "cell.min_v"},
        {"cell.max_v", "cell.critical_max_v"},
        {"cell.min_v", "cell.empty_v"},
        {"cell.charge_v", "cell.max_v"},
        {"cell.min_v", "cell.charge_v"},
        {"cell.empty_v", "cell.max_v"},
        {"cell.empty_v", "cell.charge_v"},
        {"cell.empty_v", "cell.balance_start_v"},
    };

    for (size_t pair = 0; pair < LENGTH_OF(pairs); pair++) {
        if (!check_order(checker, pairs[pair][0], pairs[pair][1]))
            return;
    }
    check_hystereses(checker);
    check_float(checker);
}

static void check_currents(const struct checker *checker)
{
    const struct settings *settings = checker->settings;
    int strings = settings->strings.drop_faulty ? 1 : settings_strings(settings);
    double highest_a = fmax(settings_max_charge_a(settings, strings),
                            settings_max_discharge_a(settings, strings)) /
                       strings;
    bool is_given = setting_is_given(settings, setting_find("battery.critical_current_a"));

    if (!is_below(highest_a, settings->battery.critical_current_a))
        findings_error(checker->findings,
                       is_given ? "battery.critical_current_a" : "battery.shunt_a",
                       "inverter.count",
                       "a string may carry %g A, but %g A is critical; raise %s or lower the "
                       "inverter's currents",
                       highest_a, settings->battery.critical_current_a,
                       is_given ? "battery.critical_current_a" : "battery.shunt_a");
}

static void check_peak(const struct checker *checker, const char *key, double peak_a)
{
    const struct settings *settings = checker->settings;
    double critical_a = settings->battery.critical_current_a * settings_strings(settings);

    if (!is_below(peak_a, critical_a))
        findings_warning(checker->findings, key,
                         "%s is %g A, but %g A opens the contactors at once; lower it, or raise "
                         "battery.critical_current_a",
                         key, peak_a, critical_a);
}

static bool check_list_length(const struct checker *checker, const char *key,
                              const struct per_unit *list)
{
    int units = checker->settings->units.count;

    if (list->count == 1 || list->count == units)
        return true;

    findings_error(checker->findings, key, NULL,
                   "%s lists %d numbers but units.count is %d; give one, or one for each unit", key,
                   list->count, units);
    return false;
}

static void check_units(const struct checker *checker)
{
    const struct settings *settings = checker->settings;
    double least_timeout_s = settings_least_unit_timeout_s(settings);
    int sensors = 0;

    if (is_below(settings->units.timeout_s, least_timeout_s))
        findings_error(checker->findings, "units.timeout_s", NULL,
                       "units.timeout_s is too short for %d units at %d baud; use at least %g s",
                       settings->units.count, settings->units.baud, least_timeout_s);

    check_list_length(checker, "units.cells", &settings->units.cells);
    if (!check_list_length(checker, "units.sensors", &settings->units.sensors))
        return;

    for (int address = 1; address <= settings->units.count; address++)
        sensors += per_unit_value(&settings->units.sensors, address);
    if (sensors == 0)
        findings_error(checker->findings, "units.sensors", NULL,
                       "units.sensors leaves the battery without a temperature; fit a sensor to "
                       "at least one unit");
}

static void check_strings(const struct checker *checker)
{
    const struct settings *settings = checker->settings;
    const struct per_unit *cells = &settings->units.cells;

    for (int index = 1; settings_strings(settings) > 1 && index < cells->count; index++) {
        if (cells->values[index] != cells->values[0]) {
            findings_error(checker->findings, "units.cells", "battery.topology",
                           "parallel strings need the same number of cells; correct units.cells");
            break;
        }
    }

    if (settings->strings.contactors &&
        (!settings->units.control || settings->battery.topology != TOPOLOGY_PARALLEL))
        findings_error(checker->findings, "strings.contactors", "battery.topology",
                       "strings.contactors needs parallel strings and units.control = true; set "
                       "those, or remove it");
    if (settings->strings.drop_faulty && !settings->strings.contactors)
        findings_error(checker->findings, "strings.drop_faulty", NULL,
                       "strings.drop_faulty needs a contactor in each string; set units.control = "
                       "true, or remove it");

    /* A unit stops balancing, and opens its string, 5 s after it was last told otherwise. */
    if (settings->units.control && settings_least_unit_timeout_s(settings) > 3)
        findings_error(checker->findings, "units.control", NULL,
                       "the bus is too slow to command %d units in time; raise units.baud",
                       settings->units.count);
}

static void check_extras(const struct checker *checker)
{
    const struct settings *settings = checker->settings;
    double retry_s = settings->recovery.retry_s;

    if (retry_s > 0 && retry_s < 60)
        findings_error(
            checker->findings, "recovery.retry_s", NULL,
            "forced connections must be a minute apart; use 0 or at least 60 for recovery.retry_s");
    if (strcmp(settings->service_port.device, settings->units.device) == 0)
        findings_error(checker->findings, "service_port.device", NULL,
                       "service_port.device is the units' port; give it one of its own");
}

static void check_line(const struct checker *checker, const struct setting *setting)
{
    /* A relay module numbers its inputs apart from its outputs, and one PDO carries 64 of each. */
    const int module_channels = 64;
    bool on_module = checker->settings->outputs.driver == OUTPUT_DRIVER_CANOPEN;
    double line = setting_number(checker->settings, setting);

    if (on_module && line >= module_channels)
        findings_error(checker->findings, setting->key, NULL,
                       "%s is %g; a relay module has channels 0 to %d", setting->key, line,
                       module_channels - 1);

    for (const struct setting *other = settings_table; other < setting; other++) {
        bool can_clash = on_module ? other->wire == setting->wire : other->wire != WIRE_NONE;

        if (can_clash && setting_number(checker->settings, other) == line)
            findings_error(checker->findings, setting->key, NULL,
                           "%s and %s both use %g; give each its own", other->key, setting->key,
                           line);
    }
}

static void check_outputs(const struct checker *checker)
{
    const struct settings *settings = checker->settings;

    for (size_t row = 0; row < settings_count; row++) {
        if (settings_table[row].wire != WIRE_NONE &&
            setting_is_given(settings, &settings_table[row]))
            check_line(checker, &settings_table[row]);
    }

    if (settings->outputs.driver == OUTPUT_DRIVER_CANOPEN &&
        settings->outputs.node == settings->outputs.master_node)
        findings_error(checker->findings, "outputs.master_node", "outputs.node",
                       "the relay module and bmsd both have node ID %d; change outputs.master_node",
                       settings->outputs.node);
}

void settings_check(const struct settings *settings, struct findings *findings)
{
    const struct checker checker = {settings, findings};

    /* Naming another chemistry at run time does not change what the cells are. */
    check_chemistry(&checker, settings->battery.file_chemistry);
    if (settings->battery.chemistry != settings->battery.file_chemistry)
        check_chemistry(&checker, settings->battery.chemistry);
    if (findings->errors == 0)
        check_voltages(&checker);
    check_order(&checker, "cell.min_charge_temperature_c", "cell.max_temperature_c");
    check_currents(&checker);
    check_peak(&checker, "battery.peak_charge_a", settings->battery.peak_charge_a);
    check_peak(&checker, "battery.peak_discharge_a", settings->battery.peak_discharge_a);
    check_units(&checker);
    check_strings(&checker);
    check_outputs(&checker);
    check_extras(&checker);
    settings_check_machine(settings, findings);
    settings_check_units(settings, findings);
    settings_check_soc(settings, findings);
    settings_check_bridge(settings, findings);
}
