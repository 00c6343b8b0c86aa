/* The names and the conditions that rows of the settings table refer to. */
#pragma once

#include "bmsd/core/settings/settings.h"

extern const struct choice chemistry_names[];
extern const struct choice topology_names[];
extern const struct choice driver_names[];
extern const struct choice pull_names[];
extern const struct choice task_quantity_names[];
extern const struct choice task_side_names[];

extern const struct setting_condition with_parallel;
extern const struct setting_condition with_gpio;
extern const struct setting_condition with_canopen;
