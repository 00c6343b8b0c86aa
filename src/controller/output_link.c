#include "bmsd/controller/controller.h"

#include <string.h>

enum {
    HEARTBEAT_HALF_PERIOD_MS = 100,
    /* A step that comes this much early toggles the line too, which saves one of its own. */
    HEARTBEAT_SLACK_MS = 10,
    CONTACTS_PERIOD_MS = 50,
};

static bool has_driver(const struct controller *controller, int driver)
{
    return controller->at_start.outputs.driver == driver;
}

/* GPIO lines */

static bool has_contacts(const struct controller *controller)
{
    return device_name(&controller->at_start, DEVICE_CONTACTS) != NULL;
}

static bool has_heartbeat_line(const struct controller *controller)
{
    return controller->at_start.outputs.lines[OUTPUT_HEARTBEAT] != NOT_WIRED;
}

static const char *lines_trouble(const struct controller *controller)
{
    const char *coils = device_trouble(controller, DEVICE_COILS);

    return coils != NULL || !has_contacts(controller) ? coils
                                                      : device_trouble(controller, DEVICE_CONTACTS);
}

static unsigned heartbeat_level(struct controller *controller)
{
    struct output_link *link = &controller->outputs;
    unsigned level = link->driven & BIT(OUTPUT_HEARTBEAT);

    if (!has_heartbeat_line(controller) || controller->stop.is_finished)
        return 0;
    if (controller->now_ms - link->toggled_ms < HEARTBEAT_HALF_PERIOD_MS - HEARTBEAT_SLACK_MS)
        return level;

    link->toggled_ms = controller->now_ms;
    return level ^ BIT(OUTPUT_HEARTBEAT);
}

static bool next_lines(struct controller *controller, struct effect *effect)
{
    struct output_link *link = &controller->outputs;
    unsigned wired = wired_set(controller->at_start.outputs.lines, OUTPUT_COUNT);
    unsigned lines = (link->commanded & wired) | heartbeat_level(controller);
    bool is_unchanged = link->is_driven && lines == link->driven;

    link->is_drive_due = false;
    link->is_driven = controller->devices[DEVICE_COILS].is_open;
    link->driven = lines;
    *effect = (struct effect){EFFECT_SET_LINES, DEVICE_COILS, .lines = lines};
    return link->is_driven && !is_unchanged;
}

static int64_t lines_deadline_ms(const struct controller *controller)
{
    int64_t deadline_ms = FAR_AHEAD_MS;

    if (has_contacts(controller))
        deadline_ms = controller->core.now_ms + CONTACTS_PERIOD_MS;
    if (has_heartbeat_line(controller))
        deadline_ms =
            earlier(deadline_ms, controller->outputs.toggled_ms + HEARTBEAT_HALF_PERIOD_MS);
    return deadline_ms;
}

/* A relay module */

static const char *relay_trouble(const struct controller *controller)
{
    const struct relay_master *relay = &controller->outputs.relay;
    const char *bus_trouble = can_link_trouble(controller, CAN_USER_OUTPUTS);

    if (relay_master_is_ready(relay))
        return NULL;
    return bus_trouble != NULL ? bus_trouble : relay->trouble.text;
}

static void report_relay_change(struct controller *controller)
{
    struct output_link *link = &controller->outputs;
    bool is_ready = relay_master_is_ready(&link->relay);
    const char *text =
        is_ready ? "the relay module is set up to fail safe" : link->relay.trouble.text;

    if (strcmp(text, link->reported.text) == 0)
        return;

    problem_set(&link->reported, "%s", text);
    event_log_note(&controller->events, is_ready ? LOG_NOTICE : LOG_WARNING, "device",
                   "relay module", text);
}

/* A frame that is dropped here is lost as on the wire: repeated, or noticed by its time-out. */
static bool next_relay_frame(struct controller *controller, struct effect *effect)
{
    struct output_link *link = &controller->outputs;

    /* The setup waits for the bus, or each start would begin with a time-out. */
    bool may_send =
        can_link_is_open(controller, CAN_USER_OUTPUTS) || relay_master_is_ready(&link->relay);

    while (may_send &&
           relay_master_next(&link->relay, link->commanded, controller->now_ms, &effect->frame)) {
        if (can_link_send(controller, CAN_USER_OUTPUTS, effect))
            return true;
    }

    link->is_drive_due = false;
    report_relay_change(controller);
    return false;
}

/* Either */

void output_link_start(struct controller *controller)
{
    struct output_link *link = &controller->outputs;

    link->toggled_ms = LONG_AGO_MS;
    if (has_driver(controller, OUTPUT_DRIVER_CANOPEN)) {
        relay_master_init(&link->relay, &controller->at_start, controller->now_ms);
        link->reported = link->relay.trouble;
    }
}

void output_link_take(struct controller *controller, const struct controller_input *input)
{
    struct output_link *link = &controller->outputs;

    if (input->kind == GOT_CONTACTS) {
        link->active_inputs = input->active_inputs;
        link->are_contacts_read = true;
    } else if (can_link_is_on(controller, CAN_USER_OUTPUTS, input->device) &&
               relay_master_receive(&link->relay, input->frame, controller->now_ms)) {
        controller->is_step_due = true;
    }
}

bool output_link_needs_contacts(const struct controller *controller)
{
    return controller->devices[DEVICE_CONTACTS].is_open && !controller->outputs.are_contacts_read;
}

void output_link_sense(struct controller *controller, struct core_inputs *inputs)
{
    struct output_link *link = &controller->outputs;

    if (has_driver(controller, OUTPUT_DRIVER_CANOPEN)) {
        relay_master_watch(&link->relay, controller->now_ms);
        link->active_inputs = link->relay.inputs_active;
    }
    link->are_contacts_read = false;
    inputs->active_inputs = link->active_inputs;
    inputs->outputs_ready = output_link_trouble(controller) == NULL;
}

void output_link_drive(struct controller *controller, unsigned commanded)
{
    controller->outputs.commanded = commanded;
    controller->outputs.is_drive_due = !has_driver(controller, OUTPUT_DRIVER_NONE);
}

bool output_link_next(struct controller *controller, struct effect *effect)
{
    if (!controller->outputs.is_drive_due)
        return false;
    return has_driver(controller, OUTPUT_DRIVER_GPIO) ? next_lines(controller, effect)
                                                      : next_relay_frame(controller, effect);
}

int64_t output_link_deadline_ms(const struct controller *controller)
{
    if (has_driver(controller, OUTPUT_DRIVER_CANOPEN))
        return relay_master_wake_ms(&controller->outputs.relay, controller->core.now_ms);
    return has_driver(controller, OUTPUT_DRIVER_GPIO) ? lines_deadline_ms(controller)
                                                      : FAR_AHEAD_MS;
}

const char *output_link_trouble(const struct controller *controller)
{
    if (has_driver(controller, OUTPUT_DRIVER_CANOPEN))
        return relay_trouble(controller);
    return has_driver(controller, OUTPUT_DRIVER_GPIO) ? lines_trouble(controller) : NULL;
}

void output_link_keep(const struct archive *whole, struct controller *controller)
{
    const struct archive *archive = GROUP(whole, "outputs");
    const struct archive *relay = GROUP(whole, "relay_module");
    struct output_link *link = &controller->outputs;

    KEEP_SET(archive, FOR_RUN, link, driven, NAMES(output_names));
    KEEP(archive, FOR_RUN, link, toggled_ms);
    DERIVE(archive, link->commanded);
    DERIVE(archive, link->is_drive_due);
    DERIVE(archive, link->is_driven);
    DERIVE(archive, link->are_contacts_read);
    DERIVE(archive, link->active_inputs);
    if (!has_driver(controller, OUTPUT_DRIVER_CANOPEN))
        return;

    relay_master_keep(relay, &link->relay);
    if (relay_master_is_ready(&link->relay))
        KEEP_TEXT(relay, FOR_RUN, "reported", link->reported.text);
}
