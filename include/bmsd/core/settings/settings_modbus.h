/* Older names for two questions of unit_makes.h. */
#pragma once

#include "bmsd/core/settings/unit_makes.h"

static inline bool settings_use_modbus(const struct settings *settings)
{
    return any_unit_has_trait(settings, TRAIT_OWN_SWITCHES);
}

static inline int settings_modbus_address(const struct settings *settings, int unit)
{
    return unit_wire_address(settings, unit);
}
