/*
 * The latest events, for `bmsctl events`. They also go to the journal.
 *
 * A repeat within hours takes the place of the first and is counted, so that a flapping fault can
 * neither push the rest out nor wear the storage card.
 */
#pragma once

#include "bmsd/controller/journal.h"
#include "bmsd/controller/recorder.h"
#include "bmsd/core/base/keep.h"

enum {
    EVENTS_KEPT = 200
};

struct logged_event {
    uint64_t sequence; /* orders events even where the wall clock jumps */
    int64_t first_ms;  /* by the wall clock */
    int64_t last_ms;
    int count;

    struct log_fields fields;
    int unit;
    int position;
    int trip; /* the number of its recording, or 0 */
    char text[MESSAGE_SIZE];
};

/* All zeros is empty. */
struct event_log {
    int64_t wall_ms; /* the time that new events get */
    struct journal journal;

    int length;
    struct logged_event list[EVENTS_KEPT]; /* oldest first */
    uint64_t last_sequence;
    bool is_repeating; /* the last fault was a repeat, so what follows from it is one too */
    struct recorder recorder;

    /* Since it was last saved. */
    bool has_news;
    bool has_repeats;
};

/* After each step: records the readings, and empties the core's list into the log. */
void event_log_take(struct event_log *log, struct core *core);

/* An event of the controller's own. */
void event_log_note(struct event_log *log, int priority, const char *kind, const char *subject,
                    const char *text);

/* The same for the journal alone, where it is too late to save an event. */
void event_log_tell(struct event_log *log, int priority, const char *kind, const char *subject,
                    const char *text);

/* Whether it is a fault being raised. */
bool logged_event_is_fault(const struct logged_event *event);

/* How many events have come or been repeated since that sequence number. They are the last. */
int event_log_count_since(const struct event_log *log, uint64_t sequence);

/* Brings a log up to date with the last events of a later copy of it. */
void event_log_merge(struct event_log *log, const struct event_log *recent);

/* For the snapshot and for the files. The first two are parts of the third. */
void logged_event_keep(const struct archive *archive, struct logged_event *event);
void event_log_keep_counts(const struct archive *archive, struct event_log *log);
void event_log_keep(const struct archive *archive, struct event_log *log);
