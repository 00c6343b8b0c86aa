/* The defaults in the settings table that depend on other settings. */
#pragma once

#include "bmsd/core/settings/settings.h"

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
extern const struct derived_default default_outputs_bitrate;
extern const struct derived_default default_outputs_slcan_baud;
extern const struct derived_default default_opening_wait;
extern const struct derived_default default_charge_hysteresis;
extern const struct derived_default default_balance_start;
extern const struct derived_default default_balance_end;
extern const struct derived_default default_cycle_life;
extern const struct derived_default default_shunt_coefficient;
extern const struct derived_default default_string_contactors;
extern const struct derived_default default_string_difference;
extern const struct derived_default default_panel_active_low;
extern const struct derived_default default_switches_active_low;
extern const struct derived_default default_warning;
extern const struct derived_default default_relay1_task;
