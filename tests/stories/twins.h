/* Stories that two twins play, of which one is disturbed. Each ends with a restraint in force. */
#pragma once

#include "../support/story.h"

struct plot {
    const char *name;
    const char *settings;
    const char *prologue; /* played before the twins part */
    int length_s;

    struct cue {
        int at_s; /* after the prologue, from 1 */
        const char *lines;
    } cues[5];
};

extern const struct plot plots[];
extern const size_t plot_count;

/* Plays the prologue in `rig`. */
void plot_start(const struct plot *plot);

/* Runs `rig` to the next moment at which anything happens, and plays any cue that is then due. */
void plot_advance(const struct plot *plot, int64_t until_ms);

/* The time since the prologue, which `until_ms` counts from too. */
int64_t plot_now_ms(void);
