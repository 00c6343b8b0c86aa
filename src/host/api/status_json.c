/* The controller's devices and its events as JSON. */
#include "bmsd/host/api/commands.h"
#include "bmsd/io/json_text.h"
#include "bmsd/version.h"

#include <time.h>

static json_t *serial_port_json(const struct controller *controller, enum device device)
{
    const char *name = device_name(&controller->at_start, device);

    if (name == NULL)
        return json_null();
    return json_pack("{s:o, s:o}", "device", text_json(name), "trouble",
                     text_json(device_trouble(controller, device)));
}

static json_t *unit_bus_json(const struct controller *controller)
{
    struct poller_status status = poller_status(&controller->units.poller);
    json_t *object = serial_port_json(controller, DEVICE_UNITS);

    json_put(object, "replies", json_integer((json_int_t)status.replies));
    json_put(object, "timeouts", json_integer((json_int_t)status.timeouts));
    return object;
}

static json_t *outputs_json(const struct controller *controller)
{
    const struct choice *drivers = setting_find("outputs.driver")->choices;

    return json_pack("{s:s, s:o}", "driver",
                     choice_name(drivers, controller->at_start.outputs.driver), "trouble",
                     text_json(output_link_trouble(controller)));
}

json_t *reload_json(const struct reload *reload)
{
    return json_pack("{s:i, s:b, s:o}", "attempts", reload->attempts, "running",
                     reload->phase != RELOAD_IDLE, "error",
                     text_json(reload->error[0] != '\0' ? reload->error : NULL));
}

json_t *status_json(const struct host *host)
{
    const struct controller *controller = host->controller;
    const struct core *core = &controller->core;
    json_t *status = json_object();

    json_put(status, "version", json_string(BMSD_VERSION));
    put_core(status, core);
    put_machine(status, controller);
    json_put(status, "unit_bus", unit_bus_json(controller));
    json_put(status, "inverter", inverter_json(controller));
    json_put(status, "charger", charger_json(controller));
    json_put(status, "outputs", outputs_json(controller));
    json_put(status, "service_port", serial_port_json(controller, DEVICE_SERVICE_PORT));
    json_put(status, "real_time", json_boolean(host->is_real_time));
    json_put(status, "locked_memory", json_boolean(host->has_locked_memory));
    json_put(status, "ratings", ratings_json(&core->settings));
    json_put(status, "last_event", json_integer((json_int_t)controller->events.last_sequence));
    json_put(status, "reload", reload_json(&controller->reload));
    return status;
}

/* Events */

static json_t *time_json(int64_t wall_ms)
{
    time_t seconds = (time_t)(wall_ms / 1000);
    char text[NAME_SIZE] = "";
    struct tm utc = {0};

    gmtime_r(&seconds, &utc);
    strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", &utc);
    text_append(text, sizeof text, ".%03dZ", (int)(wall_ms % 1000));
    return json_string(text);
}

json_t *events_json(const struct event_log *log)
{
    json_t *events = json_array();

    for (int index = 0; index < log->length; index++) {
        const struct logged_event *event = &log->list[index];
        json_t *object = json_object();

        json_put(object, "sequence", json_integer((json_int_t)event->sequence));
        json_put(object, "time", time_json(event->last_ms));
        json_put(object, "first_time", time_json(event->first_ms));
        json_put(object, "count", json_integer(event->count));
        json_put(object, "kind", json_string(event->fields.kind));
        json_put(object, "name", text_json(event->fields.name));
        json_put(object, "rec_error", positive_or_null(event->fields.rec_error));
        json_put(object, "unit", positive_or_null(event->unit));
        json_put(
            object, "trip",
            positive_or_null(recorder_find(&log->recorder, event->trip) != NULL ? event->trip : 0));
        json_put(object, "message", text_json(event->text));
        json_array_append_new(events, object);
    }
    return json_pack("{s:o}", "events", events);
}
