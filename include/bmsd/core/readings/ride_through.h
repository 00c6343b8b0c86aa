/* How long the discharge may go on by the last readings, if the units fall silent. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/base/timing.h"
#include "bmsd/core/settings/settings.h"

struct pack;

/* All zeros allows nothing. */
struct ride_through {
    bool is_allowed;
    int64_t until_ms;
};

/*
 * After the limits have been decided. `full_a` is the discharge limit, or 0 if anything has
 * reduced it.
 */
void ride_through_step(struct pack *pack, const struct settings *settings, double full_a,
                       double soc_percent);

/* Whether a silence would be ridden through at this time. */
bool ride_through_covers(const struct ride_through *ride, int64_t now_ms);

void ride_through_deadlines(const struct ride_through *ride, struct wake *wake);
void ride_through_keep(const struct archive *archive, struct ride_through *ride);
