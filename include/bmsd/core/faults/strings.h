/*
 * Parallel strings that have a contactor each. With `strings.drop_faulty`, a string with a fault of
 * its own takes that fault with it, and the rest carry on. Without it, a string is dropped only
 * when its contactor has lapsed, or when it is too far from the others to be joined to them.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/faults/events.h"

struct dropped_string {
    struct faults faults; /* judged on this string alone */
    int64_t dropped_ms;
    bool is_restored; /* it was dropped before a restart, which must not shorten its time out */
    bool was_apart;   /* it rested too far from the others to be joined to them */
    bool was_cut_off; /* it drifted from the others while connected, as behind a blown fuse */
    struct stopwatch matched; /* fit to rejoin, and at the others' voltage */
};

/* How often a string has been dropped of late. This outlasts its rejoining. */
struct string_record {
    int drops;
    int64_t dropped_ms;
};

/* All zeros has none dropped. */
struct strings {
    unsigned dropped;               /* BIT(address) */
    int64_t dropped_ms;             /* the latest */
    struct stopwatch partly_faulty; /* an older fault is left in only some of the strings */
    struct stopwatch settling;      /* since the battery last had a fault that opens */
    struct dropped_string states[MAX_UNITS];
    struct string_record records[MAX_UNITS];

    /* Of the contactors that are ordered to close. */
    unsigned confirmed;       /* those that their units have confirmed since that order */
    unsigned lapsed;          /* of those, the ones that are confirmed no longer */
    struct stopwatch joining; /* for a while after each order and each first confirmation */
};

struct strings_outcome {
    bool has_changed;  /* the pack must be summed up and judged again */
    bool was_critical; /* an order over RS-485 may be lost, so open the main contactors too */
};

/* Before the faults are judged. `closed` are the contactors that the units confirm just now. */
void strings_follow_contactors(struct strings *strings, unsigned commanded, unsigned closed,
                               const struct settings *settings, int64_t now_ms);

/*
 * After the pack's faults have been judged. Moves faults out of `pack_faults`, and keeps the pack's
 * `recovering` sets.
 */
struct strings_outcome strings_step(struct strings *strings, struct faults *pack_faults,
                                    unsigned recovering[DIRECTION_COUNT],
                                    const struct situation *situation, struct event_list *events);

/* Strings that failed together come back a moment apart. Closing waits for those that will. */
bool strings_are_settling(const struct strings *strings, const struct situation *situation);

/* The seconds for which a dropped string must still stay out of a connected battery. */
double strings_wait_s(const struct strings *strings, int address, int64_t now_ms);

/*
 * strings_matching.c: the widest difference at which any of `joining` may be joined to `strings`,
 * by the inrush that the measured resistances give. It is 0 where they are not known.
 */
double strings_inrush_limit_v(const struct situation *situation, unsigned joining,
                              unsigned strings);

void strings_deadlines(const struct strings *strings, const struct settings *settings,
                       struct wake *wake);

void strings_keep(const struct archive *archive, struct strings *strings,
                  const struct settings *settings);
