#include "bmsd/daemon/devices/can_bus.h"

#include "bmsd/io/clock.h"
#include "bmsd/io/devices/slcan_port.h"
#include "bmsd/io/devices/socketcan.h"

enum {
    STALLED_AFTER_MS = 1000,
    /* Longer than any slot, so that an adapter that refuses every frame counts as stalled. */
    REFUSAL_LASTS_MS = 400,
    /* Then the link is closed and opened, which empties its queue and ends a bus-off. */
    FLUSH_AFTER_MS = 5000,
    /* So that a flooded bus cannot keep the loop from the rest. */
    MOST_FRAMES_PER_WAKE = 64,
};

static const char *const troubles[] = {
    [CAN_HEALTH_STALLED] = "frames do not get out; check the other end, the cable, the terminators "
                           "and the bit rate",
    [CAN_HEALTH_BUS_OFF] = "the controller went bus-off; check the cable, the terminators and the "
                           "bit rate",
};

static bool is_slcan(const struct can_bus *bus)
{
    return slcan_device(bus->settings->interface) != NULL;
}

static void set_health(struct can_bus *bus, enum can_health health)
{
    char text[MESSAGE_SIZE];
    bool is_fine = health == CAN_HEALTH_FINE;

    /* A bad bus goes from one trouble to the other many times a second: report the first. */
    if (is_fine == (bus->health == CAN_HEALTH_FINE))
        return;

    bus->health = health;
    text_format(text, sizeof text, "%s: %s", bus->port.name,
                is_fine ? "frames get out again" : troubles[health]);
    event_log_note(bus->events, is_fine ? LOG_NOTICE : LOG_WARNING, "device", bus->port.name, text);
}

static void forget_waiting(struct can_bus *bus)
{
    bus->waiting.running = false;
    bus->perishables_waiting = 0;
}

static void note_progress(struct can_bus *bus)
{
    forget_waiting(bus);
    set_health(bus, CAN_HEALTH_FINE);
}

static void lose_port(struct can_bus *bus)
{
    forget_waiting(bus);
    bus->wants_flush = false;
    port_lost(&bus->port);
}

/* Opening, on the worker */

static int open_port(void *owner, struct problem *problem)
{
    const struct can_bus *bus = owner;

    if (is_slcan(bus))
        return slcan_port_open(bus->settings, problem);
    return socketcan_open(bus->settings->interface, bus->settings->bitrate, bus->wants_flush,
                          problem);
}

/* Receiving. Taking a message can send others, and so lose the port in mid-loop. */

static void read_slcan(void *owner)
{
    struct can_bus *bus = owner;
    uint8_t bytes[MOST_FRAMES_PER_WAKE * SLCAN_LINE_SIZE];
    ssize_t length = serial_read(bus->port.fd, bytes, sizeof bytes);
    struct can_message message;

    if (length < 0)
        lose_port(bus);

    for (ssize_t index = 0; index < length; index++) {
        if (bytes[index] == SLCAN_REFUSAL)
            bus->refused_ms = clock_now_ms();
        if (slcan_receive(&bus->receiver, bytes[index], &message))
            bus->take_message(bus->owner, bus, &message);
    }
}

static void read_socket(void *owner)
{
    struct can_bus *bus = owner;
    struct can_message message;

    for (int count = 0; count < MOST_FRAMES_PER_WAKE && bus->port.fd >= 0; count++) {
        switch (socketcan_receive(bus->port.fd, &message)) {
        case SOCKETCAN_NOTHING:
            return;
        case SOCKETCAN_MESSAGE:
            bus->take_message(bus->owner, bus, &message);
            break;
        case SOCKETCAN_SENT:
            note_progress(bus);
            break;
        case SOCKETCAN_BUS_OFF:
            set_health(bus, CAN_HEALTH_BUS_OFF);
            break;
        case SOCKETCAN_RESTARTED:
            forget_waiting(bus);
            break;
        case SOCKETCAN_GONE:
            lose_port(bus);
            break;
        case SOCKETCAN_OTHER:
            break;
        }
    }
}

/* Sending */

static enum send_result send_slcan(struct can_bus *bus, const struct can_message *message)
{
    /* After a failure the adapter may hold half a line, which a CR ends. */
    char line[1 + SLCAN_LINE_SIZE] = "\r";
    size_t start = bus->line_was_cut ? 1 : 0;
    size_t length = start + slcan_encode(message, line + start);
    enum send_result result = serial_send(bus->port.fd, line, length);

    bus->line_was_cut = result != SEND_DONE;

    /* Adapters differ in whether they confirm a frame, so not refusing it has to do. */
    if (result == SEND_DONE && clock_now_ms() - bus->refused_ms >= REFUSAL_LASTS_MS)
        note_progress(bus);
    return result;
}

/* Returns whether the port is still open. */
static bool watch_for_stall(struct can_bus *bus, int64_t now_ms)
{
    if (bus->port.fd < 0)
        return false;

    if (stopwatch_reached(&bus->waiting, STALLED_AFTER_MS, now_ms))
        set_health(bus, CAN_HEALTH_STALLED);

    if (stopwatch_reached(&bus->waiting, FLUSH_AFTER_MS, now_ms)) {
        forget_waiting(bus);
        bus->wants_flush = true;
        port_reopen(&bus->port);
    }
    return bus->port.fd >= 0;
}

static bool send_unless_held(struct can_bus *bus, const struct can_message *message, bool is_held)
{
    int64_t now_ms = clock_now_ms();
    enum send_result result = SEND_FULL;

    if (watch_for_stall(bus, now_ms) && !is_held) {
        stopwatch_follow(&bus->waiting, true, now_ms);
        result = is_slcan(bus) ? send_slcan(bus, message) : socketcan_send(bus->port.fd, message);
    }

    if (result == SEND_GONE)
        lose_port(bus);
    if (result == SEND_DONE)
        bus->sent++;
    else
        bus->dropped++;
    return result == SEND_DONE;
}

bool can_bus_send(struct can_bus *bus, const struct can_message *message)
{
    return send_unless_held(bus, message, false);
}

bool can_bus_send_perishable(struct can_bus *bus, const struct can_message *message)
{
    /* One more than there are senders, so that a lost confirmation costs nothing. */
    if (!send_unless_held(bus, message, bus->perishables_waiting > bus->perishable_senders))
        return false;
    if (!is_slcan(bus))
        bus->perishables_waiting++;
    return true;
}

const char *can_bus_trouble(const struct can_bus *bus)
{
    return bus->port.fd < 0 ? port_trouble(&bus->port) : troubles[bus->health];
}

bool can_bus_start(struct can_bus *bus, struct problem *problem)
{
    bus->refused_ms = LONG_AGO_MS;
    bus->port = (struct port){
        .name = bus->settings->interface,
        .events = bus->events,
        .owner = bus,
        .open = open_port,
        .readable = is_slcan(bus) ? read_slcan : read_socket,
    };
    return port_start(&bus->port, problem);
}
