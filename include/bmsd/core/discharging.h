/* REC's discharging algorithm: full current, a ramp at the bottom, then none until charged a
 * little. */
#pragma once

#include "bmsd/core/events.h"
#include "bmsd/core/soc.h"

enum discharge_phase {
    DISCHARGE_NORMAL,
    DISCHARGE_LOW,
    DISCHARGE_EMPTY,
};

/* All zeros is the normal phase. */
struct discharging {
    enum discharge_phase phase;
    double ramp_a; /* the limit while low */
    int64_t stepped_ms;

    struct stopwatch at_floor;
    struct stopwatch low_at_rest;
};

/* Also calibrates the SOC at 3 %, and at 1 % during error 2. */
void discharging_step(struct discharging *discharging, const struct settings *settings,
                      const struct pack_summary *pack, bool is_under_voltage,
                      struct soc_counter *soc, int64_t now_ms, struct event_list *events);

const char *discharge_phase_name(enum discharge_phase phase);
