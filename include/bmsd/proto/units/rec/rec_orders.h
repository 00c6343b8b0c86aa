/* The core's decisions as orders, under `units.control`. docs/units.md has the bytes. */
#pragma once

#include "bmsd/core/core.h"
#include "bmsd/proto/units/rec/rec_poller.h"

/* After each step. `first_unit` is the battery's number for the unit at address 1. */
void rec_orders_update(struct rec_poller *poller, const struct core *core, int first_unit);
