/* Settings that were changed at run time. They lie over the file's, which bmsd never rewrites. */
#pragma once

#include "bmsd/core/settings/settings.h"

enum {
    MAX_OVERRIDES = 80,
    VALUE_SIZE = 80,
};

struct setting_override {
    char key[KEY_SIZE];
    char value[VALUE_SIZE];
    char file_value[VALUE_SIZE]; /* what the file said when this was set */
};

/* All zeros is empty. */
struct overrides {
    int count;
    struct setting_override list[MAX_OVERRIDES];
};

enum override_kinds {
    OVERRIDES_LIVE = BIT(0),
    OVERRIDES_FIXED = BIT(1), /* of settings that need a restart */
    OVERRIDES_ALL = OVERRIDES_LIVE | OVERRIDES_FIXED,
};

/* Checks the value's type and range, and puts it in the list. The file's own value removes it. */
bool overrides_set(struct overrides *overrides, const struct settings *file,
                   const struct setting *setting, const char *text,
                   struct problem *problem) MUST_CHECK;

/* Returns whether there was one. */
bool overrides_remove(struct overrides *overrides, const char *key);

/* Makes the entry for `key` what it is in `source`, also where that has none. */
void overrides_copy(struct overrides *overrides, const struct overrides *source, const char *key);

/* One whose key has since been edited in the file, or that this release cannot apply; or NULL. */
const struct setting_override *overrides_find_outdated(const struct overrides *overrides,
                                                       const struct settings *file);

/* Defaults stay as the file made them, so nothing set here can move a critical limit. */
void overrides_apply(const struct overrides *overrides, enum override_kinds kinds,
                     struct settings *settings);
