/* What the rows of the group `soc` refer to, and what follows from them. */
#pragma once

#include "bmsd/core/settings/ocv_curve.h"
#include "bmsd/core/settings/settings.h"

extern const struct choice soc_method_names[];
extern const struct setting_condition with_soc_model;

void settings_check_soc(const struct settings *settings, struct findings *findings);

/* The owner's, or else the chemistry's. */
struct ocv_curve settings_curve(const struct settings *settings);
