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

/* Compared whole, since a restarted bmsd uses the same sequence numbers again. */
static bool holds(const json_t *events, const json_t *event)
{
    for (size_t index = 0; index < json_array_size(events); index++) {
        if (json_equal(json_array_get(events, index), event))
            return true;
    }
    return false;
}

/*
 * Leaves only the events after the last one that is in `*seen`, which becomes the whole list. The
 * newest alone would not do as a mark: a repeat alters it. Returns whether any is left.
 */
static bool keep_new_events(json_t *result, json_t **seen)
{
    json_t *events = json_object_get(result, "events");
    size_t old = json_array_size(events);

    while (old > 0 && !holds(*seen, json_array_get(events, old - 1)))
        old--;

    json_decref(*seen);
    *seen = json_copy(events);
    for (; old > 0; old--)
        json_array_remove(events, 0);
    return json_array_size(events) > 0;
}

/* Outlasts a restart of bmsd, and never leaves old numbers on the screen meanwhile. */
int run_watching(const struct invocation *invocation)
{
    bool appends = invocation->command->watching == WATCH_APPENDS;
    bool redraws = !appends && !invocation->json;
    bool was_reachable = true;
    json_t *seen_events = NULL;

    do {
        struct problem problem;
        json_t *result = invocation->command->fetch(invocation, &problem);

        if (redraws)
            fputs(isatty(STDOUT_FILENO) ? CLEAR_SCREEN : "\n", stdout);

        if (result == NULL && (redraws || was_reachable))
            fprintf(redraws ? stdout : stderr, "bmsctl: %s\n", problem.text);
        else if (result != NULL && (!appends || keep_new_events(result, &seen_events)))
            print_result(invocation, result);

        was_reachable = result != NULL;
        json_decref(result);
    } while (fflush(stdout) == 0 && sleep(1) == 0);

    json_decref(seen_events);
    return EXIT_SUCCESS;
}
