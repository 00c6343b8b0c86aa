/* Random choices. The state is that of bmsd/sim/random.h. */
#pragma once

#include "bmsd/sim/random.h"

#include <stdbool.h>

bool draw_chance(uint32_t *random, double share);

/* Both ends are included. */
int draw_whole(uint32_t *random, int lowest, int highest);

/* Each decade is as likely as the next, so short times come as often as long ones. */
double draw_seconds(uint32_t *random, double shortest_s, double longest_s);
