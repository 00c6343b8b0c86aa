/*
 * How much longer than its time on the wire a unit's reply takes. A host that sleeps through an
 * exchange sees a reply that is late, but not one that was early. So every 2 s one exchange allows
 * for no latency, which shows what it is now.
 */
#pragma once

#include "bmsd/core/base/basics.h"

/* All zeros is a prompt unit. */
struct rec_latency {
    int learned_ms;
    int64_t remeasure_ms; /* when an exchange next allows for none */
};

/* Returns what to allow for in an exchange that begins now. */
int rec_latency_allow_ms(struct rec_latency *latency, int64_t now_ms);

/*
 * Takes in an exchange that allowed `allowed_ms`, and ended `late_ms` after its time on the wire.
 * `came_in_pieces` says that the host woke for the reply more than once.
 */
void rec_latency_learn(struct rec_latency *latency, int allowed_ms, int64_t late_ms,
                       bool came_in_pieces);
