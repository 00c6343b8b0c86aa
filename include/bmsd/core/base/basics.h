/* Sizes and small helpers that every part of bmsd shares. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LENGTH_OF(array) (sizeof(array) / sizeof((array)[0]))
#define BIT(number) (1U << (unsigned)(number))
#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))
#define MUST_CHECK __attribute__((warn_unused_result))

/* A set of REC's error numbers has this bit for each, as in its task word. */
#define REC_ERROR(number) BIT((number)-1)

/* A cell outside this range is a measuring fault, not a voltage. */
#define LOWEST_PLAUSIBLE_CELL_V 0.8
#define HIGHEST_PLAUSIBLE_CELL_V 4.5

enum {
    MAX_UNITS = 12,
    MIN_CELLS_PER_UNIT = 4,
    MAX_CELLS_PER_UNIT = 16,
    MAX_SENSORS_PER_UNIT = 8,
};

/*
 * Comparisons against a threshold. A value equal to it is neither above nor below, even where
 * binary arithmetic cannot hit it exactly. Both are false for NaN, which stands for "unknown"
 * throughout bmsd.
 */
bool is_above(double value, double threshold);
bool is_below(double value, double threshold);

/* Limits `value` to the range. NaN gives `lowest`. */
double clamp(double value, double lowest, double highest);
