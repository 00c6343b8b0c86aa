/* An older name for unit_wire_address(). */
#pragma once

#include "bmsd/core/settings/unit_makes.h"

static inline int settings_modbus_address(const struct settings *settings, int unit)
{
    return unit_wire_address(settings, unit);
}
