/* Starts everything, runs the loop, and stops everything. */
#include "bmsd/daemon/daemon.h"

#include "bmsd/host/api/commands.h"
#include "bmsd/host/snapshot/snapshot.h"
#include "bmsd/io/clock.h"
#include "bmsd/version.h"

#include <string.h>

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

    equipment_link_receive(&daemon->equipment, bus, message);
    if (bus == daemon->prohelion.bus)
        prohelion_link_receive(&daemon->prohelion, message);
    if (bus == daemon->sensor.bus)
        sensor_link_receive(&daemon->sensor, message);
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

/* NULL where the configuration has no such user. */
static struct can_bus *bus_for(struct daemon *daemon, enum can_user user)
{
    enum can_user first = can_user_bus(&daemon->at_start, user);

    return first < CAN_USER_COUNT ? &daemon->buses[first] : NULL;
}

static int perishable_senders(const struct settings *settings, enum can_user bus)
{
    return (can_user_bus(settings, CAN_USER_INVERTER) == bus) +
           (can_user_bus(settings, CAN_USER_CHARGER) == bus) +
           (can_user_bus(settings, CAN_USER_PROHELION) == bus);
}

static bool start_buses(struct daemon *daemon, struct problem *problem)
{
    for (enum can_user user = 0; user < CAN_USER_COUNT; user++) {
        if (can_user_bus(&daemon->at_start, user) != user)
            continue;

        daemon->buses[user] = (struct can_bus){
            .settings = can_user_settings(&daemon->at_start, user),
            .perishable_senders = perishable_senders(&daemon->at_start, user),
            .events = &daemon->events,
            .owner = daemon,
            .take_message = take_message,
        };
        if (!can_bus_start(&daemon->buses[user], problem))
            return false;
    }
    return true;
}

static bool start_devices(struct daemon *daemon, struct problem *problem)
{
    const struct settings *settings = &daemon->at_start;
    bool has_module = settings->outputs.driver == OUTPUT_DRIVER_CANOPEN;

    daemon->equipment = (struct equipment_link){
        .core = &daemon->core,
        .events = &daemon->events,
        .buses = {bus_for(daemon, CAN_USER_INVERTER), bus_for(daemon, CAN_USER_CHARGER)},
    };
    prohelion_link_start(&daemon->prohelion, daemon, bus_for(daemon, CAN_USER_PROHELION));

    daemon->outputs.operations = has_module ? &canopen_operations : &gpio_operations;
    if (settings->outputs.driver == OUTPUT_DRIVER_NONE)
        daemon->outputs.operations = &no_operations;
    daemon->outputs.settings = settings;
    daemon->outputs.socket_path = daemon->paths.socket;
    daemon->outputs.events = &daemon->events;
    daemon->outputs.bus = bus_for(daemon, CAN_USER_OUTPUTS);

    daemon->units = (struct unit_bus){
        .settings = settings,
        .events = &daemon->events,
        .owner = daemon,
        .take_reading = take_reading,
    };

    return start_buses(daemon, problem) &&
           equipment_link_start(&daemon->equipment, settings, problem) &&
           daemon->outputs.operations->start(&daemon->outputs, problem) &&
           unit_bus_start(&daemon->units, problem) &&
           sensor_link_start(&daemon->sensor, daemon, bus_for(daemon, CAN_USER_SENSOR), problem) &&
           service_port_start(&daemon->service_port, daemon, problem);
}

size_t daemon_ports(struct daemon *daemon, struct named_port ports[MAX_PORTS])
{
    struct outputs *outputs = &daemon->outputs;
    size_t count = outputs->operations->list_ports(outputs, ports);

    ports[count++] = (struct named_port){"units", &daemon->units.port};
    if (daemon->service_port.daemon != NULL)
        ports[count++] = (struct named_port){"service_port", &daemon->service_port.port};
    if (daemon->equipment.pilot.settings != NULL)
        ports[count++] = (struct named_port){"pilot", &daemon->equipment.pilot.port};

    for (enum can_user user = 0; user < CAN_USER_COUNT; user++) {
        if (daemon->buses[user].settings != NULL)
            ports[count++] =
                (struct named_port){can_users[user].port_name, &daemon->buses[user].port};
    }
    return count;
}

static void stop_all(struct daemon *daemon)
{
    struct named_port ports[MAX_PORTS];
    size_t count = daemon_ports(daemon, ports);

    daemon->outputs.operations->stop(&daemon->outputs);
    event_log_note(&daemon->events, LOG_NOTICE, "daemon", "stop",
                   daemon->outputs.operations == &no_operations
                       ? "bmsd has stopped; the battery is still connected"
                       : "bmsd has stopped with the contactors open");

    service_stop(&daemon->service);
    unit_bus_stop(&daemon->units);
    for (size_t index = 0; index < count; index++)
        port_stop(ports[index].port);
    sensor_link_stop(&daemon->sensor);
    saver_stop(&daemon->saver);
    event_store_stop(&daemon->event_store);
    reload_stop(&daemon->reload);
}

static void tell_of_override(void *owner, const char *text, bool is_loss)
{
    struct daemon *daemon = owner;

    event_log_note(&daemon->events, is_loss ? LOG_WARNING : LOG_NOTICE, "setting", "file", text);
    daemon->has_lost_setting = daemon->has_lost_setting || is_loss;
}

static bool start_core(struct daemon *daemon, struct problem *problem)
{
    if (!tuning_resolve(&daemon->tuning, &daemon->at_start, problem))
        return false;
    core_init(&daemon->core, &daemon->at_start, clock_now_ms());
    return true;
}

/* From the state directory, with everything open. */
static bool start_afresh(struct daemon *daemon, struct problem *problem)
{
    const char *directory = daemon->paths.state_directory;
    const struct state_record *saved = &daemon->saver.saved;
    struct core *core = &daemon->core;
    struct problem damage;
    enum memory_health health = saver_load(&daemon->saver, &damage);

    if (saved->memory.housekeeping.clears_log != 0)
        event_store_clear(directory);
    event_store_load(directory, &daemon->events);
    event_log_note(&daemon->events, LOG_NOTICE, "daemon", "start",
                   "bmsd " BMSD_VERSION " has started, and is scanning for units");
    if (health == MEMORY_DAMAGED || health == MEMORY_LOST)
        event_log_note(&daemon->events, LOG_WARNING, "storage", "state", damage.text);

    daemon->tuning.overrides = saved->overrides;
    tuning_start(&daemon->tuning, &(struct tuning_listener){daemon, tell_of_override});
    if (!start_core(daemon, problem))
        return false;

    core_restore(core, &saved->memory, health);
    core->housekeeping.clears_log = 0;
    core->state_damaged = core->state_damaged || daemon->has_lost_setting;
    return start_devices(daemon, problem);
}

/* From the bmsd before this one, with everything as it left it. */
static bool resume(struct daemon *daemon, json_t *snapshot, struct problem *problem)
{
    snapshot_restore_history(daemon, snapshot);
    event_log_note(&daemon->events, LOG_NOTICE, "daemon", "reload",
                   "bmsd " BMSD_VERSION " has reloaded its configuration");
    tuning_follow_file(&daemon->tuning, &(struct tuning_listener){daemon, tell_of_override});

    if (!start_core(daemon, problem) || !start_devices(daemon, problem))
        return false;
    snapshot_restore(daemon, snapshot);
    return true;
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
    /* With so few descriptors poll() is as quick as epoll, and a port can rest for nothing. */
    if (ev_default_loop(EVFLAG_NOENV | EVBACKEND_POLL) == NULL)
        return problem_set(problem, "cannot start the event loop");

    daemon->tuning.file = *settings;

    /* Their pages are claimed now. As the log filled, each would be a page fault in mid-trip. */
    explicit_bzero(&daemon->events, sizeof daemon->events);
    explicit_bzero(daemon->event_store.job.log.list, sizeof daemon->events.list);

    /* The socket and the state directory come before any device: they stop a second bmsd. */
    daemon->control.path = daemon->paths.socket;
    daemon->control.owner = daemon;
    daemon->control.answer = commands_answer;
    if (!control_server_start(&daemon->control, snapshot != NULL ? snapshot_listener(snapshot) : -1,
                              problem))
        return false;

    const char *directory = daemon->paths.state_directory;
    bool started =
        saver_start(&daemon->saver, directory, &daemon->events, problem) &&
        (snapshot != NULL ? resume(daemon, snapshot, problem) : start_afresh(daemon, problem)) &&
        event_store_start(&daemon->event_store, directory, &daemon->events, problem) &&
        service_start(&daemon->service, problem) && reload_start(&daemon->reload, daemon, problem);

    json_decref(snapshot);
    if (started) {
        run_loop(daemon);
        stop_all(daemon);
    }
    control_server_stop(&daemon->control);
    return started;
}
