/*
 * The wait before something that has tripped is tried again. It grows with each trip, so that
 * however the trips are timed, there are at most MOST_TRIPS_AN_HOUR of them in any hour.
 */
#pragma once

#include "bmsd/core/base/keep.h"

enum {
    /* A precharge relay opens once more than that, and rule 9 allows 12. */
    MOST_TRIPS_AN_HOUR = 10
};

struct backoff {
    int trips; /* that had not been forgiven at the last one */
    int64_t ends_ms;
};

/* Also forgets every trip. */
void backoff_init(struct backoff *backoff);

void backoff_note_trip(struct backoff *backoff, int64_t now_ms);

/* Ends this wait. The next trip still counts as a repeat. */
void backoff_skip(struct backoff *backoff, int64_t now_ms);

bool backoff_is_waiting(const struct backoff *backoff, int64_t now_ms);

void backoff_keep(const struct archive *archive, struct backoff *backoff);
