#include "bmsd/daemon/event_log.h"

#include "bmsd/io/clock.h"

static struct logged_event *add(struct event_log *log, const char *kind, const char *subject)
{
    struct logged_event *event = &log->ring[log->count % EVENTS_KEPT];

    *event = (struct logged_event){
        .sequence = ++log->count,
        .wall_ms = clock_wall_ms(),
    };
    text_format(event->fields.kind, sizeof event->fields.kind, "%s", kind);
    text_format(event->fields.name, sizeof event->fields.name, "%s", subject);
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
    char line[NAME_SIZE + MESSAGE_SIZE];

    for (int index = 0; index < events->count; index++) {
        const struct event *event = &events->list[index];
        struct logged_event *logged = add(log, event_kind_name(event->kind), event_subject(event));

        if (event_is_about_fault(event))
            logged->fields.rec_error = fault_table[event->fault].rec_error;
        event_describe(event, logged->text, sizeof logged->text);
        text_format(line, sizeof line, "%s %s", logged->fields.kind, logged->text);
        log_event(priority_of(event), &logged->fields, line);
    }
    events->count = 0;
}

void event_log_note(struct event_log *log, int priority, const char *kind, const char *subject,
                    const char *text)
{
    struct logged_event *logged = add(log, kind, subject);

    text_format(logged->text, sizeof logged->text, "%s", text);
    log_event(priority, &logged->fields, text);
}

size_t event_log_length(const struct event_log *log)
{
    return log->count < EVENTS_KEPT ? (size_t)log->count : EVENTS_KEPT;
}

static size_t place_of(const struct event_log *log, size_t index)
{
    return (size_t)((log->count - event_log_length(log) + index) % EVENTS_KEPT);
}

const struct logged_event *event_log_at(const struct event_log *log, size_t index)
{
    return &log->ring[place_of(log, index)];
}

struct logged_event *event_log_slot(struct event_log *log, size_t index)
{
    return &log->ring[place_of(log, index)];
}
