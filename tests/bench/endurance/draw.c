#include "draw.h"

#include <math.h>

bool draw_chance(uint32_t *random, double share)
{
    return random_between(random, 0, 1) < share;
}

int draw_whole(uint32_t *random, int lowest, int highest)
{
    return lowest + (int)((random_next(random) >> 8U) % (uint32_t)(highest - lowest + 1));
}

double draw_seconds(uint32_t *random, double shortest_s, double longest_s)
{
    return shortest_s * pow(longest_s / shortest_s, random_between(random, 0, 1));
}
