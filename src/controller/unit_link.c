#include "bmsd/controller/controller.h"

#include <string.h>

void unit_link_start(struct controller *controller)
{
    poller_init(&controller->units.poller, &controller->at_start, controller->now_ms);
}

/* A unit is asked more often than it measures, so most replies need no step of their own. */
static void record(struct controller *controller, const struct unit_reply *reply)
{
    for (int index = 0; index < reply->count; index++) {
        const struct reading *reading = &reply->readings[index];

        if (!pack_has_heard_twice(&controller->core.pack, reading) ||
            controller_step_is_old(controller))
            controller->is_step_due = true;
        if (core_record(&controller->core, reading, controller->now_ms))
            poller_repeat(&controller->units.poller, reading);
    }
}

/* A time-out, or a reply without a reading, can still tell the core something. */
static bool has_news_for_core(const struct controller *controller)
{
    const struct core_inputs *told = &controller->core.inputs;
    struct poller_status status = poller_status(&controller->units.poller);

    return status.roll_call.present != told->roll_call.present ||
           status.roll_call.finished != told->roll_call.finished ||
           status.strings_closed != told->strings_closed;
}

void unit_link_take(struct controller *controller, const struct controller_input *input)
{
    struct unit_link *link = &controller->units;
    int64_t now_ms = controller->now_ms;
    struct unit_reply reply;

    if (input->kind == GOT_REGISTERS) {
        poller_take_registers(&link->poller, input->registers, now_ms, &reply);
        record(controller, &reply);
    } else if (input->kind == GOT_UNIT_BYTES) {
        for (size_t index = 0; index < input->length; index++) {
            poller_take_byte(&link->poller, input->bytes[index], now_ms, &reply);
            record(controller, &reply);
        }
    } else if (now_ms < link->due_ms) {
        return;
    }

    poller_watch(&link->poller, now_ms);
    link->due_ms = now_ms;
    controller->is_step_due = controller->is_step_due || has_news_for_core(controller);
}

void unit_link_follow(struct controller *controller)
{
    struct unit_link *link = &controller->units;
    bool was_unpowered = link->is_unpowered;

    link->is_unpowered = !core_units_are_up(&controller->core);
    if (was_unpowered && !link->is_unpowered)
        poller_scan_again(&link->poller, controller->now_ms);

    poller_follow(&link->poller, &controller->core);
    link->due_ms = controller->now_ms;
}

void unit_link_note_change(struct controller *controller, const char *key)
{
    const struct housekeeping *housekeeping = &controller->core.housekeeping;
    struct poller *poller = &controller->units.poller;

    if (!controller->core.settings.units.control)
        return;

    if (strcmp(key, "counters.clock_offset_s") == 0)
        poller_set_clocks(poller, controller->host.local_s(controller->events.wall_ms) +
                                      (int64_t)housekeeping->clock_offset_s);
    else if (strcmp(key, "counters.clear_events") == 0)
        poller_clear_logs(poller, housekeeping->clears_log);
}

void unit_link_pause(struct controller *controller, bool is_paused)
{
    controller->units.is_paused = is_paused;
    controller->units.due_ms = controller->now_ms;
}

/* Bytes for a port that is known to be missing simply time out, so that the scan still ends. */
static bool may_ask(const struct controller *controller)
{
    const struct device_state *port = &controller->devices[DEVICE_UNITS];

    if (controller->units.is_paused || controller->units.is_unpowered)
        return false;
    return port->is_open ||
           (port->is_trouble_reported && !poller_reads_registers(&controller->at_start));
}

bool unit_link_next(struct controller *controller, struct effect *effect)
{
    struct unit_link *link = &controller->units;
    struct unit_request *request = &link->request;

    if (controller->now_ms < link->due_ms)
        return false;

    /* A request times out only in unit_link_take(), once the host has read what has come. */
    bool is_asking = poller_status(&link->poller).is_asking;

    if (is_asking || !may_ask(controller)) {
        link->due_ms = is_asking ? poller_wake_ms(&link->poller) : FAR_AHEAD_MS;
        return false;
    }

    bool has_request = poller_request(&link->poller, controller->now_ms, request);

    link->due_ms = poller_wake_ms(&link->poller);
    if (!has_request)
        return false;

    if (request->is_modbus_read)
        *effect = (struct effect){EFFECT_READ_REGISTERS, DEVICE_UNITS, .read = &request->read};
    else
        *effect = (struct effect){EFFECT_SEND_BYTES, DEVICE_UNITS, request->length,
                                  .bytes = request->bytes};
    return controller->devices[DEVICE_UNITS].is_open;
}

void unit_link_keep(const struct archive *archive, struct unit_link *link)
{
    poller_keep(archive, &link->poller);
    KEEP_AS(archive, FOR_RUN, "are_units_unpowered", link->is_unpowered);
    DERIVE(archive, link->request);
    DERIVE(archive, link->due_ms);
    DERIVE(archive, link->is_paused);
}
