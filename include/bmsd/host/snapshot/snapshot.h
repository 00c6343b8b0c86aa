/*
 * All that a running bmsd hands to the one that replaces it, which may be a later release.
 * Names in it are never reused or given another meaning. docs/architecture.md has the format.
 */
#pragma once

#include "bmsd/controller/controller.h"
#include "bmsd/host/snapshot/archive.h"

enum {
    SNAPSHOT_FORMAT_VERSION = 1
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

/* snapshot_units.c */
void keep_units(struct archive archive, struct poller *poller, struct rack *rack);

/* snapshot_equipment.c. The limits themselves go out anew in the first slot. */
void keep_equipment(struct archive archive, struct controller *controller);

/* snapshot_core.c. Loading fails on a state or an active fault that this release does not know. */
bool keep_core(struct archive archive, struct core *core, struct problem *problem);

/* snapshot_switching.c: a part of that. */
bool keep_switching(struct archive archive, struct core *core, struct problem *problem);

/* snapshot_charging.c. The limits' `unreduced_a` must have been kept already. */
void keep_charge_control(struct archive archive, struct core *core);

/* Phases are kept by number, so their enums only ever grow at the end. */
int keep_phase(struct archive archive, int phase, int last);
