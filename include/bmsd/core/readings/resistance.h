/* Each cell's DC resistance, from how its voltage answers a step in the current. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/base/timing.h"

struct cell_sample {
    int count; /* 0 for none */
    double cells_v[MAX_CELLS_PER_UNIT];
    double current_a;
    int64_t read_ms;
};

struct resistance_meter {
    double ohm[MAX_CELLS_PER_UNIT]; /* a moving average; 0 until it has been measured */

    double current_a; /* the latest */
    double steady_a;
    int64_t steady_since_ms;

    /* Voltages count once the next current shows that no step came just before them. */
    struct cell_sample unconfirmed;
    struct cell_sample before;
};

void resistance_init(struct resistance_meter *meter);
void resistance_note_current(struct resistance_meter *meter, double current_a, double capacity_ah,
                             int64_t now_ms);
void resistance_note_cells(struct resistance_meter *meter, const double *cells_v, int count,
                           int64_t now_ms);

/* What the cell would read with no current, as far as its resistance is known. From 0. */
double resistance_open_circuit_v(const struct resistance_meter *meter, int index, double cell_v);

void cell_sample_keep(const struct archive *archive, struct cell_sample *sample);
void resistance_keep(const struct archive *archive, struct resistance_meter *meter);
