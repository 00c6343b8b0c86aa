#include "bmsd/ctl/client.h"
#include "bmsd/ctl/show.h"
#include "bmsd/io/unix_socket.h"
#include "bmsd/version.h"

#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>
#include <unistd.h>

#define CLEAR_SCREEN "\033[H\033[J"

static const char usage[] =
    "Usage: bmsctl [--socket PATH] [COMMAND] [--json] [--watch]\n"
    "\n"
    "  status  the state, the limits and their reasons, and every fault (the default)\n"
    "  cells   each cell's voltage as a bar, and the temperatures\n"
    "  events  what has happened since bmsd started\n"
    "  ack     clear each latched fault whose cause has gone\n"
    "\n"
    "  --socket PATH  bmsd's socket (" DEFAULT_SOCKET_PATH ")\n"
    "  --json         print JSON; with --watch, one line for each update\n"
    "  --watch        update every second, until Ctrl-C\n"
    "  --version, --help\n";

enum watching {
    WATCH_REDRAWS,
    WATCH_APPENDS,
    WATCH_REFUSED,
};

static const struct command {
    const char *name;
    void (*show)(const json_t *result);
    enum watching watching;
} commands[] = {
    {"status", show_status, WATCH_REDRAWS},
    {"cells", show_cells, WATCH_REDRAWS},
    {"events", show_events, WATCH_APPENDS},
    {"ack", show_ack, WATCH_REFUSED},
};

struct invocation {
    const struct command *command;
    const char *socket;
    bool json;
    bool watch;
};

static void print_result(const struct invocation *invocation, const json_t *result)
{
    if (!invocation->json) {
        invocation->command->show(result);
        return;
    }
    json_dumpf(result, stdout, JSON_REAL_PRECISION(12) | (invocation->watch ? 0 : JSON_INDENT(2)));
    putchar('\n');
}

static bool holds_latch(const json_t *faults)
{
    for (size_t index = 0; index < json_array_size(faults); index++) {
        if (field_is_true(json_array_get(faults, index), "latched"))
            return true;
    }
    return false;
}

static int run_once(const struct invocation *invocation)
{
    struct problem problem;
    json_t *result = client_ask(invocation->socket, invocation->command->name, &problem);

    if (result == NULL) {
        fprintf(stderr, "bmsctl: %s\n", problem.text);
        return EXIT_FAILURE;
    }

    bool ack_failed =
        invocation->command->show == show_ack && holds_latch(json_object_get(result, "faults"));

    print_result(invocation, result);
    json_decref(result);
    return ack_failed || fflush(stdout) != 0 ? EXIT_FAILURE : EXIT_SUCCESS;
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
static int watch(const struct invocation *invocation)
{
    bool appends = invocation->command->watching == WATCH_APPENDS;
    bool redraws = !appends && !invocation->json;
    bool was_reachable = true;
    json_t *last_event = NULL;

    do {
        struct problem problem;
        json_t *result = client_ask(invocation->socket, invocation->command->name, &problem);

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

static const struct command *find_command(const char *name)
{
    struct suggestion suggestion = {.typed = name};

    for (size_t index = 0; index < LENGTH_OF(commands); index++) {
        if (strcmp(commands[index].name, name) == 0)
            return &commands[index];
        suggestion_offer(&suggestion, commands[index].name, commands[index].name);
    }

    fprintf(stderr, "bmsctl: there is no command '%s'", name);
    if (suggestion.nearest != NULL)
        fprintf(stderr, "; did you mean '%s'?", suggestion.nearest);
    fputc('\n', stderr);
    return NULL;
}

static int refuse(void)
{
    fputs("Try 'bmsctl --help'.\n", stderr);
    return EX_USAGE;
}

static int run(struct invocation *invocation, int count, char **words)
{
    invocation->command = find_command(count > 0 ? words[0] : "status");
    if (invocation->command == NULL)
        return refuse();

    if (count > 1 || (invocation->watch && invocation->command->watching == WATCH_REFUSED)) {
        fprintf(stderr, "bmsctl: %s does not take '%s'\n", words[0],
                count > 1 ? words[1] : "--watch");
        return refuse();
    }

    signal(SIGPIPE, SIG_IGN);
    return invocation->watch ? watch(invocation) : run_once(invocation);
}

int main(int count, char **arguments)
{
    static const struct option options[] = {
        {"socket", required_argument, NULL, 's'}, {"json", no_argument, NULL, 'j'},
        {"watch", no_argument, NULL, 'w'},        {"version", no_argument, NULL, 'V'},
        {"help", no_argument, NULL, 'h'},         {0},
    };
    struct invocation invocation = {.socket = DEFAULT_SOCKET_PATH};

    for (int option = 0; (option = getopt_long(count, arguments, "h", options, NULL)) != -1;) {
        switch (option) {
        case 's':
            invocation.socket = optarg;
            break;
        case 'j':
            invocation.json = true;
            break;
        case 'w':
            invocation.watch = true;
            break;
        case 'V':
            puts("bmsctl " BMSD_VERSION);
            return EXIT_SUCCESS;
        case 'h':
            fputs(usage, stdout);
            return EXIT_SUCCESS;
        default:
            return refuse();
        }
    }
    return run(&invocation, count - optind, arguments + optind);
}
