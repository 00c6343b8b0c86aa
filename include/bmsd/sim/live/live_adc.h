/* Stands in for an ADC's files in sysfs, at the paths that the configuration names. */
#pragma once

#include "bmsd/sim/world.h"

/* Writes the counts, or removes the files while the sensor is silent. Replaces only a count. */
bool live_adc_follow(const struct world *world, struct problem *problem) MUST_CHECK;
