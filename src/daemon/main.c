#include "bmsd/daemon/daemon.h"
#include "bmsd/host/snapshot/snapshot.h"
#include "bmsd/io/config/config.h"
#include "bmsd/io/devices/gpio_record.h"
#include "bmsd/io/log.h"
#include "bmsd/io/process.h"
#include "bmsd/io/unix_socket.h"
#include "bmsd/version.h"

#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <sysexits.h>

static const char usage[] =
    "Usage: bmsd [--config FILE] [--state-dir DIR] [--socket PATH]\n"
    "       bmsd --check [--config FILE]\n"
    "       bmsd --outputs-off [--socket PATH]\n"
    "\n"
    "The master controller of a lithium battery. Runs in the foreground; SIGTERM or\n"
    "Ctrl-C opens the contactors in order and stops it, and SIGHUP reloads it.\n"
    "\n"
    "  --config FILE    the configuration (" DEFAULT_CONFIG_PATH ")\n"
    "  --state-dir DIR  where the SOC and the latched faults are kept (" DEFAULT_STATE_DIRECTORY
    ")\n"
    "  --socket PATH    where bmsctl connects (" DEFAULT_SOCKET_PATH ")\n"
    "  --check          check the configuration and touch no device\n"
    "  --outputs-off    drive off the GPIO lines that a dead bmsd has left\n"
    "  --version, --help\n";

enum action {
    ACTION_RUN,
    ACTION_CHECK,
    ACTION_OUTPUTS_OFF,
    ACTION_HELP,
    ACTION_VERSION,
    ACTION_REFUSE,
};

struct invocation {
    struct daemon_paths paths;
    bool resumes; /* how one bmsd calls the next: a snapshot is on the standard input */
};

static enum action parse_arguments(int count, char **arguments, struct invocation *invocation)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"state-dir", required_argument, NULL, 'd'},
        {"socket", required_argument, NULL, 's'},
        {"check", no_argument, NULL, 'k'},
        {"outputs-off", no_argument, NULL, 'o'},
        {"resume", no_argument, NULL, 'r'},
        {"version", no_argument, NULL, 'V'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    enum action action = ACTION_RUN;

    for (int option = 0; (option = getopt_long(count, arguments, "h", options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            invocation->paths.config = optarg;
            break;
        case 'd':
            invocation->paths.state_directory = optarg;
            break;
        case 's':
            invocation->paths.socket = optarg;
            break;
        case 'k':
            action = ACTION_CHECK;
            break;
        case 'o':
            action = ACTION_OUTPUTS_OFF;
            break;
        case 'r':
            invocation->resumes = true;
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

/* `*snapshot` is set only where the invocation resumes. */
static bool load(const struct invocation *invocation, struct settings *settings, json_t **snapshot,
                 FILE *messages)
{
    const char *path = invocation->paths.config;

    if (!invocation->resumes)
        return config_load(path, settings, messages);

    *snapshot = json_loadf(stdin, 0, NULL);
    if (freopen("/dev/null", "r", stdin) == NULL || snapshot_configuration(*snapshot) == NULL) {
        fprintf(messages, "the standard input holds no snapshot\n");
        return false;
    }
    return config_parse(path, snapshot_configuration(*snapshot), settings, messages) &&
           snapshot_check(*snapshot, settings, messages);
}

static int check(const struct invocation *invocation)
{
    struct settings settings;
    json_t *snapshot = NULL;
    bool is_valid = load(invocation, &settings, &snapshot, stderr);

    json_decref(snapshot);
    if (!is_valid)
        return EXIT_FAILURE;

    int cells = settings_series_cells(&settings);
    int strings = settings_strings(&settings);

    printf("%s is valid: %d cells of %g Ah, charged to %.1f V at up to %g A and discharged to "
           "%.1f V at up to %g A\n",
           invocation->paths.config, cells, settings_capacity_ah(&settings),
           cells * settings.cell.charge_v, settings_max_charge_a(&settings, strings),
           cells * settings.cell.empty_v, settings_max_discharge_a(&settings, strings));
    return EXIT_SUCCESS;
}

static bool load_and_explain(const struct invocation *invocation, struct settings *settings,
                             json_t **snapshot)
{
    char messages[20 * MESSAGE_SIZE] = "";
    FILE *stream = fmemopen(messages, sizeof messages - 1, "w");
    bool is_valid = load(invocation, settings, snapshot, stream != NULL ? stream : stderr);

    if (stream != NULL)
        fclose(stream);
    if (!is_valid)
        service_explain_exit(messages);

    /* A successor must not wait for the log, and `bmsd --check` has the same warnings. */
    if (!is_valid || !invocation->resumes)
        fputs(messages, stderr);
    return is_valid;
}

static int run(const struct invocation *invocation)
{
    /* Static, since a worker that is stuck in the kernel may outlive this function. */
    static struct daemon daemon;
    struct settings settings;
    struct problem problem;
    json_t *snapshot = NULL;

    if (!load_and_explain(invocation, &settings, &snapshot))
        return invocation->resumes ? EXIT_FAILURE : EX_CONFIG;

    signal(SIGPIPE, SIG_IGN);
    daemon.paths = invocation->paths;
    daemon.host.is_real_time = process_become_real_time();
    daemon.host.has_locked_memory = process_lock_memory();

    bool succeeded = log_start(&problem);

    if (succeeded) {
        succeeded = daemon_run(&daemon, &settings, snapshot, &problem);
        log_stop();
    }
    if (!succeeded) {
        service_explain_exit(problem.text);
        fprintf(stderr, "bmsd: %s\n", problem.text);
    }
    return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int switch_outputs_off(const char *socket_path)
{
    struct problem problem;
    int count = 0;

    process_become_real_time();
    if (!gpio_record_switch_off(socket_path, &count, &problem)) {
        fprintf(stderr, "bmsd: the outputs may still be on: %s\n", problem.text);
        return EXIT_FAILURE;
    }
    if (count > 0)
        printf("%d GPIO lines have been driven off\n", count);
    return EXIT_SUCCESS;
}

int main(int count, char **arguments)
{
    struct invocation invocation = {
        .paths = {DEFAULT_CONFIG_PATH, DEFAULT_STATE_DIRECTORY, DEFAULT_SOCKET_PATH}};

    switch (parse_arguments(count, arguments, &invocation)) {
    case ACTION_RUN:
        return run(&invocation);
    case ACTION_CHECK:
        return check(&invocation);
    case ACTION_OUTPUTS_OFF:
        return switch_outputs_off(invocation.paths.socket);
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
