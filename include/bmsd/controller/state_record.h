/* The stored state as checksummed text. docs/stored-state.md gives the format. */
#pragma once

#include "bmsd/controller/state_learning.h"
#include "bmsd/core/core.h"
#include "bmsd/core/settings/overrides.h"

enum {
    /* 2 only adds lines to 1, most of them for what has been learned of the cells. */
    STATE_FORMAT_VERSION = 2,
    STATE_RECORD_SIZE = 4096 + LEARNING_TEXT_SIZE + MAX_OVERRIDES * sizeof(struct setting_override),
};

struct state_record {
    uint64_t sequence; /* of two copies, the higher is the newer */
    struct core_memory memory;
    struct overrides overrides;
};

/* What a start finds in the state directory and in the boot file. */
struct stored_state {
    enum memory_health health;
    struct state_record record;
    struct problem damage; /* for MEMORY_DAMAGED and MEMORY_LOST */

    const char *restraints;     /* the boot file's text, or NULL where none applies */
    struct problem boot_damage; /* empty, or why the boot file cannot be used */
};

/* A last line with the CRC-32 of all that is before it. */
void checksum_append(char *text, size_t size);
bool checksum_is_right(const char *text, size_t length, struct problem *problem) MUST_CHECK;

/* Writes a NUL-terminated text. */
void state_record_encode(const struct state_record *record, char text[STATE_RECORD_SIZE]);

/* `text` is NUL-terminated after `length` bytes. */
bool state_record_decode(const char *text, size_t length, struct state_record *record,
                         struct problem *problem) MUST_CHECK;
