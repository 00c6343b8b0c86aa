/* bmsctl's commands: how each gets its result, prints it, and tells success from failure. */
#pragma once

#include "bmsd/core/base/text.h"

#include <jansson.h>

struct command;

struct invocation;

/* How bmsctl reaches bmsd: by its socket, or within the simulator. */
struct transport {
    /* As client_ask(). */
    json_t *(*ask)(const struct invocation *invocation, json_t *request, struct problem *problem);
    void (*pause)(const struct invocation *invocation, int duration_ms);
    void *simulator; /* NULL for the socket */
};

struct invocation {
    struct transport transport;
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
    bool opens_devices;
};

/* Ends with a NULL name. */
extern const struct command commands[];

/* Takes over `request`. */
json_t *ask_bmsd(const struct invocation *invocation, json_t *request,
                 struct problem *problem) MUST_CHECK;

/* reload.c: has bmsd reload, and waits. Returns the `reload` part of its status afterwards. */
json_t *fetch_reload(const struct invocation *invocation, struct problem *problem);

/* These return the exit status. */
int run_once(const struct invocation *invocation);
int run_watching(const struct invocation *invocation);
int run_arguments(int count, char **arguments, struct transport transport);
