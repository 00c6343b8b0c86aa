/* One row of the history, and how several become one. */
#pragma once

#include "bmsd/core/base/basics.h"

#include <jansson.h>

enum {
    SAMPLE_COLUMNS = 14,
    SAMPLE_CELLS = MAX_UNITS * MAX_CELLS_PER_UNIT,
    SAMPLE_VALUES = SAMPLE_COLUMNS + SAMPLE_CELLS,
};

enum thinning {
    KEEP_MEAN,
    KEEP_LOWEST,
    KEEP_HIGHEST,
};

struct sample_column {
    const char *name;
    const char *source; /* a path in the status */
    enum thinning thinning;
};

/* The names are those of the stored format. */
extern const struct sample_column sample_columns[SAMPLE_COLUMNS];

struct sample {
    int64_t time_s; /* since 1970 */
    int weight;     /* how many readings it stands for */

    /* The columns, then the mean voltage of each cell, with 16 places for each unit. NaN: unknown.
     */
    double values[SAMPLE_VALUES];
};

void sample_from_status(struct sample *sample, const json_t *status, int64_t time_s);

/* The place of a cell in `values`. Both count from 1. */
int sample_cell_index(int unit, int cell);

/* A column's name, or one like "unit_1_cell_7_v". */
void sample_value_name(int index, char *text, size_t size);

/* The samples of one period. It is empty while `sum.weight` is 0. */
struct tally {
    struct sample sum;
    int weights[SAMPLE_VALUES];
};

/* Whether it holds another period than the one around `time_s`, and so has to be emptied first. */
bool tally_is_over(const struct tally *tally, int64_t time_s, int period_s);
void tally_add(struct tally *tally, const struct sample *sample, int period_s);
void tally_empty(struct tally *tally);
