/* Wires the plant's contactors to the lines of the kernel's gpio-sim, through its sysfs files. */
#pragma once

#include "bmsd/sim/world.h"

/* Sets the coils from the outputs, and the inputs from the contacts. */
bool gpio_sim_exchange(const char *directory, struct world *world,
                       struct problem *problem) MUST_CHECK;
