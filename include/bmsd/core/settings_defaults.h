/* The defaults in the settings table that depend on other settings. */
#pragma once

#include "bmsd/core/settings.h"

enum {
    DEFAULT_BITRATE = 500000,
    DEFAULT_SLCAN_BAUD = 115200,
};

extern const struct derived_default default_critical_current;
extern const struct derived_default default_max_v;
extern const struct derived_default default_max_hysteresis;
extern const struct derived_default default_critical_max_v;
extern const struct derived_default default_charge_v;
extern const struct derived_default default_min_v;
extern const struct derived_default default_critical_min_v;
extern const struct derived_default default_empty_v;
extern const struct derived_default default_min_charge_temperature;
extern const struct derived_default default_unit_timeout;
extern const struct derived_default default_modules;
extern const struct derived_default default_outputs_bitrate;
extern const struct derived_default default_outputs_slcan_baud;
extern const struct derived_default default_opening_wait;
