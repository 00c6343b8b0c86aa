/* What changed in the core, for the log and for `bmsctl events`. */
#pragma once

#include "bmsd/core/faults/faults.h"

enum event_kind {
    EVENT_FAULT_RAISED,
    EVENT_FAULT_CRITICAL, /* raised as critical, or became so */
    EVENT_FAULT_RESTORED, /* a latch from before a restart */
    EVENT_FAULT_CLEARED,
    EVENT_LIMIT_CUT, /* to zero, by a fault that has not tripped and may never */
    EVENT_STATE_CHANGED,
    EVENT_NOTE,
};

struct event {
    enum event_kind kind;

    /* For a fault. */
    enum fault_id fault;
    struct evidence evidence;

    /* For a change of state, or a note; that may be about `evidence.unit`. */
    const char *state;
    const char *reason;
};

/* Has room for every fault and every string changing twice, and for the machine's longest run of
 * transitions. */
struct event_list {
    int count;
    struct event list[2 * FAULT_COUNT + 2 * MAX_UNITS + 16];
};

void events_add(struct event_list *events, const struct event *event);

/* Both texts must be constants. `unit` is 0 where it is about none. */
void events_note(struct event_list *events, const char *subject, int unit, const char *text);

/* Whether it says that `fault` is, or was, active. */
bool event_is_about_fault(const struct event *event);

const char *event_kind_name(enum event_kind kind);

/* The name of the fault, of the new state, or of the direction that was cut. */
const char *event_subject(const struct event *event);

/* One line for a person. */
void event_describe(const struct event *event, char *text, size_t size);

void events_clear(struct event_list *events);
