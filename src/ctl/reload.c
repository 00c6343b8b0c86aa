/* `bmsctl reload`: asks, then follows the status, since the daemon that was asked never answers
 * again. */
#include "bmsd/ctl/commands.h"
#include "bmsd/ctl/show.h"

#include <errno.h>

enum {
    POLL_MS = 100,
    /* Longer than bmsd itself gives the check and the wait for a good moment. */
    MOST_POLLS = 400,
};

json_t *fetch_reload(const struct invocation *invocation, struct problem *problem)
{
    json_t *started = ask_bmsd(invocation, json_pack("{s:s}", "command", "reload"), problem);
    double attempt = field_number(started, "attempts");

    if (started == NULL)
        return NULL;
    json_decref(started);

    for (int polls = 0; polls < MOST_POLLS; polls++) {
        invocation->transport.pause(invocation, POLL_MS);

        /* A connection that is open at the moment of the exec is simply closed. */
        json_t *status = ask_bmsd(invocation, json_pack("{s:s}", "command", "status"), problem);
        json_t *outcome = json_incref(json_object_get(status, "reload"));
        bool has_ended = status == NULL ? errno == ENOENT || errno == ECONNREFUSED
                                        : field_number(outcome, "attempts") < attempt;

        json_decref(status);
        if (!has_ended && outcome != NULL && !field_is_true(outcome, "running"))
            return outcome;

        json_decref(outcome);
        if (has_ended) {
            problem_set(problem, "bmsd ended during the reload; see its log");
            return NULL;
        }
    }
    problem_set(problem, "the reload has not finished; see bmsd's log");
    return NULL;
}
