/*
 * REC's phases of a discharge: full current, a ramp at the bottom, then none until charged a
 * little. Ahead of that ramp, a loop keeps the lowest cell clear of error 2 under any load.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/faults/events.h"
#include "bmsd/core/limits/taper.h"
#include "bmsd/core/soc/soc.h"

enum discharge_phase {
    DISCHARGE_NORMAL,
    DISCHARGE_LOW,
    DISCHARGE_EMPTY,
};

/* All zeros is the normal phase. */
struct discharging {
    enum discharge_phase phase;
    int64_t stepped_ms;

    struct cell_response response;
    struct ramp current; /* A */
    struct overrun overrun;

    struct stopwatch at_floor;
    struct stopwatch low_at_rest;
    double recharged_percent; /* since it was empty */
};

/*
 * `envelope_a` is what all the other limits allowed in the last step, so 0 while discharging is
 * stopped. Also calibrates the SOC at 3 %, and at 1 % during error 2.
 */
void discharging_step(struct discharging *discharging, const struct settings *settings,
                      const struct pack_summary *pack, double envelope_a, bool is_under_voltage,
                      struct soc_counter *soc, int64_t now_ms, struct event_list *events);

/* Where the phases turn. Voltages are the lowest cell's. */
struct discharge_marks {
    double loaded_v;    /* the loop keeps it above this under load */
    double recovered_v; /* at rest: the limit may rise again */
    double charged_v;   /* at rest: it is not empty, whatever has been counted */

    /* With `recovered_v`, these two end the empty phase. */
    double soc_percent;
    double recharged_percent;
};

struct discharge_marks discharge_marks_of(const struct settings *settings);

/* Whether the inverter has had time to follow the loop, and has not. */
bool discharging_is_ignored(const struct discharging *discharging);

const char *discharge_phase_name(enum discharge_phase phase);

/* Before the first step, from the stored state. */
void discharging_restore(struct discharging *discharging, bool is_empty);

void discharging_deadlines(const struct discharging *discharging, struct wake *wake);

void discharging_keep(const struct archive *archive, struct discharging *discharging);
