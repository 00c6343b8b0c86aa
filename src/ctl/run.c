/* Runs a command once, or every second. */
#include "bmsd/ctl/commands.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define CLEAR_SCREEN "\033[H\033[J"

static void print_result(const struct invocation *invocation, const json_t *result)
{
    if (!invocation->json) {
        (invocation->csv ? invocation->command->show_csv : invocation->command->show)(result);
        return;
    }
    json_dumpf(result, stdout, JSON_REAL_PRECISION(12) | (invocation->watch ? 0 : JSON_INDENT(2)));
    putchar('\n');
}

int run_once(const struct invocation *invocation)
{
    struct problem problem;
    json_t *result = invocation->command->fetch(invocation, &problem);

    if (result == NULL) {
        fprintf(stderr, "bmsctl: %s\n", problem.text);
        return EXIT_FAILURE;
    }

    bool has_failed =
        invocation->command->has_failed != NULL && invocation->command->has_failed(result);

    print_result(invocation, result);
    json_decref(result);
    return has_failed || fflush(stdout) != 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* Removes the events up to `*last_seen`, and makes that the newest. Returns whether any is left. */
static bool keep_new_events(json_t *result, json_t **last_seen)
{
    json_t *events = json_object_get(result, "events");
    size_t seen = json_array_size(events);

    /* Compared whole, since a restarted bmsd uses the same sequence numbers again. */
    while (seen > 0 && !json_equal(json_array_get(events, seen - 1), *last_seen))
        seen--;
    for (; seen > 0; seen--)
        json_array_remove(events, 0);

    if (json_array_size(events) == 0)
        return false;
    json_decref(*last_seen);
    *last_seen = json_incref(json_array_get(events, json_array_size(events) - 1));
    return true;
}

/* Outlasts a restart of bmsd, and never leaves old numbers on the screen meanwhile. */
int run_watching(const struct invocation *invocation)
{
    bool appends = invocation->command->watching == WATCH_APPENDS;
    bool redraws = !appends && !invocation->json;
    bool was_reachable = true;
    json_t *last_event = NULL;

    do {
        struct problem problem;
        json_t *result = invocation->command->fetch(invocation, &problem);

        if (redraws)
            fputs(isatty(STDOUT_FILENO) ? CLEAR_SCREEN : "\n", stdout);

        if (result == NULL && (redraws || was_reachable))
            fprintf(redraws ? stdout : stderr, "bmsctl: %s\n", problem.text);
        else if (result != NULL && (!appends || keep_new_events(result, &last_event)))
            print_result(invocation, result);

        was_reachable = result != NULL;
        json_decref(result);
    } while (fflush(stdout) == 0 && sleep(1) == 0);

    json_decref(last_event);
    return EXIT_SUCCESS;
}
