#include "bmsd/host/api/commands.h"

#include <string.h>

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
    const struct event_log *log = &request->daemon->events;
    const json_t *trip = json_object_get(request->fields, "trip");

    if (trip == NULL)
        return events_json(log);

    const struct recording *recording =
        recorder_find(&log->recorder, (int)clamp(json_number_value(trip), 0, INT32_MAX));

    if (recording != NULL)
        return recording_json(recording);
    problem_set(request->problem,
                "no such trip is kept; `bmsctl events` shows the numbers of the last %d",
                TRIPS_KEPT);
    return NULL;
}

static json_t *answer_ack(const struct request *request)
{
    struct daemon *daemon = request->daemon;
    const struct faults before = daemon->core.faults;
    json_t *cleared = json_array();

    event_log_note(&daemon->events, LOG_NOTICE, "command", "ack",
                   request->is_remote ? "the faults were acknowledged through the bridge"
                                      : "the faults were acknowledged");
    core_acknowledge(&daemon->core);
    daemon_step(daemon);

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (before.states[id].active && !daemon->core.faults.states[id].active)
            json_array_append_new(cleared, json_string(fault_table[id].name));
    }
    return json_pack("{s:o, s:o}", "cleared", cleared, "faults", active_faults_json(&daemon->core));
}

static json_t *answer_force_connect(const struct request *request)
{
    const char *why_not = core_force_connect(&request->daemon->core);

    if (why_not != NULL) {
        problem_set(request->problem, "no forced connection: %s", why_not);
        return NULL;
    }
    daemon_step(request->daemon);
    return json_pack("{s:b}", "forced", true);
}

static json_t *answer_goal(const struct request *request, enum goal goal)
{
    struct daemon *daemon = request->daemon;
    const char *why_not = core_set_goal(&daemon->core, goal);
    char text[MESSAGE_SIZE];

    if (why_not != NULL) {
        problem_set(request->problem, "cannot %s: %s", goal_name(goal), why_not);
        return NULL;
    }

    text_format(text, sizeof text, "bmsd was asked to %s", goal_name(goal));
    event_log_note(&daemon->events, LOG_NOTICE, "command", goal_name(goal), text);
    daemon_step(daemon);
    return json_pack("{s:s, s:o, s:o}", "state", machine_state(&daemon->core.machine)->name,
                     "command", command_json(&daemon->core), "faults",
                     active_faults_json(&daemon->core));
}

static json_t *answer_connect(const struct request *request)
{
    return answer_goal(request, GOAL_CONNECT);
}

static json_t *answer_disconnect(const struct request *request)
{
    return answer_goal(request, GOAL_DISCONNECT);
}

static json_t *answer_charge(const struct request *request)
{
    return answer_goal(request, GOAL_CHARGE);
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
    {"status", answer_status, false},
    {"cells", answer_cells, false},
    {"events", answer_events, false},
    {"ack", answer_ack, true},
    {"reload", answer_reload, true},
    {"get", answer_get, false},
    {"set", answer_set, true},
    {"reset", answer_reset, true},
    {"force-connect", answer_force_connect, true},
    {"connect", answer_connect, true},
    {"disconnect", answer_disconnect, true},
    {"charge", answer_charge, true},
};

json_t *commands_answer(void *owner, const json_t *request, enum peer peer, struct problem *problem)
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
        if (peer == PEER_OWNER || !command->changes_something)
            return command->answer(&(struct request){owner, request, problem, false});
        if (peer == PEER_BRIDGE)
            return answer_remote(&(struct request){owner, request, problem, true}, command->answer);

        problem_set(problem, "%s is only for root and the group bmsd; try sudo", name);
        return NULL;
    }

    problem_set(problem, "this bmsd has no command \"%.40s\"", name);
    return NULL;
}
