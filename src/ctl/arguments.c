/* bmsctl's command line. */
#include "bmsd/ctl/commands.h"
#include "bmsd/io/config/config.h"
#include "bmsd/io/unix_socket.h"
#include "bmsd/version.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

/* One more than any command has, so that a surplus can be named. */
enum {
    MOST_WORDS = 4
};

static const char usage[] =
    "Usage: bmsctl [OPTION]... [COMMAND]\n"
    "\n"
    "  status         the state, the limits and their reasons, and every fault (the default)\n"
    "  cells          each cell's voltage as a bar, and the temperatures\n"
    "  events [TRIP]  what has happened; or the minute of readings before that trip\n"
    "  get [KEY]      settings, and where each comes from; KEY may be a group or a REC "
    "instruction\n"
    "  set KEY VALUE  change one until it is reset, or edited in the file\n"
    "  reset KEY      go back to the file's value\n"
    "  ack            silence the buzzer, wake, and clear each latch whose cause has gone\n"
    "  connect        Prohelion's machines: connect the load, or hand back to the controller\n"
    "  disconnect     open, and stay open whatever a controller says\n"
    "  charge         connect Gen2's charge port\n"
    "  force-connect  connect for 10 s despite error 1 or 2\n"
    "  reload         apply the configuration file, or a new release, with the contactors closed\n"
    "  doctor         check the installation, also while bmsd is stopped; switches nothing\n"
    "  dbc PROTOCOL   print an inverter's or a charger's frames as a DBC file\n"
    "\n"
    "  --socket PATH  bmsd's socket (" DEFAULT_SOCKET_PATH ")\n"
    "  --config FILE  the file that doctor and dbc read (" DEFAULT_CONFIG_PATH ")\n"
    "  --json         print JSON; with --watch, one line for each update\n"
    "  --csv          print events or a trip as CSV\n"
    "  --force        set or reset, even if that opens the contactors\n"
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

static bool needs_real_bmsd(const struct invocation *invocation)
{
    return invocation->watch || invocation->command->opens_devices;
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
    else if (invocation->watch &&
             (invocation->csv || (command->watching == WATCH_APPENDS && count > 1)))
        fprintf(stderr, "bmsctl: --watch follows only the list of events, as text or JSON\n");
    else if (invocation->csv && (command->show_csv == NULL || invocation->json))
        fprintf(stderr, "bmsctl: --csv is for events, and not together with --json\n");
    else if (needs_real_bmsd(invocation) && invocation->transport.simulator != NULL)
        fprintf(stderr, "bmsctl: doctor and --watch need a real bmsd, not a simulated one\n");
    else
        return invocation->watch ? run_watching(invocation) : run_once(invocation);
    return refuse();
}

/* As in `set TMIN -5`, which is no option. */
static bool is_word(const char *argument)
{
    double number = 0;

    return argument[0] != '-' || text_to_number(argument, &number);
}

static bool take_option(int option, struct invocation *invocation)
{
    if (option == 's')
        invocation->socket = optarg;
    else if (option == 'c')
        invocation->config = optarg;
    else if (option == 'j')
        invocation->json = true;
    else if (option == 'v')
        invocation->csv = true;
    else if (option == 'w')
        invocation->watch = true;
    else if (option == 'f')
        invocation->force = true;
    else
        return false;
    return true;
}

int run_arguments(int count, char **arguments, struct transport transport)
{
    static const struct option options[] = {
        {"socket", required_argument, NULL, 's'},
        {"config", required_argument, NULL, 'c'},
        {"json", no_argument, NULL, 'j'},
        {"csv", no_argument, NULL, 'v'},
        {"watch", no_argument, NULL, 'w'},
        {"force", no_argument, NULL, 'f'},
        {"version", no_argument, NULL, 'V'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct invocation invocation = {
        .transport = transport, .socket = DEFAULT_SOCKET_PATH, .config = DEFAULT_CONFIG_PATH};
    char *words[MOST_WORDS];
    int word_count = 0;

    optind = 1;
    while (optind < count) {
        if (is_word(arguments[optind])) {
            if (word_count < MOST_WORDS)
                words[word_count++] = arguments[optind];
            optind++;
            continue;
        }

        int option = getopt_long(count, arguments, "+h", options, NULL);

        if (option == 'V' || option == 'h') {
            fputs(option == 'V' ? "bmsctl " BMSD_VERSION "\n" : usage, stdout);
            return EXIT_SUCCESS;
        }
        if (!take_option(option, &invocation))
            return refuse();
    }

    return run(&invocation, word_count, words);
}
