/*
 * The changes that bmsd-bridge may ask for. They are judged here and not in the bridge, so that a
 * bridge in the wrong hands can do no more. A command that is not named here is refused.
 */
#include "bmsd/core/settings/settings_bridge.h"
#include "bmsd/host/api/commands.h"
#include "bmsd/io/json_fields.h"

#include <string.h>

/*
 * A full acknowledgement releases latches that ask for an inspection, and gives the precharge three
 * new tries. Sent by a script, it would close onto the same short circuit again and again.
 */
static json_t *silence(const struct request *request)
{
    if (!request_obey(request, (struct controller_command){.kind = COMMAND_SILENCE}))
        return NULL;
    return json_pack("{s:[], s:o, s:b}", "cleared", "faults",
                     active_faults_json(&request->controller->core), "only_silenced", true);
}

json_t *answer_remote(const struct request *request, json_t *(*answer)(const struct request *))
{
    const struct bridge_settings *bridge = &request->controller->tuning.file.bridge;
    const char *name = field_text(request->fields, "command");
    bool is_ack = strcmp(name, "ack") == 0;

    if (!is_ack && answer != answer_set && answer != answer_reset)
        problem_set(request->problem, "%s is not possible from the network; use bmsctl", name);
    else if (field_is_true(request->fields, "force"))
        problem_set(request->problem, "nothing can be forced from the network; use bmsctl");
    else if (!bridge_is_writable(bridge))
        problem_set(request->problem,
                    "bmsd runs with a configuration that lets the network change nothing; after "
                    "editing the group `bridge`, run `systemctl reload bmsd`");
    else
        return is_ack && !bridge->clear_latches ? silence(request) : answer(request);
    return NULL;
}
