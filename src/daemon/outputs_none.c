/* The driver for a rack that has no contactors. */
#include "bmsd/daemon/outputs.h"

static bool start(struct outputs *outputs, struct problem *problem)
{
    return true;
}

static void sense(struct outputs *outputs, struct core_inputs *inputs, int64_t now_ms)
{
    inputs->outputs_ready = true;
}

static void drive(struct outputs *outputs, unsigned commanded, int64_t now_ms)
{
}

static const char *trouble(const struct outputs *outputs)
{
    return NULL;
}

static size_t list_ports(struct outputs *outputs, struct named_port *ports)
{
    return 0;
}

static void stop(struct outputs *outputs)
{
}

const struct output_operations no_operations = {
    .start = start,
    .sense = sense,
    .drive = drive,
    .trouble = trouble,
    .list_ports = list_ports,
    .stop = stop,
};
