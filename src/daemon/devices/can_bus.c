/* One CAN bus, through SocketCAN or an SLCAN adapter. Nothing here waits, whatever the bus does. */
#include "bmsd/daemon/daemon.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/devices/slcan_port.h"
#include "bmsd/io/devices/socketcan.h"

enum {
    /* Longer than any slot, so that an adapter that refuses every frame counts as stalled. */
    REFUSAL_LASTS_MS = 400,
    /* So that a flooded bus cannot keep the loop from the rest. */
    MOST_FRAMES_PER_WAKE = 64,
};

static struct can_bus *bus_of(const struct port *port)
{
    return &port->daemon->devices.buses[bus_of_device(port->device)];
}

static const struct can_settings *settings_of(const struct port *port)
{
    return can_user_settings(port_settings(port), bus_of_device(port->device));
}

static void tell(struct port *port, enum input_kind kind, const struct can_message *frame)
{
    port_tell(port, (struct controller_input){kind, .frame = frame});
}

static void lose(struct port *port)
{
    bus_of(port)->wants_flush = false;
    port_lost(port);
}

/* SLCAN */

static int open_slcan(struct port *port, struct problem *problem)
{
    return slcan_port_open(settings_of(port), problem);
}

static void read_slcan(struct port *port)
{
    struct can_bus *bus = bus_of(port);
    uint8_t bytes[MOST_FRAMES_PER_WAKE * SLCAN_LINE_SIZE];
    ssize_t length = serial_read(port->fd, bytes, sizeof bytes);
    struct can_message message;

    if (length < 0)
        lose(port);

    for (ssize_t index = 0; index < length; index++) {
        if (bytes[index] == SLCAN_REFUSAL)
            bus->refused_ms = clock_now_ms();
        if (slcan_receive(&bus->receiver, bytes[index], &message))
            tell(port, GOT_FRAME, &message);
    }
}

static enum send_result send_slcan(struct port *port, const struct can_message *message)
{
    /* After a failure the adapter may hold half a line, which a CR ends. */
    struct can_bus *bus = bus_of(port);
    char line[1 + SLCAN_LINE_SIZE] = "\r";
    size_t start = bus->line_was_cut ? 1 : 0;
    size_t length = start + slcan_encode(message, line + start);
    enum send_result result = serial_send(port->fd, line, length);

    bus->line_was_cut = result != SEND_DONE;
    return result;
}

const struct port_driver slcan_driver = {open_slcan, read_slcan};

/* SocketCAN */

static int open_socket(struct port *port, struct problem *problem)
{
    const struct can_settings *settings = settings_of(port);

    return socketcan_open(settings->interface, settings->bitrate, bus_of(port)->wants_flush,
                          problem);
}

/* Taking a message can send others, and so lose the port in mid-loop. */
static void read_socket(struct port *port)
{
    struct can_message message;

    for (int count = 0; count < MOST_FRAMES_PER_WAKE && port->fd >= 0; count++) {
        switch (socketcan_receive(port->fd, &message)) {
        case SOCKETCAN_NOTHING:
            return;
        case SOCKETCAN_MESSAGE:
            tell(port, GOT_FRAME, &message);
            break;
        case SOCKETCAN_SENT:
            tell(port, GOT_FRAME_DELIVERED, NULL);
            break;
        case SOCKETCAN_BUS_OFF:
            tell(port, GOT_BUS_OFF, NULL);
            break;
        case SOCKETCAN_RESTARTED:
            tell(port, GOT_BUS_RESTARTED, NULL);
            break;
        case SOCKETCAN_GONE:
            lose(port);
            break;
        case SOCKETCAN_OTHER:
            break;
        }
    }
}

const struct port_driver socketcan_driver = {open_socket, read_socket};

/* Either */

void can_bus_send(struct port *port, const struct can_message *message)
{
    bool is_slcan = port->driver == &slcan_driver;
    enum send_result result =
        is_slcan ? send_slcan(port, message) : socketcan_send(port->fd, message);

    tell(port, result == SEND_DONE ? GOT_FRAME_QUEUED : GOT_FRAME_REFUSED, NULL);
    if (result == SEND_GONE)
        lose(port);

    /* Adapters differ in whether they confirm a frame, so not refusing it has to do. */
    if (is_slcan && result == SEND_DONE &&
        clock_now_ms() - bus_of(port)->refused_ms >= REFUSAL_LASTS_MS)
        tell(port, GOT_FRAME_DELIVERED, NULL);
}

void can_bus_flush(struct port *port)
{
    bus_of(port)->wants_flush = true;
    port_reopen(port);
}
