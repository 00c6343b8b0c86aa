/* The two copies of the stored state in the state directory. */
#pragma once

#include "bmsd/controller/controller.h"
#include "bmsd/daemon/worker.h"

#define DEFAULT_STATE_DIRECTORY "/var/lib/bmsd"

struct daemon;

struct state_store {
    struct worker worker;
    const struct state_record *record;
    size_t length;
    bool is_saved;
    struct problem problem;
};

/* Claims the directory, and starts the worker. */
bool state_store_start(struct daemon *daemon, struct problem *problem) MUST_CHECK;

/* EFFECT_SAVE_STATE. */
void state_store_save(struct state_store *store, const struct state_record *record);

/* The rest blocks. */

/*
 * Loads the newest good copy. A damaged one gets a second name, ending in ".damaged", under which
 * it outlives the next save.
 */
void state_store_load(const char *directory, struct stored_state *stored);

/* Replaces the copy that the record's sequence number selects, so the two take turns. */
bool state_store_write(const char *directory, const struct state_record *record, size_t *length,
                       struct problem *problem) MUST_CHECK;
