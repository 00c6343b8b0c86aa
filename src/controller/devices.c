#include "bmsd/controller/controller.h"
#include "bmsd/core/settings/settings_equipment.h"

#include <string.h>

enum device device_of_bus(enum can_user bus)
{
    return (enum device)(DEVICE_FIRST_BUS + (int)bus);
}

enum can_user bus_of_device(enum device device)
{
    return (enum can_user)(device - DEVICE_FIRST_BUS);
}

const char *device_name(const struct settings *settings, enum device device)
{
    const char *chip =
        settings->outputs.driver == OUTPUT_DRIVER_GPIO ? settings->outputs.chip : NULL;

    switch (device) {
    case DEVICE_UNITS:
        return settings->units.device;
    case DEVICE_SERVICE_PORT:
        return settings->service_port.device[0] != '\0' ? settings->service_port.device : NULL;
    case DEVICE_COILS:
        return chip;
    case DEVICE_CONTACTS:
        return wired_set(settings->outputs.inputs, INPUT_COUNT) != 0 ? chip : NULL;
    case DEVICE_PILOT:
        return settings_have_pilot(settings) ? "the control pilot's line" : NULL;
    default:
        break;
    }

    enum can_user user = bus_of_device(device);

    return can_user_bus(settings, user) == user ? can_user_settings(settings, user)->interface : NULL;
}

void device_await(struct controller *controller, enum device device)
{
    struct device_state *state = &controller->devices[device];

    state->is_open = false;
    problem_set(&state->trouble, "%s is being opened", device_name(&controller->at_start, device));
}

void device_take(struct controller *controller, const struct controller_input *input)
{
    struct device_state *state = &controller->devices[input->device];
    const char *name = device_name(&controller->at_start, input->device);
    bool is_open = input->kind == GOT_DEVICE_OPENED;
    struct problem report;

    if (input->kind == GOT_DEVICE_UNAVAILABLE)
        problem_set(&report, "%s", input->text);
    else
        problem_set(&report, "%s %s", name, is_open ? "is open" : "has gone away");

    bool is_new =
        state->is_trouble_reported ? strcmp(report.text, state->trouble.text) != 0 : !is_open;

    if (is_new)
        event_log_note(&controller->events, is_open ? LOG_NOTICE : LOG_WARNING, "device", name,
                       report.text);
    if (is_new || is_open)
        controller->is_step_due = true;
    *state = (struct device_state){is_open, !is_open, report};
}

const char *device_trouble(const struct controller *controller, enum device device)
{
    const struct device_state *state = &controller->devices[device];

    return state->is_open ? NULL : state->trouble.text;
}

const char *device_key(enum device device)
{
    static const char *const keys[DEVICE_FIRST_BUS] = {
        [DEVICE_UNITS] = "units",        [DEVICE_SERVICE_PORT] = "service_port",
        [DEVICE_COILS] = "gpio_outputs", [DEVICE_CONTACTS] = "gpio_inputs",
        [DEVICE_PILOT] = "pilot",
    };

    return device < DEVICE_FIRST_BUS ? keys[device] : can_users[bus_of_device(device)].port_name;
}

void devices_keep(const struct archive *archive, struct controller *controller)
{
    for (enum device device = 0; device < DEVICE_COUNT; device++) {
        const struct archive *group = GROUP(archive, device_key(device));
        struct device_state *state = &controller->devices[device];

        if (!archive_holds(group, state->is_trouble_reported))
            continue;
        KEEP(group, FOR_RUN, state, is_trouble_reported);
        KEEP_TEXT(group, FOR_RUN, "trouble", state->trouble.text);
        DERIVE(group, state->is_open);
    }
}
