/* Keeps the event log and its recordings in the state directory, through a worker. */
#pragma once

#include "bmsd/controller/event_saver.h"
#include "bmsd/daemon/worker.h"

struct daemon;

enum {
    EVENTS_FORMAT_VERSION = 1
};

struct event_store {
    struct worker worker;
    bool has_loaded_trips;
    struct event_save save;
    bool is_saved;
    struct event_log log; /* what is being saved, or the trips being loaded */
};

/* Begins to load the recordings, which nothing waits for. */
bool event_store_start(struct daemon *daemon, struct problem *problem) MUST_CHECK;

/* EFFECT_SAVE_EVENTS. */
void event_store_save(struct event_store *store, const struct event_save *save,
                      const struct event_log *log);

/* These two wait for the disk, so they come before the store is started. */
void event_store_load(const char *directory, struct event_log *log);
void event_store_clear(const char *directory);
