/* The two copies of the stored state in the state directory. These functions block. */
#pragma once

#include "bmsd/controller/state_record.h"

#define DEFAULT_STATE_DIRECTORY "/var/lib/bmsd"

enum {
    STATE_COPIES = 2
};

/*
 * Makes the directory if it is missing, and keeps other processes from claiming it for as long as
 * this one lives. Fails only if another has: a directory that cannot be used is no reason to leave
 * a battery unprotected.
 */
bool state_store_claim(const char *directory, struct problem *problem) MUST_CHECK;

/*
 * Loads the newest good copy. A damaged one gets a second name, ending in ".damaged", under which
 * it outlives the next save; `problem` then says what is wrong with it.
 */
enum memory_health state_store_load(const char *directory, struct state_record *record,
                                    struct problem *problem) MUST_CHECK;

/* Replaces the copy that the record's sequence number selects, so the two take turns. */
bool state_store_save(const char *directory, const struct state_record *record,
                      struct problem *problem) MUST_CHECK;
