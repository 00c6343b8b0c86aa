/* Keeps the event log and its recordings in the state directory, through a worker. */
#pragma once

#include "bmsd/daemon/event_log.h"
#include "bmsd/daemon/worker.h"

enum {
    EVENTS_FORMAT_VERSION = 1
};

struct event_store {
    const char *directory;
    struct event_log *log;
    int64_t saved_ms;
    bool is_hurried;

    struct worker worker;
    struct {
        enum {
            STORE_LOADS_TRIPS,
            STORE_SAVES_TRIP,
            STORE_SAVES_LOG,
        } task;
        struct event_log log; /* a copy; its recorder serves both tasks on trips */
        int index;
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

/* Whether nothing is unsaved. */
bool event_store_is_settled(const struct event_store *store);

void event_store_stop(struct event_store *store);
