/* Contactors on GPIO lines. */
#include "bmsd/daemon/outputs.h"

#include "bmsd/io/devices/gpio_record.h"

enum {
    /* A little under two ticks, so that jitter does not make it three. */
    HEARTBEAT_HALF_PERIOD_MS = 90
};

static int open_lines(void *owner, struct problem *problem)
{
    const struct gpio_lines *lines = owner;
    char device[PATH_SIZE];

    /* Only lines that can be had are noted, and none is driven that could not be switched off. */
    if (lines->request.is_output &&
        (!gpio_inspect(&lines->request, device, problem) ||
         !gpio_record_write(lines->socket_path, &lines->request, problem)))
        return -1;
    return gpio_open(&lines->request, problem);
}

/* No edge events are asked for, so the descriptor wakes only when its chip is removed. */
static void lose_lines(void *owner)
{
    port_lost(&((struct gpio_lines *)owner)->port);
}

static bool start_lines(struct outputs *outputs, struct gpio_lines *lines, struct problem *problem)
{
    lines->socket_path = outputs->socket_path;
    lines->port = (struct port){
        .name = outputs->settings->outputs.chip,
        .events = outputs->events,
        .owner = lines,
        .open = open_lines,
        .readable = lose_lines,
    };
    return port_start(&lines->port, problem);
}

static bool has_contacts(const struct outputs *outputs)
{
    return wired_set(outputs->settings->outputs.inputs, INPUT_COUNT) != 0;
}

static bool start(struct outputs *outputs, struct problem *problem)
{
    outputs->gpio.coils.request = gpio_outputs_of(outputs->settings);
    outputs->gpio.contacts.request = gpio_inputs_of(outputs->settings);

    return start_lines(outputs, &outputs->gpio.coils, problem) &&
           (!has_contacts(outputs) || start_lines(outputs, &outputs->gpio.contacts, problem));
}

static const char *trouble(const struct outputs *outputs)
{
    const char *coils = port_trouble(&outputs->gpio.coils.port);

    return coils != NULL || !has_contacts(outputs) ? coils
                                                   : port_trouble(&outputs->gpio.contacts.port);
}

static void sense(struct outputs *outputs, struct core_inputs *inputs, int64_t now_ms)
{
    struct gpio_lines *contacts = &outputs->gpio.contacts;

    if (has_contacts(outputs) && contacts->port.fd >= 0 &&
        !gpio_read(contacts->port.fd, &contacts->request, &inputs->active_inputs))
        port_lost(&contacts->port);
    inputs->outputs_ready = trouble(outputs) == NULL;
}

/* Toggled by the step itself, so that it stops whenever protection does. */
static unsigned heartbeat(struct outputs *outputs, int64_t now_ms)
{
    unsigned level = outputs->gpio.driven & BIT(OUTPUT_HEARTBEAT);

    if (outputs->settings->outputs.lines[OUTPUT_HEARTBEAT] == NOT_WIRED ||
        now_ms - outputs->gpio.toggled_ms < HEARTBEAT_HALF_PERIOD_MS)
        return level;

    outputs->gpio.toggled_ms = now_ms;
    return level ^ BIT(OUTPUT_HEARTBEAT);
}

static void set_lines(struct outputs *outputs, unsigned active)
{
    struct gpio_lines *coils = &outputs->gpio.coils;

    if (coils->port.fd < 0) {
        outputs->gpio.is_driven = false;
    } else if (!outputs->gpio.is_driven || active != outputs->gpio.driven) {
        outputs->gpio.driven = active;
        outputs->gpio.is_driven = gpio_write(coils->port.fd, &coils->request, active);
        if (!outputs->gpio.is_driven)
            port_lost(&coils->port);
    }
}

static void drive(struct outputs *outputs, unsigned commanded, int64_t now_ms)
{
    unsigned wired = wired_set(outputs->settings->outputs.lines, OUTPUT_COUNT);

    set_lines(outputs, (commanded & wired) | heartbeat(outputs, now_ms));
}

static size_t list_ports(struct outputs *outputs, struct named_port *ports)
{
    ports[0] = (struct named_port){"gpio_outputs", &outputs->gpio.coils.port};
    ports[1] = (struct named_port){"gpio_inputs", &outputs->gpio.contacts.port};
    return has_contacts(outputs) ? 2 : 1;
}

static void stop(struct outputs *outputs)
{
    set_lines(outputs, 0);
}

const struct output_operations gpio_operations = {
    .start = start,
    .sense = sense,
    .drive = drive,
    .trouble = trouble,
    .list_ports = list_ports,
    .stop = stop,
};
