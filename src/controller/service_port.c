#include "bmsd/controller/controller.h"

static bool apply(void *owner, const struct changes *changes)
{
    const struct controller_command change = {COMMAND_CHANGE, .changes = changes,
                                              .source = "the service port"};
    struct controller *controller = owner;
    struct problem problem;

    if (controller_command(controller, &change, &problem))
        return true;

    /* The client hears only ERROR1, so the reason goes where the owner can find it. */
    event_log_note(&controller->events, LOG_NOTICE, "refused", "service port", problem.text);
    return false;
}

void service_port_start(struct controller *controller)
{
    controller->service_port.service = (struct rec_service){
        .core = &controller->core,
        .stored = &controller->tuning.stored,
        .owner = controller,
        .apply = apply,
    };
}

static void list_errors(struct controller *controller)
{
    struct rec_service *service = &controller->service_port.service;
    const struct event_log *log = &controller->events;
    const struct logged_event *latest[REC_LOGGED_ERRORS];
    int count = 0;

    for (int index = log->length - 1; index >= 0 && count < REC_LOGGED_ERRORS; index--) {
        if (logged_event_is_fault(&log->list[index]) && log->list[index].fields.rec_error != 0)
            latest[count++] = &log->list[index];
    }

    service->error_count = count;
    for (int index = 0; index < count; index++) {
        const struct logged_event *event = latest[count - 1 - index];

        service->errors[index] =
            (struct logged_error){event->fields.rec_error, event->unit, event->position,
                                  controller->host.local_s(event->last_ms)};
    }
}

void service_port_take(struct controller *controller, uint8_t byte)
{
    struct service_port *link = &controller->service_port;
    struct rec_frame request;

    if (!rec_receive(&link->receiver, byte, &request))
        return;

    link->service.local_s = controller->host.local_s(controller->events.wall_ms);
    list_errors(controller);
    link->reply_length = rec_service_answer(&link->service, &request, link->reply);
}

bool service_port_next(struct controller *controller, struct effect *effect)
{
    struct service_port *link = &controller->service_port;

    if (link->reply_length == 0)
        return false;

    *effect = (struct effect){EFFECT_SEND_BYTES, DEVICE_SERVICE_PORT, link->reply_length,
                              .bytes = link->reply};
    link->reply_length = 0;
    return true;
}

void service_port_keep(const struct archive *archive, struct service_port *link)
{
    rec_receiver_keep(GROUP(archive, "receiver"), &link->receiver);
    rec_service_keep(archive, &link->service);
    DERIVE(archive, link->reply_length);
    DERIVE(archive, link->reply);
}
