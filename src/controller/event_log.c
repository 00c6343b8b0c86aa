#include "bmsd/controller/event_log.h"

#include <limits.h>
#include <string.h>

enum {
    REPEATS_WITHIN_MS = 6 * 3600 * 1000
};

enum repetition {
    NEVER_REPEATS,
    REPEATS_BY_PLACE, /* its text holds a value that differs each time */
    REPEATS_BY_TEXT,
};

bool logged_event_is_fault(const struct logged_event *event)
{
    return strcmp(event->fields.kind, event_kind_name(EVENT_FAULT_RAISED)) == 0 ||
           strcmp(event->fields.kind, event_kind_name(EVENT_FAULT_CRITICAL)) == 0;
}

static bool is_repeat_of(const struct logged_event *event, const struct logged_event *earlier,
                         enum repetition repetition)
{
    int64_t since_ms = event->last_ms - earlier->first_ms;

    return repetition != NEVER_REPEATS && since_ms >= 0 && since_ms < REPEATS_WITHIN_MS &&
           strcmp(event->fields.kind, earlier->fields.kind) == 0 &&
           strcmp(event->fields.name, earlier->fields.name) == 0 && event->unit == earlier->unit &&
           (repetition == REPEATS_BY_PLACE || strcmp(event->text, earlier->text) == 0);
}

static void remove_at(struct event_log *log, int index)
{
    log->length--;
    memmove(&log->list[index], &log->list[index + 1],
            (size_t)(log->length - index) * sizeof log->list[0]);
}

/* Puts it at the end, and takes out the one at `replaced`; for -1, the oldest if need be. */
static struct logged_event *append(struct event_log *log, const struct logged_event *event,
                                   int replaced)
{
    if (replaced >= 0)
        remove_at(log, replaced);
    else if (log->length == EVENTS_KEPT)
        remove_at(log, 0);

    log->list[log->length] = *event;
    return &log->list[log->length++];
}

/* A repeat keeps the first one's text and recording, and moves to the end. */
static struct logged_event *add(struct event_log *log, struct logged_event event,
                                enum repetition repetition)
{
    int index = log->length - 1;

    event.first_ms = event.last_ms = log->wall_ms;
    while (index >= 0 && !is_repeat_of(&event, &log->list[index], repetition))
        index--;

    if (index >= 0) {
        int64_t now_ms = event.last_ms;

        event = log->list[index];
        event.last_ms = now_ms;
    }

    *(index >= 0 ? &log->has_repeats : &log->has_news) = true;
    event.count += event.count < INT_MAX ? 1 : 0;
    event.sequence = ++log->last_sequence;
    return append(log, &event, index);
}

static void tell_journal(struct event_log *log, struct journal_line line, const char *text)
{
    text_format(line.text, sizeof line.text, "%s", text);
    journal_add(&log->journal, &line);
}

static struct log_fields fields_of(const char *kind, const char *subject, int rec_error)
{
    struct log_fields fields = {.rec_error = rec_error};

    text_format(fields.kind, sizeof fields.kind, "%s", kind);
    text_format(fields.name, sizeof fields.name, "%s", subject);
    return fields;
}

static int priority_of(const struct event *event)
{
    if (!event_is_about_fault(event) || event->kind == EVENT_FAULT_CLEARED)
        return LOG_NOTICE;
    return fault_table[event->fault].opens ? LOG_ERR : LOG_WARNING;
}

static enum repetition repetition_of(const struct event_log *log, const struct event *event)
{
    if (event->kind == EVENT_STATE_CHANGED)
        return log->is_repeating ? REPEATS_BY_TEXT : NEVER_REPEATS;
    return event->kind == EVENT_NOTE ? REPEATS_BY_TEXT : REPEATS_BY_PLACE;
}

static void take_one(struct event_log *log, const struct core *core, const struct event *event)
{
    const struct fault *fault = &fault_table[event->fault];
    struct logged_event entry = {
        .fields = fields_of(event_kind_name(event->kind), event_subject(event),
                            event_is_about_fault(event) ? fault->rec_error : 0),
        .unit = event->evidence.unit,
        .position = event->evidence.position,
    };

    event_describe(event, entry.text, sizeof entry.text);

    struct logged_event *logged = add(log, entry, repetition_of(log, event));
    bool is_trip = logged_event_is_fault(logged) && fault->opens;

    tell_journal(log,
                 (struct journal_line){priority_of(event), entry.fields, .is_from_core = true,
                                       .count = logged->count},
                 entry.text);
    if (is_trip || event->kind == EVENT_NOTE)
        log->is_repeating = logged->count > 1;
    if (is_trip && logged->count == 1)
        logged->trip = recorder_keep_trip(&log->recorder, core);
}

void event_log_take(struct event_log *log, struct core *core)
{
    for (int index = 0; index < core->events.count; index++)
        take_one(log, core, &core->events.list[index]);
    core_clear_events(core);
    recorder_sample(&log->recorder, core);
}

void event_log_note(struct event_log *log, int priority, const char *kind, const char *subject,
                    const char *text)
{
    struct logged_event entry = {.fields = fields_of(kind, subject, 0)};

    text_format(entry.text, sizeof entry.text, "%s", text);

    /* Each start, and each thing that a person does, stands by itself. */
    bool is_deliberate = strcmp(kind, "command") == 0 || strcmp(kind, "daemon") == 0;
    int count = add(log, entry, is_deliberate ? NEVER_REPEATS : REPEATS_BY_TEXT)->count;

    tell_journal(log, (struct journal_line){priority, entry.fields, .count = count}, text);
    log->is_repeating = log->is_repeating && !is_deliberate;
}

void event_log_tell(struct event_log *log, int priority, const char *kind, const char *subject,
                    const char *text)
{
    tell_journal(log, (struct journal_line){priority, fields_of(kind, subject, 0), .count = 1},
                 text);
}

int event_log_count_since(const struct event_log *log, uint64_t sequence)
{
    int count = 0;

    while (count < log->length && log->list[log->length - 1 - count].sequence > sequence)
        count++;
    return count;
}

/* Where the log has this very event with a lower count, or -1. */
static int find_earlier_count(const struct event_log *log, const struct logged_event *event)
{
    for (int index = log->length - 1; index >= 0; index--) {
        const struct logged_event *earlier = &log->list[index];

        if (earlier->count < event->count && earlier->first_ms == event->first_ms &&
            is_repeat_of(event, earlier, REPEATS_BY_TEXT))
            return index;
    }
    return -1;
}

void event_log_merge(struct event_log *log, const struct event_log *recent)
{
    int first = recent->length - event_log_count_since(recent, log->last_sequence);

    if (recent->last_sequence <= log->last_sequence)
        return;

    for (int index = first; index < recent->length; index++)
        append(log, &recent->list[index], find_earlier_count(log, &recent->list[index]));
    log->last_sequence = recent->last_sequence;
    log->recorder.last_trip = recent->recorder.last_trip;
}

void logged_event_keep(const struct archive *archive, struct logged_event *event)
{
    KEEP(archive, ON_CARD, event, sequence);
    KEEP(archive, ON_CARD, event, first_ms);
    KEEP(archive, ON_CARD, event, last_ms);
    KEEP(archive, ON_CARD, event, count);
    KEEP_TEXT(archive, ON_CARD, "kind", event->fields.kind);
    KEEP_TEXT(archive, ON_CARD, "name", event->fields.name);
    KEEP_AS(archive, ON_CARD, "rec_error", event->fields.rec_error);
    KEEP(archive, ON_CARD, event, unit);
    KEEP(archive, ON_CARD, event, position);
    KEEP(archive, ON_CARD, event, trip);
    KEEP_TEXT(archive, ON_CARD, "message", event->text);
}

void event_log_keep_counts(const struct archive *archive, struct event_log *log)
{
    KEEP(archive, ON_CARD, log, last_sequence);
    KEEP_WITHIN(archive, ON_CARD, &log->recorder, last_trip, 0, LAST_TRIP_NUMBER);
    KEEP_WITHIN(archive, ON_CARD, log, length, 0, EVENTS_KEPT);
}

void event_log_keep(const struct archive *archive, struct event_log *log)
{
    event_log_keep_counts(archive, log);
    KEEP(archive, FOR_RUN, log, is_repeating);
    KEEP(archive, FOR_RUN, log, has_news);
    KEEP(archive, FOR_RUN, log, has_repeats);
    KEEP_AS(archive, FOR_RUN, "recorder_due_ms", log->recorder.due_ms);
    DERIVE(archive, log->wall_ms);
    DERIVE(archive, log->journal);

    /* The hosts keep the recordings as tables. */
    CLAIM(archive, FOR_RUN, log->recorder.recent);
    CLAIM(archive, FOR_RUN, log->recorder.unsaved);
    CLAIM(archive, ON_CARD, log->recorder.trips);

    for (int index = 0; index < log->length; index++) {
        struct logged_event *event = &log->list[index];

        logged_event_keep(ITEM(GROUP(archive, "events"), index), event);
        if (event->sequence > log->last_sequence)
            log->last_sequence = event->sequence;
    }
}
