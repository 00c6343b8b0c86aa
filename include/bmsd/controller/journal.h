/* The lines that wait to be written to the system's log. All zeros is empty. */
#pragma once

#include "bmsd/core/base/text.h"

#include <syslog.h>

/* Under systemd these become the journal fields BMSD_EVENT, BMSD_NAME and BMSD_REC_ERROR. */
struct log_fields {
    char kind[16];
    char name[64];
    int rec_error;
};

struct journal_line {
    int priority;
    struct log_fields fields;
    bool is_from_core;
    int count; /* how often this event has come within hours */
    char text[MESSAGE_SIZE];
};

/* The host empties it after each input. What one input adds beyond this is only in the event log.
 */
struct journal {
    int count;
    int taken;
    struct journal_line lines[48];
};

void journal_add(struct journal *journal, const struct journal_line *line);

/* The oldest line, or NULL. */
const struct journal_line *journal_take(struct journal *journal);

/*
 * The text for the system's log. Returns false for a repeat that is to be left out: the log is on
 * the storage card, and a fault that flaps all day would put megabytes there. From the tenth time,
 * only the 10th, the 100th and so on are written.
 */
bool journal_line_format(const struct journal_line *line, char *text, size_t size) MUST_CHECK;
