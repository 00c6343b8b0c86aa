#include "bmsd/daemon/commands.h"

#include <string.h>

struct request {
    struct daemon *daemon;
    const json_t *fields;
    struct problem *problem;
};

static json_t *answer_status(const struct request *request)
{
    return status_json(request->daemon);
}

static json_t *answer_cells(const struct request *request)
{
    return cells_json(&request->daemon->core);
}

static json_t *answer_events(const struct request *request)
{
    return events_json(&request->daemon->events);
}

static json_t *answer_ack(const struct request *request)
{
    struct daemon *daemon = request->daemon;
    const struct faults before = daemon->core.faults;
    json_t *cleared = json_array();
    json_t *remaining = json_array();

    event_log_note(&daemon->events, LOG_NOTICE, "command", "ack", "the faults were acknowledged");
    core_acknowledge(&daemon->core);
    daemon_step(daemon);

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (daemon->core.faults.states[id].active)
            json_array_append_new(remaining, fault_json(&daemon->core, id));
        else if (before.states[id].active)
            json_array_append_new(cleared, json_string(fault_table[id].name));
    }
    return json_pack("{s:o, s:o}", "cleared", cleared, "faults", remaining);
}

static json_t *answer_reload(const struct request *request)
{
    struct reload *reload = &request->daemon->reload;

    return reload_request(reload, request->problem) ? reload_json(reload) : NULL;
}

static const struct command {
    const char *name;
    json_t *(*answer)(const struct request *request);
    bool changes_something;
} commands[] = {
    {"status", answer_status, false}, {"cells", answer_cells, false},
    {"events", answer_events, false}, {"ack", answer_ack, true},
    {"reload", answer_reload, true},
};

json_t *commands_answer(void *owner, const json_t *request, bool is_trusted,
                        struct problem *problem)
{
    const char *name = json_string_value(json_object_get(request, "command"));

    if (name == NULL) {
        problem_set(problem, "a request looks like {\"command\": \"status\"}");
        return NULL;
    }

    for (size_t index = 0; index < LENGTH_OF(commands); index++) {
        const struct command *command = &commands[index];

        if (strcmp(command->name, name) != 0)
            continue;
        if (is_trusted || !command->changes_something)
            return command->answer(&(struct request){owner, request, problem});

        problem_set(problem, "%s is only for root and the group bmsd; try sudo", name);
        return NULL;
    }

    problem_set(problem, "this bmsd has no command \"%.40s\"", name);
    return NULL;
}
