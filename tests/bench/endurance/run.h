/* One run: an installation, its weather and its troubles, played against bmsd before the judge. */
#pragma once

#include "driver.h"
#include "judge/judge.h"
#include "troubles.h"

#include "bmsd/sim/rig.h"

enum {
    MOST_TROUBLES = 3
};

struct run;

/* A mistake that is put into bmsd from outside, to show that the judge finds it. */
struct flaw {
    const char *name;
    void (*commit)(struct run *run);     /* NULL, or called at every moment */
    void (*edit_status)(json_t *status); /* NULL, or called before the judge reads it */
};

struct run_options {
    const struct trouble *trouble; /* NULL to draw them */
    const struct flaw *flaw;
    FILE *trace;
    bool is_short; /* one episode */
};

struct run_result {
    uint32_t number;
    int64_t simulated_ms;
    double processor_s;
    unsigned features;
    int episodes;

    /* Of the last episode. A run ends with the first episode that fails. */
    const struct trouble *troubles[MOST_TROUBLES];
    struct failures failures;
};

struct run {
    struct rig rig; /* first, so that the rig's watcher finds the run */
    struct run_options options;
    struct installation installation;
    uint32_t random;
    struct driver driver;

    double weather_a;
    int64_t weather_changes_ms;
    double forced_a; /* a trouble's demand, in place of the weather's; NaN for none */

    struct view view;
    struct judge judge;
    int64_t looks_ms;
    double looked_at_a;
    int64_t deaf_ms;      /* when the inverter last could not hear */
    int64_t wasted_ms;    /* of the units' bus, at the last look */
    int changed_settings; /* by the owner, and not yet reset */
    int traced_failures;

    struct run_result result;
};

/* run.c */

/* The same number and options always give the same run. */
void run_play(struct run *run, uint32_t number, const struct run_options *options);

/* Lets a fraction of a second pass, but not beyond `until_ms`. */
void run_advance(struct run *run, int64_t until_ms);

int64_t run_now_ms(const struct run *run);

/* The largest current that the owner allows. */
double run_max_a(const struct run *run, enum direction direction);

/* episode.c: fair weather, troubles, and the recovery from them. */
void episode_play(struct run *run);

/* weather.c */

/* Draws the next spell of sun or load, if it is time for one. */
void weather_advance(struct run *run);
void weather_offer(struct run *run, double current_a);
double mean_soc(const struct run *run);

/* observe.c: fills in the judge's view. */
void observe_limits(struct run *run);
void observe_all(struct run *run);

/* perform.c */

/* Carries out a scenario's action, or one of the campaign's own. */
void perform(struct run *run, const char *format, ...) PRINTF_LIKE(2);

/* flaws.c: NULL if there is none of that name. */
const struct flaw *flaw_find(const char *name);
