/* Contactors on GPIO lines. */
#include "bmsd/daemon/outputs.h"

static int open_lines(void *owner, struct problem *problem)
{
    return gpio_open(&((const struct gpio_lines *)owner)->request, problem);
}

/* No edge events are asked for, so the descriptor wakes only when its chip is removed. */
static void lose_lines(void *owner)
{
    port_lost(&((struct gpio_lines *)owner)->port);
}

static bool start_lines(struct outputs *outputs, struct gpio_lines *lines, struct problem *problem)
{
    lines->request.chip = outputs->settings->outputs.chip;
    lines->request.count = CONTACTOR_COUNT;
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
    return settings_feedback_wired(outputs->settings) != 0;
}

static bool start(struct outputs *outputs, struct problem *problem)
{
    const struct settings *settings = outputs->settings;

    outputs->gpio.coils.request = (struct gpio_request){
        .is_output = true,
        .active_low = settings->outputs.active_low,
        .lines = settings->outputs.coils,
    };
    outputs->gpio.contacts.request = (struct gpio_request){
        .active_low = settings->outputs.feedback_active_low,
        .pull = (enum pull)settings->outputs.feedback_pull,
        .lines = settings->outputs.feedback,
    };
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

    if (has_contacts(outputs) && contacts->port.fd >= 0) {
        if (gpio_read(contacts->port.fd, &contacts->request, &inputs->feedback.closed))
            inputs->feedback.known = settings_feedback_wired(outputs->settings);
        else
            port_lost(&contacts->port);
    }
    inputs->outputs_ready = trouble(outputs) == NULL;
}

static void drive(struct outputs *outputs, unsigned commanded, int64_t now_ms)
{
    struct gpio_lines *coils = &outputs->gpio.coils;

    /* Lines are requested inactive, so a port that is opened again starts from all off. */
    if (coils->port.fd < 0)
        outputs->gpio.driven = 0;
    else if (commanded == outputs->gpio.driven)
        return;
    else if (gpio_write(coils->port.fd, &coils->request, commanded))
        outputs->gpio.driven = commanded;
    else
        port_lost(&coils->port);
}

static void stop(struct outputs *outputs)
{
    port_stop(&outputs->gpio.coils.port);
    if (has_contacts(outputs))
        port_stop(&outputs->gpio.contacts.port);
}

const struct output_operations gpio_operations = {
    .start = start,
    .sense = sense,
    .drive = drive,
    .trouble = trouble,
    .stop = stop,
};
