/*
 * The boot file, which outlives bmsd but not the boot: the restraints as checksummed text, and then
 * the record that the card would get. docs/stored-state.md gives the format.
 */
#pragma once

#include "bmsd/controller/state_record.h"

struct controller;

enum {
    BOOT_FORMAT_VERSION = 1,
    BOOT_ID_SIZE = 40,

    /* This has room for every fault at once, and for several in each of 11 dropped strings. */
    RESTRAINTS_SIZE = 64 * 1024,

    BOOT_FILE_SIZE = RESTRAINTS_SIZE + STATE_RECORD_SIZE,
};

/* The memory beyond what is in use is never touched. */
struct boot_record {
    struct state_record state; /* its `sequence` is that of the card's last good save */
    char restraints[RESTRAINTS_SIZE];
};

void boot_record_take(struct boot_record *record, struct controller *controller);

/* It changes when a flag, an enum or a set that lasts for the boot does. It formats no number. */
uint32_t boot_record_digest(struct controller *controller);

/*
 * At a start, once `stored` has what the card holds. `text` is the file, with a NUL after `length`
 * bytes, and must last until controller_start() has returned. If the file is of this boot, this
 * puts its restraints into `stored`, and its record too unless the card's is newer.
 */
void boot_record_offer(struct stored_state *stored, const char *text, size_t length,
                       const struct controller *controller);

/* For controller_start(), once the parts have been started. */
void boot_record_restore(struct controller *controller, const struct stored_state *stored);
