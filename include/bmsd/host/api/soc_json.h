/* What has been learned of the cells, for the status. */
#pragma once

#include "bmsd/core/core.h"

#include <jansson.h>

void put_soc_model(json_t *status, const struct core *core);

/* For one unit: each cell's resistance over the median cell's. */
json_t *resistance_ratios_json(const struct core *core, int address);
