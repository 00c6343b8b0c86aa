#include "bmsd/daemon/daemon.h"

#include "bmsd/daemon/commands.h"
#include "bmsd/daemon/snapshot.h"
#include "bmsd/io/clock.h"
#include "bmsd/version.h"

#include <string.h>

enum {
    /* A lost "off" to the relay module is repeated within this time. */
    SHORTEST_FINISH_MS = 2 * RELAY_PERIOD_MS,
    /* A stalled disk must not keep bmsd from stopping. */
    LONGEST_FINISH_MS = 3000,
};

static void finish_if_asked(struct daemon *daemon, int64_t now_ms)
{
    bool was_finishing = daemon->finishing.running;

    stopwatch_follow(&daemon->finishing,
                     daemon->stop_requested && daemon->core.interlock.commanded == 0, now_ms);
    if (daemon->finishing.running && !was_finishing)
        saver_hurry(&daemon->saver);

    if (stopwatch_reached(&daemon->finishing,
                          saver_is_settled(&daemon->saver) ? SHORTEST_FINISH_MS : LONGEST_FINISH_MS,
                          now_ms))
        ev_break(EV_DEFAULT, EVBREAK_ALL);
}

void daemon_step(struct daemon *daemon)
{
    struct outputs *outputs = &daemon->outputs;
    struct core *core = &daemon->core;
    int64_t now_ms = clock_now_ms();
    struct core_inputs inputs = {
        .roll_call = rec_poller_roll_call(&daemon->units.poller),
        .zero_limits_sent = inverter_schedule_sent_zero(&daemon->inverter.schedule),
        .saving_fails = saver_is_failing(&daemon->saver, now_ms),
        .stop_requested = daemon->stop_requested,
    };

    outputs->operations->sense(outputs, &inputs, now_ms);
    core_step(core, &inputs, now_ms);
    outputs->operations->drive(outputs, core->interlock.commanded, now_ms);

    event_log_take(&daemon->events, &core->events);
    saver_consider(&daemon->saver, core);
    service_note_step(&daemon->service, core);
    reload_consider(&daemon->reload, now_ms);
    finish_if_asked(daemon, now_ms);
}

/* What leads to a step */

static bool take_reading(void *owner, const struct reading *reading)
{
    struct daemon *daemon = owner;
    bool ask_again = core_record(&daemon->core, reading, clock_now_ms());

    daemon_step(daemon);
    return ask_again;
}

static void take_message(void *owner, const struct can_bus *bus, const struct can_message *message)
{
    struct daemon *daemon = owner;
    struct outputs *outputs = &daemon->outputs;

    if (bus == daemon->inverter.bus)
        inverter_link_receive(&daemon->inverter, message);
    if (bus == outputs->bus && outputs->operations->receive(outputs, message, clock_now_ms()))
        daemon_step(daemon);
}

static void on_tick(struct ev_loop *loop, ev_timer *timer, int events)
{
    daemon_step(timer->data);
}

static void on_stop_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    struct daemon *daemon = watcher->data;

    if (!daemon->stop_requested)
        event_log_note(&daemon->events, LOG_NOTICE, "command", "stop", "bmsd was asked to stop");
    daemon->stop_requested = true;
    daemon_step(daemon);
}

static void on_hang_up(struct ev_loop *loop, ev_signal *watcher, int events)
{
    struct daemon *daemon = watcher->data;
    struct problem problem;

    if (!reload_request(&daemon->reload, &problem))
        event_log_note(&daemon->events, LOG_WARNING, "command", "reload", problem.text);
}

/* Starting and stopping */

static void watch_signal(struct daemon *daemon, ev_signal *watcher, int signal,
                         void (*handle)(struct ev_loop *, ev_signal *, int))
{
    ev_signal_init(watcher, handle, signal);
    watcher->data = daemon;
    ev_signal_start(EV_DEFAULT, watcher);
}

/* Groups that name the same interface share it. */
static struct can_bus *bus_for(struct daemon *daemon, const struct can_settings *settings)
{
    for (int index = 0; index < daemon->bus_count; index++) {
        if (strcmp(daemon->buses[index].settings->interface, settings->interface) == 0)
            return &daemon->buses[index];
    }

    struct can_bus *bus = &daemon->buses[daemon->bus_count++];

    *bus = (struct can_bus){
        .settings = settings,
        .events = &daemon->events,
        .owner = daemon,
        .take_message = take_message,
    };
    return bus;
}

static bool start_devices(struct daemon *daemon, struct problem *problem)
{
    const struct settings *settings = &daemon->core.settings;
    bool has_inverter = inverter_protocol_find(settings->inverter.protocol) != NULL;
    bool has_module = settings->outputs.driver == OUTPUT_DRIVER_CANOPEN;

    inverter_link_start(&daemon->inverter, &daemon->core,
                        has_inverter ? bus_for(daemon, &settings->inverter.can) : NULL);

    daemon->outputs.operations = has_module ? &canopen_operations : &gpio_operations;
    daemon->outputs.settings = settings;
    daemon->outputs.socket_path = daemon->paths.socket;
    daemon->outputs.events = &daemon->events;
    daemon->outputs.bus = has_module ? bus_for(daemon, &settings->outputs.can) : NULL;

    daemon->units = (struct unit_bus){
        .settings = settings,
        .events = &daemon->events,
        .owner = daemon,
        .take_reading = take_reading,
    };

    for (int index = 0; index < daemon->bus_count; index++) {
        if (!can_bus_start(&daemon->buses[index], problem))
            return false;
    }
    return daemon->outputs.operations->start(&daemon->outputs, problem) &&
           unit_bus_start(&daemon->units, problem);
}

size_t daemon_ports(struct daemon *daemon, struct named_port ports[MAX_PORTS])
{
    struct outputs *outputs = &daemon->outputs;
    size_t count = outputs->operations->list_ports(outputs, ports);

    ports[count++] = (struct named_port){"units", &daemon->units.port};
    if (daemon->inverter.bus != NULL)
        ports[count++] = (struct named_port){"inverter_bus", &daemon->inverter.bus->port};
    if (outputs->bus != NULL && outputs->bus != daemon->inverter.bus)
        ports[count++] = (struct named_port){"outputs_bus", &outputs->bus->port};
    return count;
}

static void stop_all(struct daemon *daemon)
{
    struct named_port ports[MAX_PORTS];
    size_t count = daemon_ports(daemon, ports);

    daemon->outputs.operations->stop(&daemon->outputs);
    event_log_note(&daemon->events, LOG_NOTICE, "daemon", "stop",
                   "bmsd has stopped with the contactors open");

    service_stop(&daemon->service);
    for (size_t index = 0; index < count; index++)
        port_stop(ports[index].port);
    saver_stop(&daemon->saver);
    reload_stop(&daemon->reload);
}

static void recall(struct daemon *daemon, json_t *snapshot)
{
    if (snapshot == NULL) {
        event_log_note(&daemon->events, LOG_NOTICE, "daemon", "start",
                       "bmsd " BMSD_VERSION " has started, and is scanning for units");
        saver_restore(&daemon->saver, &daemon->core);
        return;
    }

    snapshot_restore(daemon, snapshot);
    json_decref(snapshot);
    event_log_note(&daemon->events, LOG_NOTICE, "daemon", "reload",
                   "bmsd " BMSD_VERSION " has reloaded its configuration");
}

static void run_loop(struct daemon *daemon)
{
    const double tick_s = CORE_TICK_MS / 1000.0;

    watch_signal(daemon, &daemon->terminate, SIGTERM, on_stop_signal);
    watch_signal(daemon, &daemon->interrupt, SIGINT, on_stop_signal);
    watch_signal(daemon, &daemon->hang_up, SIGHUP, on_hang_up);
    reload_release_signals();

    ev_timer_init(&daemon->tick, on_tick, tick_s, tick_s);
    daemon->tick.data = daemon;
    ev_timer_start(EV_DEFAULT, &daemon->tick);

    /* Before any frame is sent or any client answered, the core has decided once. */
    daemon_step(daemon);
    ev_run(EV_DEFAULT, 0);
}

bool daemon_run(struct daemon *daemon, const struct settings *settings, json_t *snapshot,
                struct problem *problem)
{
    if (ev_default_loop(EVFLAG_NOENV) == NULL)
        return problem_set(problem, "cannot start the event loop");

    core_init(&daemon->core, settings, clock_now_ms());

    /* The socket and the state directory come before any device: they stop a second bmsd. */
    daemon->control.path = daemon->paths.socket;
    daemon->control.owner = daemon;
    daemon->control.answer = commands_answer;
    if (!control_server_start(&daemon->control, snapshot != NULL ? snapshot_listener(snapshot) : -1,
                              problem))
        return false;

    bool started =
        saver_start(&daemon->saver, daemon->paths.state_directory, &daemon->events, problem) &&
        service_start(&daemon->service, problem) &&
        reload_start(&daemon->reload, daemon, problem) && start_devices(daemon, problem);

    if (started) {
        recall(daemon, snapshot);
        run_loop(daemon);
        stop_all(daemon);
    }
    control_server_stop(&daemon->control);
    return started;
}
