/* bmsctl's commands: how each gets its result, prints it, and tells success from failure. */
#pragma once

#include "bmsd/core/base/text.h"

#include <jansson.h>

struct command;

struct invocation {
    const struct command *command;
    char **words; /* after the command's name */
    int word_count;

    const char *socket;
    const char *config;
    bool json;
    bool csv;
    bool watch;
    bool force;
};

enum watching {
    WATCH_REFUSED,
    WATCH_REDRAWS,
    WATCH_APPENDS,
};

struct command {
    const char *name;
    const char *words; /* for the usage */
    int fewest_words;
    int most_words;
    enum watching watching;

    /* Returns the result, or NULL with the problem. */
    json_t *(*fetch)(const struct invocation *invocation, struct problem *problem);
    void (*show)(const json_t *result);
    void (*show_csv)(const json_t *result);   /* NULL where it has none */
    bool (*has_failed)(const json_t *result); /* NULL: any result is a success */
};

/* Ends with a NULL name. */
extern const struct command commands[];

/* These return the exit status. */
int run_once(const struct invocation *invocation);
int run_watching(const struct invocation *invocation);
