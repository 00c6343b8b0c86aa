/*
 * The single values of REC's table 15, by instruction. Reading gives REC's number, and writing
 * gives the changes of settings or counters that it stands for, which the caller checks and
 * applies.
 */
#pragma once

#include "bmsd/core/counters.h"
#include "bmsd/core/settings/overrides.h"

enum {
    MAX_CHANGES = 8
};

struct change {
    char key[KEY_SIZE];
    char value[2 * PATH_SIZE];
};

/* All are made, or none. All zeros is empty. */
struct changes {
    int count;
    struct change list[MAX_CHANGES];
};

void changes_add(struct changes *changes, const char *key, const char *format, ...) PRINTF_LIKE(3);

struct register_value {
    double number; /* NaN while it is unknown */
    bool is_whole;
};

/* `stored` has the values that wait for a restart, too. Case does not matter in `name`. */
bool rec_register_read(const char *name, const struct core *core, const struct settings *stored,
                       struct register_value *value) MUST_CHECK;

bool rec_register_write(const char *name, const char *text, struct changes *changes,
                        struct problem *problem) MUST_CHECK;

/* Adds the keys behind a name, with no values. Returns false for an unknown name. */
bool rec_register_keys(const char *name, struct changes *changes) MUST_CHECK;
