#include "bmsd/controller/unit_link.h"

#include "bmsd/core/settings/settings_modbus.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/devices/serial.h"
#include "bmsd/proto/units/rec/rec_orders.h"

enum {
    PAUSE_CHECK_MS = 20,
    /* The loop's timers count in whole milliseconds. */
    SHORTEST_REST_US = 1500,
};

static int open_port(void *owner, struct problem *problem)
{
    const struct settings *settings = ((const struct unit_bus *)owner)->settings;

    return serial_open(settings->units.device, settings->units.baud, settings->units.kernel_rs485,
                       problem);
}

void unit_bus_wake_after(struct unit_bus *bus, int64_t delay_ms)
{
    ev_timer_stop(EV_DEFAULT, &bus->timer);
    ev_timer_set(&bus->timer, (double)delay_ms / 1000, 0);
    ev_timer_start(EV_DEFAULT, &bus->timer);
}

/* A reply comes in a piece each millisecond. Waking for each would be most of bmsd's work. */
static void rest_until_reply_ends(struct unit_bus *bus)
{
    int64_t remaining_us = rec_poller_remaining_us(&bus->poller);

    if (remaining_us >= SHORTEST_REST_US)
        port_rest(&bus->port, remaining_us);
}

/* A request that the port does not take simply times out. */
static void ask_next(struct unit_bus *bus)
{
    uint8_t request[REC_MAX_FRAME];
    int64_t now_ms = clock_now_ms();

    rec_poller_watch(&bus->poller, now_ms);
    if (bus->is_paused || bus->is_unpowered) {
        unit_bus_wake_after(bus, PAUSE_CHECK_MS);
        return;
    }

    size_t length = rec_poller_request(&bus->poller, now_ms, request);

    if (length > 0 && bus->port.fd >= 0 && serial_send(bus->port.fd, request, length) == SEND_GONE)
        port_lost(&bus->port);
    if (length > 0)
        rest_until_reply_ends(bus);
    unit_bus_wake_after(bus, rec_poller_wake_ms(&bus->poller) - now_ms);
}

static void read_port(void *owner)
{
    struct unit_bus *bus = owner;
    uint8_t bytes[4096];
    ssize_t length = serial_read(bus->port.fd, bytes, sizeof bytes);
    uint64_t replies_before = bus->poller.replies;
    int64_t deadline_before_ms = bus->poller.deadline_ms;
    int64_t now_ms = clock_now_ms();

    if (length < 0)
        port_lost(&bus->port);

    for (ssize_t index = 0; index < length; index++) {
        struct reading reading;

        if (rec_poller_receive(&bus->poller, bytes[index], now_ms, &reading) &&
            bus->take_reading(bus->owner, &reading))
            rec_poller_repeat(&bus->poller, &reading);
    }

    if (bus->poller.replies != replies_before || bus->poller.deadline_ms != deadline_before_ms)
        ask_next(bus);
    else if (length > 0)
        rest_until_reply_ends(bus);
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct unit_bus *bus = timer->data;

    if (settings_use_modbus(bus->settings))
        modbus_link_ask_next(bus);
    else
        ask_next(bus);
}

bool unit_bus_start(struct unit_bus *bus, struct problem *problem)
{
    /* Time for the worker to open the port, so that the first request is not lost. */
    const double first_request_s = 0.05;
    bool is_modbus = settings_use_modbus(bus->settings);

    rec_poller_init(&bus->poller, bus->settings, clock_now_ms());
    if (is_modbus && !modbus_link_start(bus, problem))
        return false;

    ev_timer_init(&bus->timer, on_timer, first_request_s, 0);
    bus->timer.data = bus;
    ev_timer_start(EV_DEFAULT, &bus->timer);

    bus->port = (struct port){
        .name = bus->settings->units.device,
        .events = bus->events,
        .owner = bus,
        .open = open_port,
        .readable = is_modbus ? NULL : read_port,
    };
    return port_start(&bus->port, problem);
}

void unit_bus_follow(struct unit_bus *bus, const struct core *core)
{
    bool was_unpowered = bus->is_unpowered;

    bus->is_unpowered = !core_units_are_up(core);
    if (settings_use_modbus(bus->settings))
        return;

    if (was_unpowered && !bus->is_unpowered)
        rec_poller_scan_again(&bus->poller, core->now_ms);

    if (rec_orders_update(&bus->poller, core) && bus->poller.address == 0)
        unit_bus_wake_after(bus, 0);
}

struct roll_call unit_bus_roll_call(const struct unit_bus *bus)
{
    if (settings_use_modbus(bus->settings))
        return bus->modbus.poller.roll_call;
    return rec_poller_roll_call(&bus->poller);
}

struct unit_bus_counts unit_bus_counts(const struct unit_bus *bus)
{
    if (settings_use_modbus(bus->settings))
        return (struct unit_bus_counts){bus->modbus.poller.replies, bus->modbus.poller.timeouts};
    return (struct unit_bus_counts){bus->poller.replies, bus->poller.timeouts};
}

bool unit_bus_is_idle(const struct unit_bus *bus)
{
    return bus->poller.address == 0 && !bus->modbus.is_asking;
}

/* The line is not freed: a worker that has not ended in time would still be using it. */
void unit_bus_stop(struct unit_bus *bus)
{
    if (settings_use_modbus(bus->settings))
        worker_stop(&bus->modbus.worker);
}
