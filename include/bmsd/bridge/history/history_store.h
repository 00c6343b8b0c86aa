/*
 * The history in SQLite: three tiers, each a table of a fixed number of rows. Since rows go by
 * their number and not by their age, a wrong clock deletes nothing. New rows wait in memory until
 * history_store_save(), and are read from there too. One thread at a time.
 */
#pragma once

#include "bmsd/bridge/sample.h"
#include "bmsd/core/base/text.h"

#include <limits.h>
#include <sqlite3.h>

enum {
    HISTORY_FORMAT = 1,
    TIER_COUNT = 3,

    /* Of each tier, while the disk takes nothing: six hours of the finest. */
    MAX_UNSAVED_ROWS = 2160,
};

struct tier {
    const char *table;
    int period_s;
    int rows;
};

/* From the finest. */
extern const struct tier tiers[TIER_COUNT];

struct history_store {
    char directory[PATH_MAX];
    char path[PATH_MAX];
    sqlite3 *database; /* in memory, with the file attached to it as `disk` */
    bool has_disk;
    sqlite3_stmt *inserts[TIER_COUNT];
    struct tally open_periods[TIER_COUNT];
};

/* Touches no file yet. */
bool history_store_open(struct history_store *store, const char *directory,
                        struct problem *problem) MUST_CHECK;
void history_store_close(struct history_store *store);

void history_store_add(struct history_store *store, const struct sample *sample);

/* Makes rows of the periods that are still open. For the last save. */
void history_store_end_periods(struct history_store *store);

/* After a failure the rows go on waiting. A damaged file is kept aside, and the next save works. */
bool history_store_save(struct history_store *store, struct problem *problem) MUST_CHECK;

/* From `from_s` up to but not including `to_s`. */
struct history_range {
    int tier;
    int64_t from_s;
    int64_t to_s;
};

/* Returns false to hear no more. */
typedef bool sample_visitor(void *context, const struct sample *sample);

/* Visits the rows in the order of their times, and then the open period. */
bool history_store_read(struct history_store *store, struct history_range range,
                        sample_visitor *visit, void *context, struct problem *problem) MUST_CHECK;
