/* Watches a measured precharge: says when it is complete, or what has gone wrong. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/contactors/interlock.h"
#include "bmsd/core/readings/sensor.h"

/* All zeros has seen nothing. */
struct precharge_watch {
    /* The outcome of this step. */
    bool is_matched;
    enum precharge_failure failure;
    bool looks_shorted; /* that failure does */
    double value;
    double threshold;

    enum precharge_failure last_failure; /* until the next try */
    bool last_flowed_in;                 /* its current went into the battery */

    double start_v; /* of the load, before the last contactor was switched */
    double peak_a;
    int64_t low_ms;   /* of the last sample that had hardly risen */
    bool has_climbed; /* a sample was seen on the way, or there was no time to see one */
    struct stopwatch flowing;
    struct stopwatch matching;
    struct stopwatch live_while_open; /* it may be a weld, so nothing closes meanwhile */
};

struct precharge_view {
    const struct settings *settings;
    const struct sensor *sensor;
    const struct interlock *interlock;
    double battery_v;
    int64_t now_ms;
};

/* Before the faults are judged, and after each sample while a precharge runs. */
void precharge_watch_step(struct precharge_watch *watch, const struct precharge_view *view);

/* For the time with everything open. During a precharge, the interlock asks for the steps. */
void precharge_deadlines(const struct precharge_watch *watch, const struct settings *settings,
                         struct wake *wake);

void precharge_watch_keep(const struct archive *archive, struct precharge_watch *watch);
