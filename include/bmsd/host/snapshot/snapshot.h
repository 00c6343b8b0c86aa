/*
 * All that a running bmsd hands to the one that replaces it, which may be a later release.
 * Names in it are never reused or given another meaning. docs/stored-state.md has the format.
 */
#pragma once

#include "bmsd/controller/controller.h"
#include "bmsd/host/snapshot/json_archive.h"

enum {
    /*
     * Format 2 has names where 1 has numbers for enums and sets. A release that reads only 1 must
     * refuse it, or it would take the closed contactors for open.
     */
    SNAPSHOT_FORMAT_VERSION = 2
};

/* Everything but the configuration and the descriptors, which the caller adds. */
json_t *snapshot_take(struct controller *controller);

void snapshot_set_configuration(json_t *snapshot, const char *text);

/* The text of the configuration that the successor is to run with, or NULL. */
const char *snapshot_configuration(const json_t *snapshot);

/*
 * Whether this release can carry on from the snapshot with this file's settings. Writes a line to
 * `messages` for each reason why not.
 */
bool snapshot_check(json_t *snapshot, const struct settings *file, FILE *messages) MUST_CHECK;

/* After controller_init(), in place of controller_start(). The snapshot has been checked. */
bool snapshot_resume(struct controller *controller, json_t *snapshot,
                     struct problem *problem) MUST_CHECK;
