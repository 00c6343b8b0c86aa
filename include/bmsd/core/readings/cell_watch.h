/*
 * Early warning: the cell that is unlike the others of its unit.
 *
 * Cold, age and the SOC change all of a unit's cells together, so nothing here is compared with a
 * fixed figure, only with the unit's median cell.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/readings/pack.h"

/* A cell is suspect above this many times the resistance expected of it, and cleared below. */
#define SUSPECT_RESISTANCE_RATIO 1.5
#define CLEARED_RESISTANCE_RATIO 1.3

/* It is also suspect once it has fallen behind in this many periods running. */
#define SUSPECT_PERIODS_BEHIND 3.0

/* What is noted of each cell. */
enum cell_figure {
    FIGURE_EXCESS,   /* its resistance over the median cell's, less 1 */
    FIGURE_ACCEPTED, /* the excess that the owner has called normal */
    FIGURE_BLED_S,   /* for how long it has been balanced in this period */
    FIGURE_BEHIND,   /* in how many periods running the others were bled much more */
    FIGURE_COUNT,
};

/* The part that is kept across restarts. All zeros is a fresh start. */
struct cell_history {
    double period_s;
    double steps[MAX_UNITS]; /* how much the excesses rest on, in clear steps of the current */
    double figures[FIGURE_COUNT][MAX_UNITS][MAX_CELLS_PER_UNIT];
};

/* The worst cell in each respect. */
struct cell_suspects {
    struct located resistance; /* as a multiple of what is expected of it */
    struct located behind;     /* in periods */
};

/* All zeros is one that has seen nothing. */
struct cell_watch {
    struct cell_history history;
    struct cell_suspects suspects;

    bool has_started;
    int64_t stepped_ms;
    struct cell_sample before[MAX_UNITS];
};

struct cell_watch_inputs {
    const struct settings *settings;
    const struct pack *pack;
    const unsigned *bleeding; /* for each unit; bit 0 is cell 1 */
    const double *socs;       /* for each string */
    double since_full_s;
};

/* Does its work once a second. */
void cell_watch_step(struct cell_watch *watch, const struct cell_watch_inputs *inputs,
                     int64_t now_ms);

/* Carries on from a history. */
void cell_watch_restore(struct cell_watch *watch, const struct settings *settings,
                        const struct cell_history *history);

/* A cell's resistance over its unit's median, or NaN while too little has been seen. From 0. */
double cell_watch_ratio(const struct cell_watch *watch, int address, int index);

/* The owner has looked: each cell's present resistance is normal for it, and none is behind. */
void cell_watch_accept(struct cell_watch *watch);

void cell_watch_keep(const struct archive *archive, struct cell_watch *watch,
                     const struct settings *settings);
