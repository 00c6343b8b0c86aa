/* The core alone, fed with readings that a test sets by hand, to the millisecond. */
#pragma once

#include "bmsd/core/core.h"
#include "support.h"

struct bench {
    struct core core;
    struct core_inputs inputs;
    int64_t now_ms;

    /* What the units report. They start at 3.3 V, 25 °C and no current. */
    struct reading readings[MAX_UNITS][QUANTITY_COUNT];
    bool is_silent[MAX_UNITS][QUANTITY_COUNT];
    bool is_noiseless; /* otherwise each unit's last cell moves by a microvolt */
    bool asked_again;

    int reports; /* so far */
    int report_every_ms;
    bool is_tickless; /* between reports, it steps only at core_wake_ms() */

    /* Contactors that ignore their coils. */
    unsigned welded;
    unsigned stuck;
    bool is_bypassed; /* otherwise the current reads 0 A while they are open */

    unsigned switches; /* the button and the remote switch, as a set of active inputs */
};

extern struct bench bench;

/* Starts afresh with make_settings(changes), just after the scan. Nothing has been read. */
void bench_start(const char *changes);

/* The same, and runs until the contactors are closed. */
void bench_connect(const char *changes);

/* Reports everything and steps, with no time passing. */
void bench_report(void);

/* Goes on to the next step or report, or to `end_ms` if that comes first, and steps there. */
void bench_advance(int64_t end_ms);

/* Unless the bench is set otherwise, steps every 50 ms and at the end, and reports every 250 ms. */
void bench_run(int64_t duration_ms);

/* Sets a value as a unit's binary32 would carry it, and reports. Both numbers start at 1. */
void bench_set(enum quantity quantity, int address, int position, double value);

/* Sets one cell, and the others to the same as far as 3.0 and 3.6 V allow. */
void bench_set_odd_cell(int address, int position, double cell_v);

/* The active fault of that name, or NULL. */
const struct fault_state *bench_fault(const char *name);

const char *bench_state(void);
double bench_charge_a(void);
double bench_discharge_a(void);
unsigned bench_closed(void);
