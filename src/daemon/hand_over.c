#include "bmsd/daemon/daemon.h"
#include "bmsd/host/snapshot/snapshot.h"
#include "bmsd/io/files.h"
#include "bmsd/io/process.h"
#include "bmsd/io/text_file.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    CHECK_TIMEOUT_S = 20
};

static json_t *take_snapshot(struct daemon *daemon)
{
    json_t *snapshot = snapshot_take(&daemon->controller);
    json_t *descriptors = json_object();

    for (enum device device = 0; device < DEVICE_COUNT; device++) {
        const struct port *port = &daemon->devices.ports[device];

        if (port->daemon != NULL)
            json_object_set_new(descriptors, device_key(device), json_integer(port->fd));
    }
    json_object_set_new(snapshot, "descriptors", descriptors);
    json_object_set_new(snapshot, "listener", json_integer(daemon->control.listener.fd));
    return snapshot;
}

/* Takes over `snapshot`. */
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

void hand_over_release_signals(void)
{
    hold_signals(false);
}

/* The check */

/* The text that is checked is the text that is applied, whatever happens to the file meanwhile. */
static void check(void *owner)
{
    struct hand_over *job = &((struct daemon *)owner)->hand_over;
    const char *path = ((struct daemon *)owner)->paths.config;
    const char *const arguments[] = {job->program, "--check", "--resume", "--config", path, NULL};
    struct problem problem;

    job->is_accepted = false;
    job->configuration = text_file_read(path, &problem);
    if (job->configuration == NULL) {
        text_format(job->output, sizeof job->output, "%s: %s", path, problem.text);
        json_decref(job->snapshot);
        return;
    }

    int fd = snapshot_file(job->snapshot, job->configuration, &problem);

    if (fd < 0) {
        text_format(job->output, sizeof job->output, "%s", problem.text);
        return;
    }
    job->is_accepted = process_run(arguments, fd, CHECK_TIMEOUT_S, job->output, sizeof job->output);
    close(fd);
}

static void tell_of_check(void *owner)
{
    const struct hand_over *job = &((struct daemon *)owner)->hand_over;

    hold_signals(job->is_accepted);
    daemon_take(
        owner, (struct controller_input){job->is_accepted ? GOT_RELOAD_ACCEPTED : GOT_RELOAD_FAILED,
                                         .text = job->output});
}

void hand_over_check(struct daemon *daemon)
{
    daemon->hand_over.snapshot = take_snapshot(daemon);
    worker_submit(&daemon->hand_over.worker);
}

void hand_over_follow(struct daemon *daemon)
{
    struct hand_over *job = &daemon->hand_over;

    if (daemon->controller.reload.phase != RELOAD_IDLE || job->configuration == NULL)
        return;

    free(job->configuration);
    job->configuration = NULL;
    hold_signals(false);
}

/* The exec */

static void let_descriptors_pass(struct daemon *daemon, bool pass)
{
    int flags = pass ? 0 : FD_CLOEXEC;

    fcntl(daemon->control.listener.fd, F_SETFD, flags);
    for (enum device device = 0; device < DEVICE_COUNT; device++) {
        const struct port *port = &daemon->devices.ports[device];

        if (port->daemon != NULL && port->fd >= 0)
            fcntl(port->fd, F_SETFD, flags);
    }
}

/* An exec waits for every thread, so none may be in a call that could take long. */
static bool is_any_port_busy(const struct daemon *daemon)
{
    for (enum device device = 0; device < DEVICE_COUNT; device++) {
        if (daemon->devices.ports[device].worker.is_busy)
            return true;
    }
    return false;
}

void hand_over_execute(struct daemon *daemon)
{
    const struct daemon_paths *paths = &daemon->paths;
    const struct hand_over *job = &daemon->hand_over;
    const char *const arguments[] = {job->program,  "--resume",    "--config",
                                     paths->config, "--state-dir", paths->state_directory,
                                     "--socket",    paths->socket, NULL};
    struct problem problem;

    if (is_any_port_busy(daemon)) {
        daemon_take(daemon, (struct controller_input){.kind = GOT_HAND_OVER_POSTPONED});
        return;
    }

    int fd = snapshot_file(take_snapshot(daemon), job->configuration, &problem);

    if (fd >= 0) {
        let_descriptors_pass(daemon, true);
        process_replace(arguments, fd, &problem);
        let_descriptors_pass(daemon, false);
        close(fd);
    }
    daemon_take(daemon, (struct controller_input){GOT_RELOAD_FAILED, .text = problem.text});
}

/* The successor */

static int descriptor_of(const json_t *number)
{
    return json_is_integer(number) ? (int)json_integer_value(number) : -1;
}

int hand_over_listener(const json_t *snapshot)
{
    return descriptor_of(json_object_get(snapshot, "listener"));
}

static void inherit_devices(struct daemon *daemon, const json_t *descriptors)
{
    for (enum device device = 0; device < DEVICE_COUNT; device++) {
        struct port *port = &daemon->devices.ports[device];
        int fd = descriptor_of(json_object_get(descriptors, device_key(device)));

        if (port->daemon != NULL && fd >= 0) {
            fcntl(fd, F_SETFD, FD_CLOEXEC);
            port_inherit(port, fd);
        }
    }
}

bool hand_over_start(struct daemon *daemon, const json_t *snapshot, struct problem *problem)
{
    struct hand_over *job = &daemon->hand_over;

    inherit_devices(daemon, json_object_get(snapshot, "descriptors"));

    /* Read now: after an upgrade this link leads to the old file, and the path to the new one. */
    if (readlink("/proc/self/exe", job->program, sizeof job->program - 1) < 0)
        return problem_from_errno(problem, "cannot find bmsd's own program");

    /* libev would otherwise collect the child's exit status before the worker can. */
    signal(SIGCHLD, SIG_DFL);
    job->worker = (struct worker){.owner = daemon, .work = check, .done = tell_of_check};
    return worker_start(&job->worker, problem);
}
