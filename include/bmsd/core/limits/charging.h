/* REC's phases of a charge: full current, a taper at the top, then float. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/faults/events.h"
#include "bmsd/core/limits/charge_loop.h"
#include "bmsd/core/limits/float_descent.h"
#include "bmsd/core/soc/soc.h"

enum charge_phase {
    CHARGE_BULK,
    CHARGE_ABSORPTION,
    CHARGE_FLOAT,
};

/* All zeros is the bulk phase. */
struct charging {
    enum charge_phase phase;
    int64_t stepped_ms;

    struct charge_loop loop;
    struct float_descent descent;

    struct stopwatch at_target;   /* the highest cell */
    int64_t earlier_at_target_ms; /* in this absorption, before the last cloud */
    struct stopwatch all_full;
    struct stopwatch nearly_full;
    bool has_calibrated; /* once in each charge */
};

/*
 * `envelope_a` is what all the other limits allowed in the last step, so 0 while charging is
 * stopped. Also calibrates the SOC at 96 and at 100 %.
 */
void charging_step(struct charging *charging, const struct settings *settings,
                   const struct pack_summary *pack, double envelope_a, struct soc_counter *soc,
                   int64_t now_ms, struct event_list *events);

/* The voltage limit, for the whole string. It is never above the configured one. */
double charging_voltage_v(const struct charging *charging, const struct settings *settings);

const char *charge_phase_name(enum charge_phase phase);

void charging_deadlines(const struct charging *charging, struct wake *wake);

void charging_keep(const struct archive *archive, struct charging *charging);
