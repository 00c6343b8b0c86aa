/* The coils, the contacts and a charging station's control pilot, on GPIO lines. */
#include "bmsd/daemon/daemon.h"
#include "bmsd/io/devices/gpio_record.h"

enum {
    /* The kernel times all 2000 edges a second and keeps the latest, so the loop need not wake. */
    PILOT_REST_US = 200000
};

static const struct gpio_request *request_of(const struct port *port)
{
    const struct devices *devices = &port->daemon->devices;

    return port->device == DEVICE_COILS ? &devices->coils : &devices->contacts;
}

static int open_lines(struct port *port, struct problem *problem)
{
    const struct gpio_request *request = request_of(port);
    char device[PATH_SIZE];

    /* Only lines that can be had are noted, and none is driven that could not be switched off. */
    if (request->is_output && (!gpio_inspect(request, device, problem) ||
                               !gpio_record_write(port->daemon->paths.socket, request, problem)))
        return -1;
    return gpio_open(request, problem);
}

/* No edge events are asked for, so the descriptor wakes only when its chip is removed. */
const struct port_driver gpio_driver = {open_lines, port_lost};

void gpio_lines_read(struct port *port)
{
    unsigned active = 0;

    if (gpio_read(port->fd, request_of(port), &active))
        port_tell(port, (struct controller_input){GOT_CONTACTS, .active_inputs = active});
    else
        port_lost(port);
}

void gpio_lines_set(struct port *port, unsigned lines)
{
    if (!gpio_write(port->fd, request_of(port), lines))
        port_lost(port);
}

static int open_pilot(struct port *port, struct problem *problem)
{
    struct gpio_request request = gpio_pilot_of(port_settings(port));

    return gpio_open(&request, problem);
}

static void read_pilot(struct port *port)
{
    struct pilot_edge edges[MAX_PILOT_EDGES];
    int count = gpio_read_edges(port->fd, edges);

    if (count < 0)
        port_lost(port);
    if (count <= 0)
        return;

    port_tell(port,
              (struct controller_input){GOT_PILOT_EDGES, .length = (size_t)count, .edges = edges});
    port_rest(port, PILOT_REST_US);
}

const struct port_driver pilot_driver = {open_pilot, read_pilot};
