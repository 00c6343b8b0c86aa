/* What the control socket answers. docs/control.md lists every field. */
#pragma once

#include "bmsd/daemon/daemon.h"

/* The control server's `answer`; `owner` is the daemon. */
json_t *commands_answer(void *owner, const json_t *request, enum peer peer,
                        struct problem *problem);

struct request {
    struct daemon *daemon;
    const json_t *fields;
    struct problem *problem;
    bool is_remote;
};

/* commands_remote.c: what becomes of a command that changes something, if the bridge sends it. */
json_t *answer_remote(const struct request *request, json_t *(*answer)(const struct request *));

/* commands_settings.c. Each returns the result, or NULL with the problem. */
json_t *answer_get(const struct request *request);
json_t *answer_set(const struct request *request);
json_t *answer_reset(const struct request *request);

/* settings_json.c. `name` is a key, a group, or NULL for all. */
void append_settings_json(json_t *list, const struct daemon *daemon, const char *name);
json_t *ratings_json(const struct settings *settings);

/* status_json.c */
json_t *status_json(const struct daemon *daemon);
json_t *reload_json(const struct reload *reload);
json_t *events_json(const struct event_log *log);

/* rack_json.c. Null for a REC unit. */
json_t *module_json(const struct core *core, int address);

/* core_json.c: the core's part of the status. What is unknown or stale is null. */
void put_core(json_t *status, const struct core *core);
json_t *cells_json(const struct core *core);
json_t *active_faults_json(const struct core *core);

/* machine_json.c: who is in command, and what only some machines or sensors have. */
json_t *command_json(const struct core *core);
void put_machine(json_t *status, const struct daemon *daemon);
