/* The names, conditions, defaults and checks of the settings that depend on the machine. */
#pragma once

#include "bmsd/core/settings/settings.h"

extern const struct choice machine_names[];
extern const struct choice charge_method_names[];
extern const struct choice sensor_type_names[];
extern const struct choice reference_names[];
extern const struct choice byte_order_names[];

extern const struct setting_condition with_48v;
extern const struct setting_condition with_gen1;
extern const struct setting_condition with_gen2;
extern const struct setting_condition with_gen1_or_48v;
extern const struct setting_condition with_two_way_pole;
extern const struct setting_condition with_sensor;
extern const struct setting_condition with_ivt_s;
extern const struct setting_condition with_iio;

extern const struct derived_default default_min_discharge_temperature;
extern const struct derived_default default_prohelion_bitrate;
extern const struct derived_default default_prohelion_slcan_baud;
extern const struct derived_default default_controls_id;
extern const struct derived_default default_controls_timeout;
extern const struct derived_default default_charge_method;
extern const struct derived_default default_sensor_bitrate;
extern const struct derived_default default_sensor_slcan_baud;
extern const struct derived_default default_precharge_timeout;
extern const struct derived_default default_precharge_difference;
extern const struct derived_default default_decay;

/* A part of settings_check(). */
void settings_check_machine(const struct settings *settings, struct findings *findings);
