/* What the rows of the groups `inverter` and `charger` refer to, and what follows from them. */
#pragma once

#include "bmsd/core/settings/settings.h"

extern const struct choice charger_names[];
extern const struct setting_condition with_pilot;

extern const struct derived_default default_inverter_bitrate;
extern const struct derived_default default_extended_ids;
extern const struct derived_default default_module_count;
extern const struct derived_default default_energy_step;
extern const struct derived_default default_charger_bitrate;
extern const struct derived_default default_charger_slcan_baud;
extern const struct derived_default default_charger_count;
extern const struct derived_default default_charger_max;

bool inverter_speaks(const struct settings *settings, const char *protocol);

/* Whether an inverter takes a share of the charge limit. REC's frames only report it. */
bool inverter_charges(const struct settings *settings);

bool charger_is_on_inverters_bus(const struct settings *settings);

/* Whether `inverter.extended_ids` stands for a TC charger's IDs, as REC's CANS 130 does. */
bool extended_ids_are_the_chargers(const struct settings *settings);

/* The most that one charger is ever told. */
double charger_rating_a(const struct settings *settings);

bool settings_have_pilot(const struct settings *settings);

/* The units in one string. */
int settings_series_units(const struct settings *settings);

/* As ["0x6C1", "0x6A1"]. */
void format_custom_frames(const struct custom_frames *frames, char *text, size_t size);
