/* What the settings say about Modbus units: figures, defaults and checks. */
#pragma once

#include "bmsd/core/settings/settings.h"

enum {
    /* How long a reply may take, beyond its time on the wire. */
    MODBUS_PATIENCE_MS = 400
};

/* What must be known of a protocol before any register is read. */
struct unit_bus_facts {
    int baud;
    int gap_ms;
    int lowest_address;
    int highest_address;

    /* To read one unit once. */
    int exchanges;
    int bytes;
};

extern const struct unit_bus_facts unit_bus_facts[UNIT_PROTOCOL_COUNT];

bool settings_use_modbus(const struct settings *settings);

/* Where the unit that bmsd counts as `unit`, from 1, answers on the wire. */
int settings_modbus_address(const struct settings *settings, int unit);

/* settings_least_unit_timeout_s(), for these units. */
double settings_least_modbus_timeout_s(const struct settings *settings);

void settings_check_modbus(const struct settings *settings, struct findings *findings);

/* For the table. */

extern const struct derived_default default_topology;
extern const struct derived_default default_unit_baud;
extern const struct derived_default default_unit_gap;
extern const struct derived_default default_unit_addresses;

extern const struct setting_condition with_modbus;
extern const struct setting_condition with_seplos;
extern const struct setting_condition with_contactors;
