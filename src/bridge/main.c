#include "bmsd/bridge/http/http.h"
#include "bmsd/bridge/mqtt/mqtt.h"
#include "bmsd/bridge/stopping.h"
#include "bmsd/bridge/sunspec/sunspec.h"
#include "bmsd/core/settings/settings_bridge.h"
#include "bmsd/io/config/config.h"
#include "bmsd/io/thread.h"
#include "bmsd/io/unix_socket.h"
#include "bmsd/version.h"

#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <sysexits.h>
#include <systemd/sd-daemon.h>

#define DEFAULT_HISTORY_DIRECTORY "/var/lib/bmsd-bridge"

static const char usage[] =
    "Usage: bmsd-bridge [--config FILE] [--state-dir DIR] [--socket PATH]\n"
    "\n"
    "Shows bmsd's battery on the network: a dashboard, an HTTP API, Prometheus metrics,\n"
    "MQTT and SunSpec, as the group `bridge` says. Runs in the foreground.\n"
    "\n"
    "  --config FILE    bmsd's configuration (" DEFAULT_CONFIG_PATH ")\n"
    "  --state-dir DIR  where the history is kept (" DEFAULT_HISTORY_DIRECTORY ")\n"
    "  --socket PATH    where bmsd listens (" DEFAULT_SOCKET_PATH ")\n"
    "  --version, --help\n";

struct paths {
    const char *config;
    const char *state_directory;
    const char *socket;
};

/* A thread that has not been started is 0. */
struct servers {
    struct MHD_Daemon *http;
    pthread_t sunspec;
    pthread_t mqtt;
};

static bool start_servers(struct bridge *bridge, struct servers *servers, struct problem *problem)
{
    const struct bridge_settings *settings = &bridge->settings;

    if (!is_none(settings->http.listen) && (servers->http = http_start(bridge, problem)) == NULL)
        return false;
    if (!is_none(settings->sunspec.listen) && !sunspec_start(bridge, &servers->sunspec, problem))
        return false;
    return settings->mqtt.host[0] == '\0' || mqtt_start(bridge, &servers->mqtt, problem);
}

static void stop_servers(const struct servers *servers)
{
    if (servers->http != NULL)
        http_stop(servers->http);
    if (servers->sunspec != 0)
        thread_finish(servers->sunspec);
    if (servers->mqtt != 0)
        thread_finish(servers->mqtt);
}

static bool serve(struct bridge *bridge, const struct paths *paths, struct problem *problem)
{
    struct servers servers = {0};
    sigset_t endings;
    int ending = 0;

    sigemptyset(&endings);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &endings, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    if (!link_start(&bridge->link, paths->socket, problem) ||
        !history_start(&bridge->history, &bridge->link, paths->state_directory,
                       bridge->settings.history_save_s, problem))
        return false;

    bool has_started = start_servers(bridge, &servers, problem);

    if (has_started) {
        sd_notify(0, "READY=1");
        sigwait(&endings, &ending);
    }

    stopping_begin();
    stop_servers(&servers);
    history_stop(&bridge->history);
    link_stop(&bridge->link);
    return has_started;
}

static int run(const struct paths *paths)
{
    /* Static, since a thread that waits for the network may outlive this function. */
    static struct bridge bridge;
    struct problem problem;

    if (!bridge_configure(&bridge, paths->config, paths->socket))
        return EX_CONFIG;
    if (serve(&bridge, paths, &problem))
        return EXIT_SUCCESS;

    say("bmsd-bridge: %s", problem.text);
    return EXIT_FAILURE;
}

static int refuse_arguments(void)
{
    say("Try 'bmsd-bridge --help'.");
    return EX_USAGE;
}

int main(int count, char **arguments)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'}, {"state-dir", required_argument, NULL, 'd'},
        {"socket", required_argument, NULL, 's'}, {"version", no_argument, NULL, 'V'},
        {"help", no_argument, NULL, 'h'},         {0},
    };
    struct paths paths = {DEFAULT_CONFIG_PATH, DEFAULT_HISTORY_DIRECTORY, DEFAULT_SOCKET_PATH};

    for (int option = 0; (option = getopt_long(count, arguments, "h", options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            paths.config = optarg;
            break;
        case 'd':
            paths.state_directory = optarg;
            break;
        case 's':
            paths.socket = optarg;
            break;
        case 'V':
            puts("bmsd-bridge " BMSD_VERSION);
            return EXIT_SUCCESS;
        case 'h':
            fputs(usage, stdout);
            return EXIT_SUCCESS;
        default:
            return refuse_arguments();
        }
    }

    if (optind == count)
        return run(&paths);
    say("bmsd-bridge: unexpected argument '%s'; a file goes after --config", arguments[optind]);
    return refuse_arguments();
}
