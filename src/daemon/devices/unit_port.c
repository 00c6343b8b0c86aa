/* Modbus units: the poller on the loop, and the waiting on a worker. */
#include "bmsd/controller/unit_link.h"
#include "bmsd/io/clock.h"

enum {
    PORT_CHECK_MS = 50
};

static void exchange(void *owner)
{
    struct modbus_link *link = &((struct unit_bus *)owner)->modbus;

    modbus_line_exchange(&link->job.line, link->job.fd, &link->job.request, &link->job.answer);
}

static void take_answer(void *owner)
{
    struct unit_bus *bus = owner;
    struct modbus_link *link = &bus->modbus;
    struct modbus_harvest harvest;

    /* Only here may the port be closed: until now the worker had it. */
    if (link->job.answer.outcome == OUTCOME_PORT_GONE)
        port_lost(&bus->port);

    modbus_poller_finish(&link->poller, &link->job.answer, clock_now_ms(), &harvest);
    for (int index = 0; index < harvest.count; index++) {
        if (bus->take_reading(bus->owner, &harvest.readings[index]))
            modbus_poller_repeat(&link->poller);
    }

    link->is_asking = false;
    unit_bus_wake_after(bus, 0);
}

bool modbus_link_start(struct unit_bus *bus, struct problem *problem)
{
    struct modbus_link *link = &bus->modbus;

    modbus_poller_init(&link->poller, bus->settings, clock_now_ms());
    link->worker = (struct worker){.owner = bus, .work = exchange, .done = take_answer};
    return modbus_line_init(&link->job.line, bus->settings->units.baud, problem) &&
           worker_start(&link->worker, problem);
}

void modbus_link_ask_next(struct unit_bus *bus)
{
    struct modbus_link *link = &bus->modbus;
    int64_t now_ms = clock_now_ms();

    if (bus->is_paused || bus->is_unpowered || bus->port.fd < 0) {
        unit_bus_wake_after(bus, PORT_CHECK_MS);
    } else if (now_ms < link->poller.due_ms) {
        unit_bus_wake_after(bus, link->poller.due_ms - now_ms);
    } else {
        link->is_asking = true;
        link->job.fd = bus->port.fd;
        link->job.request = modbus_poller_request(&link->poller, now_ms);
        worker_submit(&link->worker);
    }
}
