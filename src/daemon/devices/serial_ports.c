/* The units' RS-485 port, and the service port. */
#include "bmsd/daemon/daemon.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/devices/serial.h"

enum {
    /* The loop's timers count in whole milliseconds. */
    SHORTEST_REST_US = 1500,
    /* A few requests at most, so that a flood cannot keep the loop from the rest. */
    MOST_SERVICE_BYTES_PER_WAKE = 64,
};

/* Units that the poller speaks to in bytes */

static int open_units(struct port *port, struct problem *problem)
{
    const struct units_settings *units = &port_settings(port)->units;

    return serial_open(units->device, units->baud, units->kernel_rs485, problem);
}

/* A reply comes in a piece each millisecond. Waking for each would be most of bmsd's work. */
static void rest_until_reply_ends(struct port *port)
{
    int64_t rest_us = poller_rest_us(&port->daemon->controller.units.poller, clock_now_ms());

    if (rest_us >= SHORTEST_REST_US)
        port_rest(port, rest_us);
}

static void read_units(struct port *port)
{
    uint8_t bytes[4096];
    ssize_t length = serial_read(port->fd, bytes, sizeof bytes);

    if (length < 0)
        port_lost(port);
    if (length <= 0)
        return;

    port_tell(port,
              (struct controller_input){GOT_UNIT_BYTES, .length = (size_t)length, .bytes = bytes});
    if (!ev_is_active(&port->rest))
        rest_until_reply_ends(port);
}

const struct port_driver unit_bytes_driver = {open_units, read_units};

/* Bytes that the port does not take are lost, as they might be on the wire. */
void serial_port_send(struct port *port, const uint8_t *bytes, size_t length)
{
    if (serial_send(port->fd, bytes, length) == SEND_GONE)
        port_lost(port);
    else if (port->device == DEVICE_UNITS)
        rest_until_reply_ends(port);
}

/* Modbus units */

const struct port_driver modbus_driver = {open_units, NULL};

static void exchange(void *owner)
{
    struct modbus_worker *modbus = &((struct daemon *)owner)->devices.modbus;

    modbus_line_exchange(&modbus->line, modbus->fd, &modbus->request, &modbus->answer);
}

static void tell_of_answer(void *owner)
{
    struct devices *devices = &((struct daemon *)owner)->devices;
    struct port *port = &devices->ports[DEVICE_UNITS];

    /* Only here may the port be closed: until now the worker had it. */
    if (devices->modbus.answer.outcome == OUTCOME_PORT_GONE)
        port_lost(port);
    port_tell(port, (struct controller_input){GOT_REGISTERS, .registers = &devices->modbus.answer});
}

bool modbus_worker_start(struct daemon *daemon, struct problem *problem)
{
    struct modbus_worker *modbus = &daemon->devices.modbus;

    modbus->worker = (struct worker){.owner = daemon, .work = exchange, .done = tell_of_answer};
    return modbus_line_init(&modbus->line, daemon->controller.at_start.units.baud, problem) &&
           worker_start(&modbus->worker, problem);
}

void modbus_worker_read(struct daemon *daemon, const struct modbus_request *request)
{
    struct modbus_worker *modbus = &daemon->devices.modbus;

    modbus->fd = daemon->devices.ports[DEVICE_UNITS].fd;
    modbus->request = *request;
    worker_submit(&modbus->worker);
}

/* The service port */

static int open_service_port(struct port *port, struct problem *problem)
{
    const struct settings *settings = port_settings(port);

    return serial_open(settings->service_port.device, settings->service_port.baud, false, problem);
}

static void read_service_port(struct port *port)
{
    uint8_t bytes[MOST_SERVICE_BYTES_PER_WAKE];
    ssize_t length = serial_read(port->fd, bytes, sizeof bytes);

    if (length < 0)
        port_lost(port);
    for (ssize_t index = 0; index < length && port->fd >= 0; index++)
        port_tell(port, (struct controller_input){GOT_SERVICE_BYTE, .byte = bytes[index]});
}

const struct port_driver service_port_driver = {open_service_port, read_service_port};
