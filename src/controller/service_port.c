#include "bmsd/controller/service_port.h"

#include "bmsd/daemon/daemon.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/devices/serial.h"

enum {
    /* A few requests at most, so that a flood cannot keep the loop from the rest. */
    MOST_BYTES_PER_WAKE = 64
};

static int open_port(void *owner, struct problem *problem)
{
    const struct settings *settings = &((const struct service_port *)owner)->daemon->at_start;

    return serial_open(settings->service_port.device, settings->service_port.baud, false, problem);
}

static bool apply(void *owner, const struct changes *changes)
{
    struct daemon *daemon = ((struct service_port *)owner)->daemon;
    struct problem problem;

    if (daemon_change(daemon, changes, false, "the service port", &problem))
        return true;

    /* The client hears only ERROR1, so the reason goes where the owner can find it. */
    event_log_note(&daemon->events, LOG_NOTICE, "refused", "service port", problem.text);
    return false;
}

static void list_errors(struct rec_service *service, const struct event_log *log)
{
    const struct logged_event *latest[REC_LOGGED_ERRORS];
    int count = 0;

    for (int index = log->length - 1; index >= 0 && count < REC_LOGGED_ERRORS; index--) {
        if (logged_event_is_fault(&log->list[index]) && log->list[index].fields.rec_error != 0)
            latest[count++] = &log->list[index];
    }

    service->error_count = count;
    for (int index = 0; index < count; index++) {
        const struct logged_event *event = latest[count - 1 - index];

        service->errors[index] = (struct logged_error){
            event->fields.rec_error, event->unit, event->position, clock_local_s(event->last_ms)};
    }
}

static void answer(struct service_port *link, const struct rec_frame *request)
{
    uint8_t reply[REC_LONGEST_REPLY];

    link->service.local_s = clock_local_s(clock_wall_ms());
    list_errors(&link->service, &link->daemon->events);

    size_t length = rec_service_answer(&link->service, request, reply);

    if (length > 0 && serial_send(link->port.fd, reply, length) == SEND_GONE)
        port_lost(&link->port);
}

static void read_port(void *owner)
{
    struct service_port *link = owner;
    uint8_t bytes[MOST_BYTES_PER_WAKE];
    ssize_t length = serial_read(link->port.fd, bytes, sizeof bytes);
    struct rec_frame request;

    if (length < 0)
        port_lost(&link->port);

    for (ssize_t index = 0; index < length && link->port.fd >= 0; index++) {
        if (rec_receive(&link->receiver, bytes[index], &request))
            answer(link, &request);
    }
}

bool service_port_start(struct service_port *link, struct daemon *daemon, struct problem *problem)
{
    if (daemon->at_start.service_port.device[0] == '\0')
        return true;

    link->daemon = daemon;
    link->service = (struct rec_service){
        .core = &daemon->core,
        .stored = &daemon->tuning.stored,
        .owner = link,
        .apply = apply,
    };
    link->port = (struct port){
        .name = daemon->at_start.service_port.device,
        .events = &daemon->events,
        .owner = link,
        .open = open_port,
        .readable = read_port,
    };

    /* This loads the time zone now, and not on the loop. */
    clock_local_s(0);
    return port_start(&link->port, problem);
}
