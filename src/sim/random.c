#include "bmsd/sim/random.h"

/* Marsaglia's xorshift32. */
uint32_t random_next(uint32_t *state)
{
    *state ^= *state << 13U;
    *state ^= *state >> 17U;
    *state ^= *state << 5U;
    return *state;
}

double random_between(uint32_t *state, double lowest, double highest)
{
    return lowest + (highest - lowest) * random_next(state) / UINT32_MAX;
}
