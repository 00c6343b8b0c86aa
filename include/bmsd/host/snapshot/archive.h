/*
 * Copies fields to or from JSON. One function that names each field of a structure then does both
 * the saving and the loading, so the two cannot drift apart.
 *
 * A field that is missing from the JSON keeps the value that it has: that is how a later release
 * reads what an earlier one wrote.
 */
#pragma once

#include "bmsd/core/base/timing.h"

#include <jansson.h>

struct archive {
    json_t *object;
    bool is_loading;
};

struct archive archive_group(struct archive archive, const char *name);

/* The group whose name is a number. */
struct archive archive_item(struct archive archive, int number);

void keep_flag(struct archive archive, const char *name, bool *flag);
void keep_int(struct archive archive, const char *name, int *number);
void keep_set(struct archive archive, const char *name, unsigned *set);
void keep_int64(struct archive archive, const char *name, int64_t *number);
void keep_count(struct archive archive, const char *name, uint64_t *count);
void keep_text(struct archive archive, const char *name, char *text, size_t size);
void keep_stopwatch(struct archive archive, const char *name, struct stopwatch *stopwatch);

/* What is not finite comes back as NaN. */
void keep_number(struct archive archive, const char *name, double *number);
void keep_numbers(struct archive archive, const char *name, double *numbers, size_t count);
