/* Contactors on a CANopen relay module. */
#include "bmsd/daemon/outputs.h"

#include "bmsd/io/clock.h"

#include <string.h>

static bool start(struct outputs *outputs, struct problem *problem)
{
    relay_master_init(&outputs->canopen.master, outputs->settings, clock_now_ms());
    outputs->canopen.reported = outputs->canopen.master.trouble;
    return true;
}

static const char *trouble(const struct outputs *outputs)
{
    const struct relay_master *master = &outputs->canopen.master;
    const char *bus_trouble = can_bus_trouble(outputs->bus);

    if (relay_master_is_ready(master))
        return NULL;
    return bus_trouble != NULL ? bus_trouble : master->trouble.text;
}

static void report_change(struct outputs *outputs)
{
    const struct relay_master *master = &outputs->canopen.master;
    bool is_ready = relay_master_is_ready(master);
    const char *text = is_ready ? "the relay module is set up to fail safe" : master->trouble.text;

    if (strcmp(text, outputs->canopen.reported.text) == 0)
        return;

    problem_set(&outputs->canopen.reported, "%s", text);
    event_log_note(outputs->events, is_ready ? LOG_NOTICE : LOG_WARNING, "device", "relay module",
                   text);
}

static void sense(struct outputs *outputs, struct core_inputs *inputs, int64_t now_ms)
{
    struct relay_master *master = &outputs->canopen.master;

    relay_master_watch(master, now_ms);
    inputs->outputs_ready = relay_master_is_ready(master);
    inputs->active_inputs = master->inputs_active;
}

/* A frame that is lost here is lost as on the wire: repeated, or noticed by its time-out. */
static void drive(struct outputs *outputs, unsigned commanded, int64_t now_ms)
{
    struct relay_master *master = &outputs->canopen.master;
    struct can_message message;

    /* The setup waits for the port, or each start would begin with a time-out. */
    bool is_waiting = outputs->bus->port.fd < 0 && !relay_master_is_ready(master);

    while (!is_waiting && relay_master_next(master, commanded, now_ms, &message))
        can_bus_send(outputs->bus, &message);
    report_change(outputs);
}

static bool receive(struct outputs *outputs, const struct can_message *message, int64_t now_ms)
{
    return relay_master_receive(&outputs->canopen.master, message, now_ms);
}

static size_t list_ports(struct outputs *outputs, struct named_port *ports)
{
    return 0;
}

static void stop(struct outputs *outputs)
{
    drive(outputs, 0, clock_now_ms());
}

const struct output_operations canopen_operations = {
    .start = start,
    .sense = sense,
    .drive = drive,
    .receive = receive,
    .trouble = trouble,
    .list_ports = list_ports,
    .stop = stop,
};
