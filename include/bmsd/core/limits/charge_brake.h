/*
 * Stops a charger that ignores a current limit of zero, by lowering the voltage limit. Victron's
 * solar chargers do ignore it while they may feed the grid.
 *
 * The limit is lowered only while such a current flows, and raised again while the battery
 * discharges: below the battery's voltage, it makes an inverter empty the battery into the grid.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/readings/pack.h"

/* All zeros is released. */
struct charge_brake {
    struct stopwatch ignored;
    bool is_applied;
    double limit_v;
    int64_t stepped_ms;
};

/* Returns the charge voltage limit. It is never above the configured one, or below empty. */
double charge_brake_step(struct charge_brake *brake, const struct settings *settings,
                         const struct pack_summary *pack, bool limit_is_zero, int64_t now_ms);

void charge_brake_deadlines(const struct charge_brake *brake, struct wake *wake);

void charge_brake_keep(const struct archive *archive, struct charge_brake *brake);
