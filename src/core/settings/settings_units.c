#include "bmsd/core/settings/settings_modbus.h"

#include <math.h>

/* clang-format off */

/* The gaps are the makers', but for Seplos's, which is a working client's, and JK's, which is ours. */
const struct unit_bus_facts unit_bus_facts[UNIT_PROTOCOL_COUNT] = {
    /*                           baud    gap  addresses  exchanges  bytes */
    [UNIT_PROTOCOL_REC]       = {115200, 0,   1, MAX_UNITS, 0,      0},
    [UNIT_PROTOCOL_SEPLOS_V3] = {19200,  200, 0, 127,       3,      143},
    [UNIT_PROTOCOL_JK_PB]     = {115200, 50,  1, 15,        2,      268},
    [UNIT_PROTOCOL_PACE]      = {9600,   110, 1, 15,        1,      87},
    [UNIT_PROTOCOL_EG4_LL]    = {9600,   100, 1, 16,        1,      91},
};

/* clang-format on */

static const struct unit_bus_facts *facts_of(const struct settings *settings)
{
    return &unit_bus_facts[settings->units.protocol];
}

bool settings_use_modbus(const struct settings *settings)
{
    return settings->units.protocol != UNIT_PROTOCOL_REC;
}

bool settings_can_disconnect(const struct settings *settings)
{
    return settings->outputs.driver != OUTPUT_DRIVER_NONE;
}

int settings_modbus_address(const struct settings *settings, int unit)
{
    const struct per_unit *addresses = &settings->units.addresses;

    return per_unit_value(addresses, unit) + (addresses->count == 1 ? unit - 1 : 0);
}

double settings_least_modbus_timeout_s(const struct settings *settings)
{
    /* Two turns that a unit has missed do not yet make it a dead one. */
    const double rounds = 3;
    const struct unit_bus_facts *facts = facts_of(settings);
    double gap_s = settings->units.gap_ms / 1000.0;
    double wire_s = 10.0 * facts->bytes / settings->units.baud;
    double unanswered_s = gap_s + MODBUS_PATIENCE_MS / 1000.0;

    /* The others may be dead, and then each takes a time-out of every round. */
    double turn_s = wire_s + fmax(facts->exchanges * gap_s, unanswered_s);

    return fmax(3, ceil(rounds * settings->units.count * turn_s + unanswered_s));
}

/* Defaults and conditions */

static double topology(const struct settings *settings)
{
    return settings_use_modbus(settings) ? TOPOLOGY_PARALLEL : TOPOLOGY_SERIES;
}

static double baud(const struct settings *settings)
{
    return facts_of(settings)->baud;
}

static double gap_ms(const struct settings *settings)
{
    return facts_of(settings)->gap_ms;
}

static double first_address(const struct settings *settings)
{
    return facts_of(settings)->lowest_address;
}

static bool use_seplos(const struct settings *settings)
{
    return settings->units.protocol == UNIT_PROTOCOL_SEPLOS_V3;
}

/* It looks further down the table, but at a row whose default is all zeros. */
const struct derived_default default_topology = {topology, "`series`; `parallel` on Modbus"};
const struct derived_default default_unit_baud = {baud, "115200; on Modbus, by protocol"};
const struct derived_default default_unit_gap = {gap_ms, "0; on Modbus, by protocol"};
const struct derived_default default_unit_addresses = {first_address, "1; 0 for `seplos-v3`"};

const struct setting_condition with_modbus = {settings_use_modbus, "protocol != \"rec\""};
const struct setting_condition with_seplos = {use_seplos, "protocol = \"seplos-v3\""};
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
    const struct unit_bus_facts *facts = facts_of(settings);
    int address = settings_modbus_address(settings, unit);

    if (address < facts->lowest_address || address > facts->highest_address) {
        findings_error(findings, "units.addresses", NULL,
                       "unit %d would have address %d, but these units answer at %d to %d; correct "
                       "units.addresses",
                       unit, address, facts->lowest_address, facts->highest_address);
        return false;
    }

    for (int other = 1; other < unit; other++) {
        if (settings_modbus_address(settings, other) == address) {
            findings_error(findings, "units.addresses", NULL,
                           "units %d and %d both have address %d; give each its own", other, unit,
                           address);
            return false;
        }
    }
    return true;
}

static void check_units(const struct settings *settings, struct findings *findings)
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
    if (!settings_use_modbus(settings))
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

void settings_check_modbus(const struct settings *settings, struct findings *findings)
{
    if (settings_use_modbus(settings))
        check_units(settings, findings);
    if (!settings_can_disconnect(settings))
        check_without_contactors(settings, findings);
}
