/* The latest events, kept in memory for `bmsctl events`. Each also goes to the log. */
#pragma once

#include "bmsd/core/events.h"
#include "bmsd/io/log.h"

enum {
    EVENTS_KEPT = 200
};

struct logged_event {
    uint64_t sequence; /* orders events even where the wall clock jumps */
    int64_t wall_ms;
    struct log_fields fields;
    char text[MESSAGE_SIZE];
};

/* All zeros is empty. */
struct event_log {
    uint64_t count;
    struct logged_event ring[EVENTS_KEPT];
};

/* Empties the core's list into the log. */
void event_log_take(struct event_log *log, struct event_list *events);

/* An event of the daemon's own. */
void event_log_note(struct event_log *log, int priority, const char *kind, const char *subject,
                    const char *text);

/* The number of events kept, and one of them; 0 is the oldest. */
size_t event_log_length(const struct event_log *log);
const struct logged_event *event_log_at(const struct event_log *log, size_t index);
struct logged_event *event_log_slot(struct event_log *log, size_t index);
