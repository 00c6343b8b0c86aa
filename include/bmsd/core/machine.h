/* The engine that runs a master state machine. A machine itself is nothing but two tables. */
#pragma once

#include "bmsd/core/events.h"

/* What a transition can wait for. A set of signals is a sum of these. */
enum signal {
    SIGNAL_ENABLED = BIT(0),         /* nobody has asked bmsd to stop */
    SIGNAL_SCANNED = BIT(1),         /* the scan is over and every unit has been read */
    SIGNAL_FAULT = BIT(2),           /* a fault that opens is active */
    SIGNAL_MAY_PRECHARGE = BIT(3),   /* the interlock would grant it */
    SIGNAL_PRECHARGED = BIT(4),      /* the precharge is complete */
    SIGNAL_FEEDBACK_AGREES = BIT(5), /* true where there is no feedback */
    SIGNAL_ALL_OPEN = BIT(6),        /* as commanded by the interlock */
    SIGNAL_SWITCHED_OFF = BIT(7),    /* by the remote input */
};

struct machine_state {
    const char *name;
    unsigned proposes; /* contactors */
};

/* The first row that matches is taken. */
struct transition {
    unsigned from; /* BIT(state) for each state that it leaves */
    int to;
    unsigned with;    /* signals that must all be set */
    unsigned without; /* signals that must all be clear */
    int after_ms;     /* in the state */
    const char *reason;
};

/* A machine starts in state 0. */
struct machine_table {
    const struct machine_state *states;
    size_t state_count;
    const struct transition *transitions;
    size_t transition_count;
};

extern const struct machine_table rec_machine;

struct machine {
    enum machine_id id;
    int state;
    int64_t entered_ms;
};

void machine_init(struct machine *machine, enum machine_id id, int64_t now_ms);

/* Takes at most one transition, with an event. Returns whether it did. */
bool machine_advance(struct machine *machine, unsigned signals, int64_t now_ms,
                     struct event_list *events);

/* For taking over from another bmsd. Returns false if the machine has no such state. */
bool machine_set_state(struct machine *machine, const char *name) MUST_CHECK;

const struct machine_state *machine_state(const struct machine *machine);
