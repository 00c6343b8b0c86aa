/*
 * Parallel strings that have a contactor each. With `strings.drop_faulty`, a string with a fault of
 * its own takes that fault with it, and the rest carry on.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/faults/events.h"

struct dropped_string {
    struct faults faults; /* judged on this string alone */
    int64_t dropped_ms;
    bool is_restored; /* it was dropped before a restart, which must not shorten its time out */
    struct stopwatch matched; /* healthy, and at the others' voltage */
};

/* All zeros has none dropped. */
struct strings {
    unsigned dropped;               /* BIT(address) */
    int64_t dropped_ms;             /* the latest */
    struct stopwatch partly_faulty; /* an older fault is left in only some of the strings */
    struct stopwatch settling;      /* since the battery last had a fault that opens */
    struct dropped_string states[MAX_UNITS];
};

struct strings_outcome {
    bool has_changed;  /* the pack must be summed up and judged again */
    bool was_critical; /* an order over RS-485 may be lost, so open the main contactors too */
};

/* After the pack's faults have been judged. Moves faults out of `pack_faults`. */
struct strings_outcome strings_step(struct strings *strings, struct faults *pack_faults,
                                    const struct situation *situation, struct event_list *events);

/* Strings that failed together come back a moment apart. Closing waits for those that will. */
bool strings_are_settling(const struct strings *strings, const struct situation *situation);

void strings_deadlines(const struct strings *strings, const struct settings *settings,
                       struct wake *wake);

void strings_keep(const struct archive *archive, struct strings *strings,
                  const struct settings *settings);
