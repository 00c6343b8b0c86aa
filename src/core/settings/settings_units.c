#include "bmsd/core/settings/settings_units.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* No inverter for a 48 V battery takes more. */
#define HIGHEST_LOW_VOLTAGE_V 70.0

enum {
    /* Two turns that a unit has missed do not yet make it a dead one. */
    ROUNDS_IN_TIMEOUT = 3,
    BITS_PER_BYTE = 10,
};

static const struct unit_make *make_of(const struct settings *settings)
{
    return unit_make_of(settings, 1);
}

static bool use_modules(const struct settings *settings)
{
    return any_unit_has_trait(settings, TRAIT_OWN_SWITCHES);
}

bool settings_can_disconnect(const struct settings *settings)
{
    return settings->outputs.driver != OUTPUT_DRIVER_NONE;
}

/* The time-out */

/* Each retry waits for a round of the other units, whose queries are interleaved. */
static double scheduled_timeout_s(const struct bus_settings *bus, bool each_has_shunt)
{
    struct wire_cost cost = bus->make->reading;

    if (each_has_shunt) {
        cost.exchanges += bus->make->shunt_reading.exchanges;
        cost.bytes += bus->make->shunt_reading.bytes;
    }

    double unit_s =
        (double)BITS_PER_BYTE * cost.bytes / bus->baud + cost.exchanges * bus->gap_ms / 1000.0;
    double lost_replies_s = (ROUNDS_IN_TIMEOUT - 1) * bus->make->reply_ms / 1000.0;

    return ROUNDS_IN_TIMEOUT * bus->count * unit_s + lost_replies_s;
}

/* `least_round_ms` has no part in it, because no round waits while a module is not answering. */
static double turn_taking_timeout_s(const struct bus_settings *bus)
{
    struct wire_cost cost = bus->make->reading;
    double gap_s = bus->gap_ms / 1000.0;
    double wire_s = (double)BITS_PER_BYTE * cost.bytes / bus->baud;
    double unanswered_s = gap_s + bus->make->reply_ms / 1000.0;

    /* The others may be dead, and then each takes a time-out of every round. */
    double turn_s = wire_s + fmax(cost.exchanges * gap_s, unanswered_s);

    return ROUNDS_IN_TIMEOUT * bus->count * turn_s + unanswered_s;
}

double settings_least_unit_timeout_s(const struct settings *settings)
{
    struct bus_settings bus = settings_bus(settings);
    bool each_has_shunt = settings->battery.topology == TOPOLOGY_PARALLEL;

    return fmax(3, ceil(bus.make->has_own_schedule ? scheduled_timeout_s(&bus, each_has_shunt)
                                                   : turn_taking_timeout_s(&bus)));
}

/* Defaults and conditions */

static double topology(const struct settings *settings)
{
    return use_modules(settings) ? TOPOLOGY_PARALLEL : TOPOLOGY_SERIES;
}

static double baud(const struct settings *settings)
{
    return make_of(settings)->baud;
}

static double gap_ms(const struct settings *settings)
{
    return make_of(settings)->gap_ms;
}

static double first_address(const struct settings *settings)
{
    return make_of(settings)->lowest_address;
}

/* It looks further down the table, but at a row whose default is all zeros. */
const struct derived_default default_topology = {topology, "`series`; `parallel` on Modbus"};
const struct derived_default default_unit_baud = {baud, "115200; on Modbus, by protocol"};
const struct derived_default default_unit_gap = {gap_ms, "0; on Modbus, by protocol"};
const struct derived_default default_unit_addresses = {first_address,
                                                       "the lowest that the protocol has"};

const struct setting_condition with_modules = {use_modules, "protocol != \"rec\""};
const struct setting_condition with_contactors = {settings_can_disconnect, "driver != \"none\""};

/* Checks */

static bool check_length(const struct settings *settings, const char *key,
                         const struct per_unit *list, struct findings *findings)
{
    if (list->count == 1 || list->count == settings->units.count)
        return true;

    findings_error(findings, key, "units.count",
                   "%s lists %d numbers but units.count is %d; give one, or one for each unit", key,
                   list->count, settings->units.count);
    return false;
}

static bool check_address(const struct settings *settings, int unit, struct findings *findings)
{
    const struct unit_make *make = make_of(settings);
    int address = unit_wire_address(settings, unit);

    if (address < make->lowest_address || address > make->highest_address) {
        findings_error(findings, "units.addresses", NULL,
                       "unit %d would have address %d, but these units answer at %d to %d; correct "
                       "units.addresses",
                       unit, address, make->lowest_address, make->highest_address);
        return false;
    }

    for (int other = 1; other < unit; other++) {
        if (unit_wire_address(settings, other) == address) {
            findings_error(findings, "units.addresses", NULL,
                           "units %d and %d both have address %d; give each its own", other, unit,
                           address);
            return false;
        }
    }
    return true;
}

static void check_modules(const struct settings *settings, struct findings *findings)
{
    bool is_sound = check_length(settings, "units.addresses", &settings->units.addresses, findings);

    for (int unit = 1; is_sound && unit <= settings->units.count; unit++)
        is_sound = check_address(settings, unit, findings);
    check_length(settings, "units.board_a", &settings->units.board_a, findings);

    if (settings->units.control)
        findings_error(findings, "units.control", NULL,
                       "bmsd only reads Modbus units; remove units.control");
    if (settings->units.min_count > settings->units.count)
        findings_error(findings, "units.min_count", "units.count",
                       "units.min_count is %d, but there are only %d units; lower it",
                       settings->units.min_count, settings->units.count);
    if (settings_can_disconnect(settings) &&
        setting_is_given(settings, setting_find("units.min_count")))
        findings_error(findings, "units.min_count", NULL,
                       "with contactors every unit must answer; remove units.min_count");
}

static void check_without_contactors(const struct settings *settings, struct findings *findings)
{
    if (!use_modules(settings))
        findings_error(findings, "outputs.driver", NULL,
                       "REC units have no switches of their own, so nothing would protect the "
                       "cells; use outputs.driver = \"gpio\" or \"canopen\"");
    if (settings->machine != MACHINE_REC)
        findings_error(findings, "outputs.driver", "machine",
                       "this machine needs contactors; with outputs.driver = \"none\", use "
                       "machine = \"rec\"");

    for (size_t row = 0; row < settings_count; row++) {
        const struct setting *setting = &settings_table[row];

        if (setting->wire != WIRE_NONE && setting_is_given(settings, setting))
            findings_error(findings, setting->key, NULL, "%s works only with %s; remove it",
                           setting->key, with_contactors.description);
    }
}

static void check_size(const struct settings *settings, struct findings *findings)
{
    const struct unit_make *make = make_of(settings);
    const struct per_unit *cells = &settings->units.cells;

    if (make->has_own_schedule && settings->units.count > make->highest_address)
        findings_error(findings, "units.count", NULL,
                       "units.count is %d, but a bus of these units holds at most %d; lower it",
                       settings->units.count, make->highest_address);

    for (int index = 0; index < cells->count; index++) {
        if (cells->values[index] > make->most_cells) {
            findings_error(findings, "units.cells", NULL,
                           "units.cells is %d, but these units have at most %d; correct it",
                           cells->values[index], make->most_cells);
            return;
        }
    }
}

static void check_shunt(const struct settings *settings, struct findings *findings)
{
    double range_a = unit_current_range_a(settings, 1);
    bool has_coefficient = setting_is_given(settings, setting_find("units.shunt_coefficient"));

    if (make_of(settings)->shunt_steps != 0 &&
        !is_below(settings->battery.critical_current_a, range_a))
        findings_warning(
            findings, has_coefficient ? "units.shunt_coefficient" : "battery.critical_current_a",
            "the shunt reads at most %.0f A, so it can never show the critical current of %g A; "
            "make battery.shunt_a and units.shunt_coefficient match the shunt, or lower "
            "battery.critical_current_a",
            range_a, settings->battery.critical_current_a);
}

static bool may_take_high_voltage(const char *protocol)
{
    const char *suffix = strrchr(protocol, '-');

    return strcasecmp(protocol, "none") == 0 || strcasecmp(protocol, "rec") == 0 ||
           (suffix != NULL && strcasecmp(suffix, "-hv") == 0);
}

static void check_topology(const struct settings *settings, struct findings *findings)
{
    const struct per_unit *cells = &settings->units.cells;

    if (settings->units.count == 1 ||
        (cells->count != 1 && cells->count != settings->units.count) ||
        setting_is_given(settings, setting_find("battery.topology")) ||
        may_take_high_voltage(settings->inverter.protocol))
        return;

    double charge_v = settings_series_cells(settings) * settings->cell.charge_v;

    if (settings_strings(settings) == 1 && charge_v > HIGHEST_LOW_VOLTAGE_V)
        findings_warning(findings, "units.count",
                         "battery.topology is not given, so the %d units count as one string, and "
                         "the inverter is told to charge to %.1f V; set it to \"parallel\" or "
                         "\"series\"",
                         settings->units.count, charge_v);
}

void settings_check_units(const struct settings *settings, struct findings *findings)
{
    check_size(settings, findings);
    check_shunt(settings, findings);
    check_topology(settings, findings);
    if (use_modules(settings))
        check_modules(settings, findings);
    if (!settings_can_disconnect(settings))
        check_without_contactors(settings, findings);
}
