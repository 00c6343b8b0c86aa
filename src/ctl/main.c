#include "bmsd/ctl/commands.h"
#include "bmsd/io/config.h"
#include "bmsd/io/unix_socket.h"
#include "bmsd/version.h"

#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

static const char usage[] =
    "Usage: bmsctl [--socket PATH] [COMMAND] [--json] [--watch]\n"
    "\n"
    "  status  the state, the limits and their reasons, and every fault (the default)\n"
    "  cells   each cell's voltage as a bar, and the temperatures\n"
    "  events  what has happened since bmsd started\n"
    "  ack     clear each latched fault whose cause has gone\n"
    "  reload  apply the configuration file, or a new release, with the contactors closed\n"
    "  doctor  check the installation, also while bmsd is stopped; switches nothing\n"
    "\n"
    "  --socket PATH  bmsd's socket (" DEFAULT_SOCKET_PATH ")\n"
    "  --config FILE  the file that doctor checks (" DEFAULT_CONFIG_PATH ")\n"
    "  --json         print JSON; with --watch, one line for each update\n"
    "  --watch        update every second, until Ctrl-C\n"
    "  --version, --help\n";

static const struct command *find_command(const char *name)
{
    struct suggestion suggestion = {.typed = name};

    for (size_t index = 0; commands[index].name != NULL; index++) {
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

    const struct command *command = invocation->command;

    invocation->words = words + 1;
    invocation->word_count = count > 0 ? count - 1 : 0;

    if (invocation->word_count > command->most_words)
        fprintf(stderr, "bmsctl: %s does not take '%s'\n", command->name,
                words[1 + command->most_words]);
    else if (invocation->word_count < command->fewest_words)
        fprintf(stderr, "bmsctl: %s needs %s\n", command->name, command->words);
    else if (invocation->watch && command->watching == WATCH_REFUSED)
        fprintf(stderr, "bmsctl: %s does not take '--watch'\n", command->name);
    else
        return invocation->watch ? run_watching(invocation) : run_once(invocation);
    return refuse();
}

int main(int count, char **arguments)
{
    static const struct option options[] = {
        {"socket", required_argument, NULL, 's'},
        {"json", no_argument, NULL, 'j'},
        {"watch", no_argument, NULL, 'w'},
        {"version", no_argument, NULL, 'V'},
        {"help", no_argument, NULL, 'h'},
        {"config", required_argument, NULL, 'c'},
        {0},
    };
    struct invocation invocation = {.socket = DEFAULT_SOCKET_PATH, .config = DEFAULT_CONFIG_PATH};

    signal(SIGPIPE, SIG_IGN);

    for (int option = 0; (option = getopt_long(count, arguments, "h", options, NULL)) != -1;) {
        switch (option) {
        case 's':
            invocation.socket = optarg;
            break;
        case 'c':
            invocation.config = optarg;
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
