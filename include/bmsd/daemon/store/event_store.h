/*
 * Keeps the event log and its recordings in the state directory, through a worker.
 *
 * A full log is 50 kB. So most saves write only the events since it was last written whole, to a
 * second file of the same format.
 */
#pragma once

#include "bmsd/controller/event_log.h"
#include "bmsd/daemon/worker.h"

enum {
    EVENTS_FORMAT_VERSION = 1
};

struct event_store {
    const char *directory;
    struct event_log *log;
    int64_t saved_ms;
    uint64_t whole_sequence; /* the last that the whole log on disk is known to have, or 0 */
    bool is_hurried;
    bool has_failed;

    struct worker worker;
    struct {
        enum {
            STORE_LOADS_TRIPS,
            STORE_SAVES_TRIP,
            STORE_SAVES_LOG,
            STORE_SAVES_RECENT,
        } task;
        struct event_log log; /* a copy; a trip to be saved is in its `recorder.recent` */
        int index;
        int64_t started_ms;
        bool was_hurried;
        bool succeeded;
    } job;
};

/* Begins to load the recordings, which nothing waits for. */
bool event_store_start(struct event_store *store, const char *directory, struct event_log *log,
                       struct problem *problem) MUST_CHECK;

/* These two wait for the disk, so one or the other comes before the store is started. */
void event_store_load(const char *directory, struct event_log *log);
void event_store_clear(const char *directory);

/* After each step. While `store->is_hurried`, whatever is unsaved is saved at once. */
void event_store_consider(struct event_store *store, int64_t now_ms);

/* Whether nothing is unsaved, or the disk has just refused it. */
bool event_store_is_settled(const struct event_store *store);

void event_store_stop(struct event_store *store);
