/* What the control socket answers. docs/control.md lists every field. */
#pragma once

#include "bmsd/host/host.h"
#include "bmsd/io/unix_socket.h"

#include <jansson.h>

/* Returns the result, or NULL with the problem. The host gives the controller the time first. */
json_t *commands_answer(const struct host *host, const json_t *request, enum peer peer,
                        struct problem *problem);

struct request {
    const struct host *host;
    const struct controller *controller;
    const json_t *fields;
    struct problem *problem;
    bool is_remote;
};

/* Gives the controller the command, and has its effects carried out. */
bool request_obey(const struct request *request, struct controller_command command) MUST_CHECK;

/* commands_remote.c: what becomes of a command that changes something, if the bridge sends it. */
json_t *answer_remote(const struct request *request, json_t *(*answer)(const struct request *));

/* commands_settings.c. Each returns the result, or NULL with the problem. */
json_t *answer_get(const struct request *request);
json_t *answer_set(const struct request *request);
json_t *answer_reset(const struct request *request);

/* settings_json.c. `name` is a key, a group, or NULL for all. */
void append_settings_json(json_t *list, const struct controller *controller, const char *name);
json_t *ratings_json(const struct settings *settings);

/* status_json.c */
json_t *status_json(const struct host *host);
json_t *reload_json(const struct reload *reload);
json_t *events_json(const struct event_log *log);

/* equipment_json.c. Each is null where there is no such listener. */
json_t *inverter_json(const struct controller *controller);
json_t *charger_json(const struct controller *controller);

/* rack_json.c. Null for a REC unit. */
json_t *module_json(const struct core *core, int address);

/* core_json.c: the core's part of the status. What is unknown or stale is null. */
void put_core(json_t *status, const struct core *core);
json_t *cells_json(const struct core *core);
json_t *active_faults_json(const struct core *core);

/* machine_json.c: who is in command, and what only some machines or sensors have. */
json_t *command_json(const struct core *core);
void put_machine(json_t *status, const struct controller *controller);
