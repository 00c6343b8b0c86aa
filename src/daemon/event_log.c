#include "bmsd/daemon/event_log.h"

#include "bmsd/io/clock.h"
#include "bmsd/io/log.h"

static struct logged_event *add(struct event_log *log, const char *kind, const char *subject)
{
    struct logged_event *event = &log->ring[log->count % EVENTS_KEPT];

    *event = (struct logged_event){
        .sequence = ++log->count,
        .wall_ms = clock_wall_ms(),
        .kind = kind,
        .subject = subject,
    };
    return event;
}

static int priority_of(const struct event *event)
{
    if (!event_is_about_fault(event) || event->kind == EVENT_FAULT_CLEARED)
        return LOG_NOTICE;
    return fault_table[event->fault].opens ? LOG_ERR : LOG_WARNING;
}

void event_log_take(struct event_log *log, struct event_list *events)
{
    for (int index = 0; index < events->count; index++) {
        const struct event *event = &events->list[index];
        struct logged_event *logged = add(log, event_kind_name(event->kind), event_subject(event));

        if (event_is_about_fault(event))
            logged->rec_error = fault_table[event->fault].rec_error;
        event_describe(event, logged->text, sizeof logged->text);
        log_line(priority_of(event), "%s %s", logged->kind, logged->text);
    }
    events->count = 0;
}

void event_log_note(struct event_log *log, int priority, const char *kind, const char *subject,
                    const char *text)
{
    struct logged_event *logged = add(log, kind, subject);

    text_format(logged->text, sizeof logged->text, "%s", text);
    log_line(priority, "%s", text);
}

size_t event_log_length(const struct event_log *log)
{
    return log->count < EVENTS_KEPT ? (size_t)log->count : EVENTS_KEPT;
}

const struct logged_event *event_log_at(const struct event_log *log, size_t index)
{
    return &log->ring[(log->count - event_log_length(log) + index) % EVENTS_KEPT];
}
