/* Repeatable noise. The state is any number but 0. */
#pragma once

#include <stdint.h>

uint32_t random_next(uint32_t *state);
double random_between(uint32_t *state, double lowest, double highest);
