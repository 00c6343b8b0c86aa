#include "bmsd/ctl/commands.h"

#include "bmsd/ctl/client.h"
#include "bmsd/ctl/doctor.h"
#include "bmsd/ctl/show.h"

#include <stdio.h>

static json_t *fetch_plainly(const struct invocation *invocation, struct problem *problem)
{
    return client_ask(invocation->socket, json_pack("{s:s}", "command", invocation->command->name),
                      problem);
}

static bool latch_remains(const json_t *result)
{
    const json_t *faults = json_object_get(result, "faults");

    for (size_t index = 0; index < json_array_size(faults); index++) {
        if (field_is_true(json_array_get(faults, index), "latched"))
            return true;
    }
    return false;
}

static json_t *fetch_reload(const struct invocation *invocation, struct problem *problem)
{
    return client_reload(invocation->socket, problem);
}

static bool reload_failed(const json_t *result)
{
    return field_text(result, "error")[0] != '\0';
}

static void show_reload(const json_t *result)
{
    if (reload_failed(result))
        fprintf(stderr, "bmsd runs on as before. The reload failed:\n%s\n",
                field_text(result, "error"));
    else
        puts("bmsd has reloaded.");
}

static json_t *fetch_doctor(const struct invocation *invocation, struct problem *problem)
{
    return doctor_examine(invocation->config, invocation->socket, !invocation->json);
}

static bool doctor_failed(const json_t *result)
{
    return !field_is_true(result, "healthy");
}

static void show_doctor(const json_t *result)
{
    puts(doctor_failed(result) ? "\nMend what has failed, from the top down."
                               : "\nNothing has failed.");
}

const struct command commands[] = {
    {"status", .watching = WATCH_REDRAWS, .fetch = fetch_plainly, .show = show_status},
    {"cells", .watching = WATCH_REDRAWS, .fetch = fetch_plainly, .show = show_cells},
    {"events", .watching = WATCH_APPENDS, .fetch = fetch_plainly, .show = show_events},
    {"ack", .fetch = fetch_plainly, .show = show_ack, .has_failed = latch_remains},
    {"reload", .fetch = fetch_reload, .show = show_reload, .has_failed = reload_failed},
    {"doctor", .fetch = fetch_doctor, .show = show_doctor, .has_failed = doctor_failed},
    {0},
};
