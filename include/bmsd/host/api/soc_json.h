/* What has been learned of the cells, for the status and for the snapshot. */
#pragma once

#include "bmsd/core/core.h"
#include "bmsd/host/snapshot/archive.h"

void put_soc_model(json_t *status, const struct core *core);

/* For one unit: each cell's resistance over the median cell's. */
json_t *resistance_ratios_json(const struct core *core, int address);

/* When loading, the count must have been loaded first. */
void keep_learning(struct archive archive, struct core *core);
