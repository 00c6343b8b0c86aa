/* The defaults, conditions and checks that follow from the make of the units. */
#pragma once

#include "bmsd/core/settings/unit_makes.h"

void settings_check_units(const struct settings *settings, struct findings *findings);

/* For the table. */

extern const struct derived_default default_topology;
extern const struct derived_default default_unit_baud;
extern const struct derived_default default_unit_gap;
extern const struct derived_default default_unit_addresses;

extern const struct setting_condition with_modules;
extern const struct setting_condition with_contactors;
