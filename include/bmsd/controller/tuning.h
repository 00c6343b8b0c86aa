/* Changes of settings at run time. Whoever makes one, it goes through the file's own checks. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/proto/service/rec_registers.h"

struct tuning {
    struct settings file;
    struct overrides overrides;
    struct overrides at_start; /* those of them that need a restart count only from this list */
    struct settings stored;    /* the file with every override: what a restart would run with */
};

struct tuning_listener {
    void *owner;
    void (*tell)(void *owner, const char *text, bool is_loss);
};

/* Forgets each override whose key has been edited in the file since. */
void tuning_follow_file(struct tuning *tuning, const struct tuning_listener *listener);

/* At a start: the same, and also drops overrides that the file's other settings now rule out. */
void tuning_start(struct tuning *tuning, const struct tuning_listener *listener);

/* Works out `stored` and the settings to run with, and checks both. */
bool tuning_resolve(struct tuning *tuning, struct settings *running,
                    struct problem *problem) MUST_CHECK;

/*
 * Makes all the changes or none. An empty value resets a setting to the file's. Unless `is_forced`,
 * a change that would open the contactors within seconds is refused. `warning` is empty unless
 * one that is taken stops a current, alters what is measured, or draws a warning from the checks.
 */
bool tuning_change(struct tuning *tuning, struct core *core, const struct changes *changes,
                   bool is_forced, struct problem *warning, struct problem *problem) MUST_CHECK;

void overrides_keep(const struct archive *archive, enum lifetime lifetime,
                    struct overrides *overrides);
void tuning_keep(const struct archive *archive, struct tuning *tuning);
