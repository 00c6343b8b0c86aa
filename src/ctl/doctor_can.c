/* The CAN buses. The only frames sent are the battery's name, and a read of the module's type. */
#include "bmsd/ctl/doctor.h"
#include "bmsd/ctl/show.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/devices/slcan_port.h"
#include "bmsd/io/devices/socketcan.h"
#include "bmsd/io/files.h"
#include "bmsd/proto/can/can_users.h"
#include "bmsd/proto/equipment/inverter.h"
#include "bmsd/proto/relay/canopen.h"

#include <unistd.h>

#define CABLE_REMEDY                                                                               \
    "check the bit rate, H and L, and the two 120 ohm terminators; an inverter may stay silent "   \
    "until the battery powers it"

enum {
    /* A keep-alive comes once a second. */
    LISTENING_MS = 1500,
};

struct probe {
    const struct can_settings *bus;
    bool has_inverter;
    int node; /* of the relay module; 0 for none */

    bool has_sent;
    bool was_acknowledged;
    bool heard_anything;
    bool heard_module;
};

static void send_frame(int fd, struct probe *probe, const struct can_message *message)
{
    char line[SLCAN_LINE_SIZE];

    probe->has_sent = true;
    if (slcan_device(probe->bus->interface) != NULL)
        serial_send(fd, line, slcan_encode(message, line));
    else
        socketcan_send(fd, message);
}

static void send_probes(int fd, struct probe *probe, const struct settings *settings)
{
    const struct sdo read_type = {.kind = SDO_READ, .index = OBJECT_DEVICE_TYPE};
    struct can_message message;

    if (probe->has_inverter && inverter_name_frame(settings, &message))
        send_frame(fd, probe, &message);

    if (probe->node != 0) {
        message = sdo_encode(CANOPEN_SDO_REQUEST + (uint32_t)probe->node, &read_type);
        send_frame(fd, probe, &message);
    }
}

static enum socketcan_news receive(int fd, const struct probe *probe,
                                   struct slcan_receiver *receiver, struct can_message *message)
{
    uint8_t byte = 0;

    if (slcan_device(probe->bus->interface) == NULL)
        return socketcan_receive(fd, message);
    if (serial_read(fd, &byte, 1) < 0)
        return SOCKETCAN_GONE;
    return slcan_receive(receiver, byte, message) ? SOCKETCAN_MESSAGE : SOCKETCAN_OTHER;
}

static void listen_for_answers(int fd, struct probe *probe)
{
    int64_t deadline_ms = clock_now_ms() + LISTENING_MS;
    struct slcan_receiver receiver = {0};
    enum socketcan_news news = SOCKETCAN_NOTHING;
    struct can_message message;

    while (news != SOCKETCAN_GONE && wait_readable(fd, deadline_ms)) {
        news = receive(fd, probe, &receiver, &message);
        if (news == SOCKETCAN_SENT)
            probe->was_acknowledged = true;
        if (news == SOCKETCAN_MESSAGE)
            probe->heard_anything = true;
        if (news == SOCKETCAN_MESSAGE && message.id == CANOPEN_SDO_REPLY + (uint32_t)probe->node)
            probe->heard_module = true;
    }
}

static void try_bus(struct doctor *doctor, struct probe *probe)
{
    const char *name = probe->bus->interface;
    struct problem problem;
    int fd = slcan_device(name) != NULL
                 ? slcan_port_open(probe->bus, &problem)
                 : socketcan_open(name, probe->bus->bitrate, false, &problem);

    if (fd < 0) {
        doctor_fail(doctor, "can",
                    geteuid() != 0 ? "run the doctor with sudo" : "see docs/install.md", "%s",
                    problem.text);
        return;
    }
    send_probes(fd, probe, &doctor->settings);
    listen_for_answers(fd, probe);
    close(fd);

    if (probe->heard_anything || probe->was_acknowledged)
        doctor_pass(doctor, "can", "%s: another device %s at %d bit/s", name,
                    probe->was_acknowledged ? "acknowledges" : "is heard", probe->bus->bitrate);
    else
        doctor_warn(doctor, "can", CABLE_REMEDY, "%s: nothing %s at %d bit/s", name,
                    slcan_device(name) != NULL || !probe->has_sent ? "is heard" : "acknowledges",
                    probe->bus->bitrate);

    if (probe->heard_module)
        doctor_pass(doctor, "outputs", "the relay module answers as node %d", probe->node);
    else if (probe->node != 0)
        doctor_fail(doctor, "outputs", "check its power, outputs.node and outputs.bitrate",
                    "no relay module answers as node %d", probe->node);
}

static void relay_daemons_view(struct doctor *doctor, const struct probe *probe)
{
    const char *sending = field_text(json_object_get(doctor->status, "inverter"), "trouble");
    const char *driving = field_text(json_object_get(doctor->status, "outputs"), "trouble");

    if (probe->has_inverter && sending[0] != '\0')
        doctor_fail(doctor, "can", NULL, "%s: %s", probe->bus->interface, sending);
    else if (probe->has_inverter)
        doctor_pass(doctor, "can", "%s: no frame is held up", probe->bus->interface);

    if (probe->node != 0 && driving[0] != '\0')
        doctor_fail(doctor, "outputs", NULL, "%s", driving);
    else if (probe->node != 0)
        doctor_pass(doctor, "outputs", "the relay module is set up to fail safe");
}

static void examine_bus(struct doctor *doctor, struct probe probe)
{
    const char *device = slcan_device(probe.bus->interface);
    char state[MESSAGE_SIZE];
    bool is_healthy = true;

    if (device != NULL && !examine_access(doctor, device, R_OK | W_OK))
        return;

    if (doctor->status != NULL)
        relay_daemons_view(doctor, &probe);
    else
        try_bus(doctor, &probe);

    if (device != NULL ||
        !socketcan_describe(probe.bus->interface, state, sizeof state, &is_healthy))
        return;
    if (is_healthy)
        doctor_pass(doctor, "can", "%s", state);
    else
        doctor_warn(doctor, "can", CABLE_REMEDY, "%s", state);
}

void examine_buses(struct doctor *doctor)
{
    const struct settings *settings = &doctor->settings;
    bool is_shared = can_user_bus(settings, CAN_USER_OUTPUTS) == CAN_USER_INVERTER;
    int node = settings->outputs.driver == OUTPUT_DRIVER_CANOPEN ? settings->outputs.node : 0;

    if (inverter_protocol_find(settings->inverter.protocol) != NULL)
        examine_bus(doctor, (struct probe){.bus = &settings->inverter.can,
                                           .has_inverter = true,
                                           .node = is_shared ? node : 0});
    if (node != 0 && !is_shared)
        examine_bus(doctor, (struct probe){.bus = &settings->outputs.can, .node = node});

    for (enum can_user user = CAN_USER_CHARGER; user < CAN_USER_COUNT; user++) {
        if (can_user_bus(settings, user) == user)
            examine_bus(doctor, (struct probe){.bus = can_user_settings(settings, user)});
    }
}
