#include "bmsd/daemon/reload.h"

#include "bmsd/host/snapshot/snapshot.h"
#include "bmsd/io/files.h"
#include "bmsd/io/process.h"
#include "bmsd/io/text_file.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    CHECK_TIMEOUT_S = 20,
    /* With limits this fresh, the exec may take 0.7 s before the inverter has waited a second. */
    FRESH_LIMITS_MS = 250,
    /* A bus that takes no frames has no gap to avoid. */
    LIMITS_AWAITED_MS = 1000,
    GIVE_UP_AFTER_MS = 5000,
};

static int snapshot_file(json_t *snapshot, const char *configuration, struct problem *problem)
{
    snapshot_set_configuration(snapshot, configuration);

    char *text = json_dumps(snapshot, JSON_COMPACT);
    int fd = -1;

    if (text != NULL)
        fd = memory_file(text, problem);
    else
        problem_set(problem, "there is no memory for a snapshot");
    free(text);
    json_decref(snapshot);
    return fd;
}

/* The text that is checked is the text that is applied, whatever happens to the file meanwhile. */
static void check(void *owner)
{
    struct reload *reload = owner;
    const char *path = reload->daemon->paths.config;
    const char *const arguments[] = {reload->program, "--check", "--resume",
                                     "--config",      path,      NULL};
    struct problem problem;

    reload->job.accepted = false;
    reload->job.configuration = text_file_read(path, &problem);
    if (reload->job.configuration == NULL) {
        text_format(reload->job.output, sizeof reload->job.output, "%s: %s", path, problem.text);
        json_decref(reload->job.snapshot);
        return;
    }

    int fd = snapshot_file(reload->job.snapshot, reload->job.configuration, &problem);

    if (fd < 0) {
        text_format(reload->job.output, sizeof reload->job.output, "%s", problem.text);
        return;
    }
    reload->job.accepted =
        process_run(arguments, fd, CHECK_TIMEOUT_S, reload->job.output, sizeof reload->job.output);
    close(fd);
}

/* A signal that arrives during the exec then waits for the successor, rather than killing it. */
static void hold_signals(bool hold)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    pthread_sigmask(hold ? SIG_BLOCK : SIG_UNBLOCK, &signals, NULL);
}

void reload_release_signals(void)
{
    hold_signals(false);
}

static void fail(struct reload *reload, const char *why)
{
    struct daemon *daemon = reload->daemon;
    char text[MESSAGE_SIZE];

    text_format(reload->error, sizeof reload->error, "%s", why);
    text_format(text, sizeof text, "the reload has changed nothing: %.*s", (int)strcspn(why, "\n"),
                why);
    event_log_note(&daemon->events, LOG_WARNING, "command", "reload", text);

    free(reload->job.configuration);
    reload->job.configuration = NULL;
    reload->phase = RELOAD_IDLE;
    daemon->units.is_paused = false;
    daemon->event_store.is_hurried = false;
    hold_signals(false);
}

static void checked(void *owner)
{
    struct reload *reload = owner;

    if (!reload->job.accepted) {
        fail(reload, reload->job.output);
        return;
    }
    reload->phase = RELOAD_WAITING;
    reload->waiting_since_ms = reload->daemon->core.now_ms;
    hold_signals(true);
}

bool reload_start(struct reload *reload, struct daemon *daemon, struct problem *problem)
{
    reload->daemon = daemon;
    reload->worker = (struct worker){.owner = reload, .work = check, .done = checked};

    /* Read now: after an upgrade this link leads to the old file, and the path to the new one. */
    if (readlink("/proc/self/exe", reload->program, sizeof reload->program - 1) < 0)
        return problem_from_errno(problem, "cannot find bmsd's own program");

    /* libev would otherwise collect the child's exit status before the worker can. */
    signal(SIGCHLD, SIG_DFL);
    return worker_start(&reload->worker, problem);
}

bool reload_request(struct reload *reload, struct problem *problem)
{
    if (reload->daemon->stop_requested)
        return problem_set(problem, "bmsd is stopping");
    if (reload->phase != RELOAD_IDLE)
        return problem_set(problem, "a reload is already under way");

    reload->phase = RELOAD_CHECKING;
    reload->attempts++;
    reload->error[0] = '\0';
    reload->job.snapshot = snapshot_take(reload->daemon);
    worker_submit(&reload->worker);
    return true;
}

static void let_descriptors_pass(struct daemon *daemon, bool pass)
{
    struct named_port ports[MAX_PORTS];
    size_t count = daemon_ports(daemon, ports);
    int flags = pass ? 0 : FD_CLOEXEC;

    fcntl(daemon->control.listener.fd, F_SETFD, flags);
    for (size_t index = 0; index < count; index++) {
        if (ports[index].port->fd >= 0)
            fcntl(ports[index].port->fd, F_SETFD, flags);
    }
}

static void hand_over(struct reload *reload)
{
    struct daemon *daemon = reload->daemon;
    const struct daemon_paths *paths = &daemon->paths;
    const char *const arguments[] = {reload->program, "--resume",    "--config",
                                     paths->config,   "--state-dir", paths->state_directory,
                                     "--socket",      paths->socket, NULL};
    struct problem problem;
    int fd = snapshot_file(snapshot_take(daemon), reload->job.configuration, &problem);

    if (fd >= 0) {
        let_descriptors_pass(daemon, true);
        process_replace(arguments, fd, &problem);
        let_descriptors_pass(daemon, false);
        close(fd);
    }
    fail(reload, problem.text);
}

/* An exec waits for every thread, so none may be in a call that could take long. */
static bool workers_are_idle(struct daemon *daemon)
{
    struct named_port ports[MAX_PORTS];
    size_t count = daemon_ports(daemon, ports);

    for (size_t index = 0; index < count; index++) {
        if (ports[index].port->worker.is_busy)
            return false;
    }
    return daemon_has_saved(daemon);
}

void reload_consider(struct reload *reload, int64_t now_ms)
{
    struct daemon *daemon = reload->daemon;
    int64_t waited_ms = now_ms - reload->waiting_since_ms;

    if (reload->phase != RELOAD_WAITING)
        return;

    if (daemon->stop_requested || waited_ms > GIVE_UP_AFTER_MS) {
        fail(reload,
             daemon->stop_requested ? "bmsd is stopping" : "the disk or a device is stalled");
        return;
    }

    bool limits_are_fresh = equipment_link_freshen(&daemon->equipment, FRESH_LIMITS_MS, now_ms) ||
                            waited_ms > LIMITS_AWAITED_MS;

    daemon->units.is_paused = limits_are_fresh && workers_are_idle(daemon);
    if (daemon->units.is_paused && unit_bus_is_idle(&daemon->units))
        hand_over(reload);
}

void reload_stop(struct reload *reload)
{
    worker_stop(&reload->worker);
}
