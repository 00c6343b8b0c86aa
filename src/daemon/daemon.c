/* Starts everything, runs the loop, and stops everything. */
#include "bmsd/daemon/daemon.h"

#include "bmsd/host/api/commands.h"
#include "bmsd/host/snapshot/snapshot.h"
#include "bmsd/io/clock.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>

/* What wakes the loop, besides the devices and the workers */

static void on_deadline(struct ev_loop *loop, ev_timer *timer, int events)
{
    daemon_take(timer->data, (struct controller_input){.kind = GOT_TIME});
}

static void set_deadline(struct ev_loop *loop, ev_prepare *watcher, int events)
{
    struct daemon *daemon = watcher->data;
    int64_t wake_ms = controller_wake_ms(&daemon->controller);

    if (wake_ms == daemon->deadline_ms && ev_is_active(&daemon->deadline))
        return;

    int64_t delay_us = 1000 * wake_ms - clock_now_us();

    daemon->deadline_ms = wake_ms;
    ev_now_update(loop);
    ev_timer_stop(loop, &daemon->deadline);
    ev_timer_set(&daemon->deadline, fmax((double)delay_us, 0) / 1e6, 0);
    ev_timer_start(loop, &daemon->deadline);
}

static void on_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    struct daemon *daemon = watcher->data;

    daemon_take(daemon, (struct controller_input){.kind = GOT_TIME});
    controller_signal(&daemon->controller,
                      watcher->signum == SIGHUP ? COMMAND_RELOAD : COMMAND_STOP);
    daemon_settle(daemon);
}

static json_t *answer(void *owner, const json_t *request, enum peer peer, struct problem *problem)
{
    struct daemon *daemon = owner;

    daemon_take(daemon, (struct controller_input){.kind = GOT_TIME});
    return commands_answer(&daemon->host, request, peer, problem);
}

static void watch_signal(struct daemon *daemon, ev_signal *watcher, int signal)
{
    ev_signal_init(watcher, on_signal, signal);
    watcher->data = daemon;
    ev_signal_start(EV_DEFAULT, watcher);
}

static void run_loop(struct daemon *daemon)
{
    watch_signal(daemon, &daemon->terminate, SIGTERM);
    watch_signal(daemon, &daemon->interrupt, SIGINT);
    watch_signal(daemon, &daemon->hang_up, SIGHUP);
    hand_over_release_signals();

    ev_init(&daemon->deadline, on_deadline);
    daemon->deadline.data = daemon;
    ev_prepare_init(&daemon->before_sleep, set_deadline);
    daemon->before_sleep.data = daemon;
    ev_prepare_start(EV_DEFAULT, &daemon->before_sleep);

    ev_run(EV_DEFAULT, 0);
}

/* Starting and stopping */

/* From the state directory and the boot file, with everything open. */
static bool start_afresh(struct daemon *daemon, struct problem *problem)
{
    const char *directory = daemon->paths.state_directory;
    struct stored_state stored;

    state_store_load(directory, &stored);

    char *boot_file = boot_store_load(daemon, &stored);

    if (stored.record.memory.housekeeping.clears_log)
        event_store_clear(directory);
    event_store_load(directory, &daemon->controller.events);

    /* The card may have taken seconds. */
    controller_set_time(&daemon->controller, daemon_now());

    bool has_started = controller_start(&daemon->controller, &stored, problem);

    free(boot_file);
    return has_started;
}

bool daemon_start(struct daemon *daemon, const struct settings *settings, json_t *snapshot,
                  struct problem *problem)
{
    struct controller *controller = &daemon->controller;

    /* Their pages are claimed now. As the log filled, each would be a page fault in mid-trip. */
    explicit_bzero(&controller->events, sizeof controller->events);
    explicit_bzero(daemon->event_store.log.list, sizeof controller->events.list);

    daemon->is_settling = true;
    daemon->host.controller = controller;
    daemon->host.owner = daemon;
    daemon->host.settle = daemon_settle;
    if (!service_start(&daemon->service, problem) || !state_store_start(daemon, problem))
        return false;

    struct host_traits traits = {clock_local_s, daemon->service.period_ms, ""};

    boot_store_identify(daemon->paths.socket, traits.boot_id);
    controller_init(controller, settings, traits, daemon_now());
    if (!(snapshot != NULL ? snapshot_resume(controller, snapshot, problem)
                           : start_afresh(daemon, problem)) ||
        !devices_start(daemon, problem) || !event_store_start(daemon, problem) ||
        !boot_store_start(daemon, problem) || !hand_over_start(daemon, snapshot, problem))
        return false;

    daemon->is_settling = false;
    daemon_take(daemon, (struct controller_input){.kind = GOT_TIME});
    return true;
}

static void stop_all(struct daemon *daemon)
{
    service_stop(&daemon->service);
    devices_stop(&daemon->devices);
    worker_stop(&daemon->state_store.worker);
    worker_stop(&daemon->event_store.worker);
    worker_stop(&daemon->boot_store.worker);
    worker_stop(&daemon->hand_over.worker);
}

bool daemon_run(struct daemon *daemon, const struct settings *settings, json_t *snapshot,
                struct problem *problem)
{
    /* With so few descriptors poll() is as quick as epoll, and a port can rest for nothing. */
    if (ev_default_loop(EVFLAG_NOENV | EVBACKEND_POLL) == NULL)
        return problem_set(problem, "cannot start the event loop");

    /* The socket and the state directory come before any device: they stop a second bmsd. */
    daemon->control.path = daemon->paths.socket;
    daemon->control.owner = daemon;
    daemon->control.answer = answer;
    if (!control_server_start(&daemon->control, hand_over_listener(snapshot), problem))
        return false;

    bool has_started = daemon_start(daemon, settings, snapshot, problem);

    /* The snapshot has taken much of the heap, whose pages would stay locked. */
    json_decref(snapshot);
    malloc_trim(0);
    if (has_started) {
        run_loop(daemon);
        stop_all(daemon);
    }
    control_server_stop(&daemon->control);
    return has_started;
}
