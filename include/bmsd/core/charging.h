/* REC's charging algorithm: full current, a ramp at the top, then float. */
#pragma once

#include "bmsd/core/events.h"
#include "bmsd/core/soc.h"

enum charge_phase {
    CHARGE_BULK,
    CHARGE_ABSORPTION,
    CHARGE_FLOAT,
};

/* All zeros is the bulk phase. */
struct charging {
    enum charge_phase phase;
    double ramp_a; /* the limit during absorption */
    int64_t stepped_ms;

    struct stopwatch at_target; /* the highest cell */
    struct stopwatch all_full;
    struct stopwatch nearly_full;
    bool has_calibrated; /* once in each charge */
};

/* Also calibrates the SOC at 96 and at 100 %. */
void charging_step(struct charging *charging, const struct settings *settings,
                   const struct pack_summary *pack, struct soc_counter *soc, int64_t now_ms,
                   struct event_list *events);

/* The voltage limit of the present phase, for the whole string. */
double charging_voltage_v(const struct charging *charging, const struct settings *settings);

const char *charge_phase_name(enum charge_phase phase);
