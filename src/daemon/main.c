#include "bmsd/daemon/daemon.h"
#include "bmsd/io/config.h"
#include "bmsd/io/log.h"
#include "bmsd/io/unix_socket.h"
#include "bmsd/version.h"

#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <sysexits.h>

static const char usage[] =
    "Usage: bmsd [--config FILE] [--state-dir DIR] [--socket PATH]\n"
    "       bmsd --check [--config FILE]\n"
    "\n"
    "The master controller of a lithium battery. Runs in the foreground; SIGTERM or\n"
    "Ctrl-C opens the contactors in order and stops it.\n"
    "\n"
    "  --config FILE    the configuration (" DEFAULT_CONFIG_PATH ")\n"
    "  --state-dir DIR  where the SOC and the latched faults are kept (" DEFAULT_STATE_DIRECTORY
    ")\n"
    "  --socket PATH    where bmsctl connects (" DEFAULT_SOCKET_PATH ")\n"
    "  --check          check the configuration and touch no device\n"
    "  --version, --help\n";

enum action {
    ACTION_RUN,
    ACTION_CHECK,
    ACTION_HELP,
    ACTION_VERSION,
    ACTION_REFUSE,
};

static enum action parse_arguments(int count, char **arguments, struct daemon_paths *paths)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"state-dir", required_argument, NULL, 'd'},
        {"socket", required_argument, NULL, 's'},
        {"check", no_argument, NULL, 'k'},
        {"version", no_argument, NULL, 'V'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    enum action action = ACTION_RUN;

    for (int option = 0; (option = getopt_long(count, arguments, "h", options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            paths->config = optarg;
            break;
        case 'd':
            paths->state_directory = optarg;
            break;
        case 's':
            paths->socket = optarg;
            break;
        case 'k':
            action = ACTION_CHECK;
            break;
        case 'V':
            return ACTION_VERSION;
        case 'h':
            return ACTION_HELP;
        default:
            return ACTION_REFUSE;
        }
    }

    if (optind == count)
        return action;
    fprintf(stderr, "bmsd: unexpected argument '%s'; a file goes after --config\n",
            arguments[optind]);
    return ACTION_REFUSE;
}

static int check(const char *path)
{
    struct settings settings;

    if (!config_load(path, &settings, stderr))
        return EXIT_FAILURE;

    int cells = settings_series_cells(&settings);

    printf("%s is valid: %d cells of %g Ah, charged to %.1f V at up to %g A and discharged to "
           "%.1f V at up to %g A\n",
           path, cells, settings.battery.capacity_ah, cells * settings.cell.charge_v,
           settings_max_charge_a(&settings), cells * settings.cell.empty_v,
           settings_max_discharge_a(&settings));
    return EXIT_SUCCESS;
}

static int run(const struct daemon_paths *paths)
{
    /* Static, since a worker that is stuck in the kernel may outlive this function. */
    static struct daemon daemon;
    struct settings settings;
    struct problem problem;

    if (!config_load(paths->config, &settings, stderr))
        return EX_CONFIG;

    signal(SIGPIPE, SIG_IGN);

    bool succeeded = log_start(&problem);

    if (succeeded) {
        succeeded = daemon_run(&daemon, &settings, paths, &problem);
        log_stop();
    }
    if (!succeeded)
        fprintf(stderr, "bmsd: %s\n", problem.text);
    return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int count, char **arguments)
{
    struct daemon_paths paths = {DEFAULT_CONFIG_PATH, DEFAULT_STATE_DIRECTORY, DEFAULT_SOCKET_PATH};

    switch (parse_arguments(count, arguments, &paths)) {
    case ACTION_RUN:
        return run(&paths);
    case ACTION_CHECK:
        return check(paths.config);
    case ACTION_HELP:
        fputs(usage, stdout);
        return EXIT_SUCCESS;
    case ACTION_VERSION:
        puts("bmsd " BMSD_VERSION);
        return EXIT_SUCCESS;
    case ACTION_REFUSE:
        break;
    }
    fputs("Try 'bmsd --help'.\n", stderr);
    return EX_USAGE;
}
