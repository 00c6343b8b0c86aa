/* What the core's decisions mean for the units, under `units.control`. docs/units.md has the bytes.
 */
#pragma once

#include "bmsd/core/core.h"
#include "bmsd/proto/units/rec/rec_poller.h"

/* After each step. Returns true if a request has fallen due early. */
bool rec_orders_update(struct rec_poller *poller, const struct core *core);
