/* Figures that the core keeps, and that an owner can read and correct like a setting. */
#pragma once

#include "bmsd/core/core.h"

struct counter {
    const char *key;
    const char *help;
    const char *unit;
    const char *rec_instruction;
    double minimum;
    double maximum;
    bool is_whole;
    double (*get)(const struct core *core);
    void (*set)(struct core *core, double value); /* NULL: read-only */
};

extern const struct counter counters[];
extern const size_t counter_count;

/* The row for `key`, or NULL. */
const struct counter *counter_find(const char *key);

/* Checks `text` as a new value for it. */
bool counter_parse(const struct counter *counter, const char *text, double *value,
                   struct problem *problem) MUST_CHECK;
