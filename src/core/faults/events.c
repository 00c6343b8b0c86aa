#include "bmsd/core/faults/events.h"

void events_add(struct event_list *events, const struct event *event)
{
    if ((size_t)events->count < LENGTH_OF(events->list))
        events->list[events->count++] = *event;
}

void events_note(struct event_list *events, const char *subject, int unit, const char *text)
{
    events_add(events,
               &(struct event){
                   .kind = EVENT_NOTE, .evidence.unit = unit, .state = subject, .reason = text});
}

const char *event_kind_name(enum event_kind kind)
{
    static const char *const names[] = {
        [EVENT_FAULT_RAISED] = "fault",
        [EVENT_FAULT_CRITICAL] = "critical",
        [EVENT_FAULT_RESTORED] = "latched",
        [EVENT_FAULT_CLEARED] = "cleared",
        [EVENT_LIMIT_CUT] = "limit",
        [EVENT_STATE_CHANGED] = "state",
        [EVENT_NOTE] = "note",
    };

    return names[kind];
}

bool event_is_about_fault(const struct event *event)
{
    return event->state == NULL && event->kind != EVENT_LIMIT_CUT;
}

const char *event_subject(const struct event *event)
{
    const struct fault *fault = &fault_table[event->fault];

    if (event->kind == EVENT_LIMIT_CUT)
        return "charge";
    return event->state != NULL ? event->state : fault->name;
}

void event_describe(const struct event *event, char *text, size_t size)
{
    if (event->state != NULL) {
        text_format(text, size, "%s", event->state);
        if (event->evidence.unit != 0)
            text_append(text, size, " (unit %d)", event->evidence.unit);
        text_append(text, size, ": %s", event->reason);
        return;
    }

    const struct fault *fault = &fault_table[event->fault];
    char report[MESSAGE_SIZE];

    text_format(text, size, "%s", event_subject(event));
    if (event->kind == EVENT_LIMIT_CUT)
        text_append(text, size, " cut to 0 A");
    else if (fault->rec_error != 0)
        text_append(text, size, " (error %d)", fault->rec_error);

    if (event->kind != EVENT_FAULT_CLEARED) {
        fault_report(event->fault, &event->evidence, report, sizeof report);
        text_append(text, size, ": %s", report);
    }
}

void events_clear(struct event_list *events)
{
    events->count = 0;
}
