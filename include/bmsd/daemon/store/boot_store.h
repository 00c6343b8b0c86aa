/* The boot file, beside the socket. It has a worker of its own, so a stalled card cannot delay it.
 */
#pragma once

#include "bmsd/controller/controller.h"
#include "bmsd/daemon/worker.h"

struct daemon;

struct boot_store {
    struct worker worker;
    const struct boot_record *record;
    bool is_saved;
    struct problem problem;
};

bool boot_store_start(struct daemon *daemon, struct problem *problem) MUST_CHECK;

/* EFFECT_SAVE_BOOT_FILE. */
void boot_store_save(struct boot_store *store, const struct boot_record *record);

/* The rest blocks. */

/* What tells this boot from any other whose file could be there; empty if nothing does. */
void boot_store_identify(const char *socket_path, char boot_id[BOOT_ID_SIZE]);

/* As boot_record_offer(). Returns the text, which the caller frees once bmsd has started. */
char *boot_store_load(const struct daemon *daemon, struct stored_state *stored);
