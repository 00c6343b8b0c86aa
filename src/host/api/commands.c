#include "bmsd/host/api/commands.h"

#include "bmsd/core/waits.h"
#include "bmsd/host/event_json.h"

#include <string.h>

bool request_obey(const struct request *request, struct controller_command command)
{
    const struct host *host = request->host;

    command.is_remote = request->is_remote;

    bool is_obeyed = controller_command(host->controller, &command, request->problem);

    host->settle(host->owner);
    return is_obeyed;
}

static json_t *answer_status(const struct request *request)
{
    return status_json(request->host);
}

static json_t *answer_cells(const struct request *request)
{
    return cells_json(&request->controller->core);
}

static json_t *answer_events(const struct request *request)
{
    const struct event_log *log = &request->controller->events;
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
    const struct core *core = &request->controller->core;
    const struct faults before = core->faults;
    bool backs_off =
        core_wait_s(core, WAIT_BACK_OFF) > 0 || core_wait_s(core, WAIT_CHARGE_BACK_OFF) > 0;

    if (!request_obey(request, (struct controller_command){.kind = COMMAND_ACKNOWLEDGE}))
        return NULL;

    json_t *cleared = json_array();

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (before.states[id].active && !core->faults.states[id].active)
            json_array_append_new(cleared, json_string(fault_table[id].name));
    }
    return json_pack("{s:o, s:o, s:b}", "cleared", cleared, "faults", active_faults_json(core),
                     "ended_back_off", backs_off);
}

static json_t *answer_force_connect(const struct request *request)
{
    if (!request_obey(request, (struct controller_command){.kind = COMMAND_FORCE_CONNECT}))
        return NULL;
    return json_pack("{s:b}", "forced", true);
}

static json_t *answer_goal(const struct request *request, enum goal goal)
{
    const struct core *core = &request->controller->core;

    if (!request_obey(request, (struct controller_command){COMMAND_SET_GOAL, .goal = goal}))
        return NULL;
    return json_pack("{s:s, s:o, s:o}", "state", machine_state(&core->machine)->name, "command",
                     command_json(core), "faults", active_faults_json(core));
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
    if (!request_obey(request, (struct controller_command){.kind = COMMAND_RELOAD}))
        return NULL;
    return reload_json(&request->controller->reload);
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

json_t *commands_answer(const struct host *host, const json_t *request, enum peer peer,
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
        if (peer == PEER_OWNER || !command->changes_something)
            return command->answer(
                &(struct request){host, host->controller, request, problem, false});
        if (peer == PEER_BRIDGE)
            return answer_remote(&(struct request){host, host->controller, request, problem, true},
                                 command->answer);

        problem_set(problem, "%s is only for root and the group bmsd; try sudo", name);
        return NULL;
    }

    problem_set(problem, "this bmsd has no command \"%.40s\"", name);
    return NULL;
}
