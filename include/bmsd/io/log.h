/* The daemon's log. A thread writes it, so a stalled reader cannot stall protection. */
#pragma once

#include "bmsd/core/base/text.h"

#include <syslog.h>

bool log_start(struct problem *problem) MUST_CHECK;

/* Under systemd these become the journal fields BMSD_EVENT, BMSD_NAME and BMSD_REC_ERROR. */
struct log_fields {
    char kind[16];
    char name[64];
    int rec_error;
};

/* Never waits. When the reader is too far behind, lines are dropped and counted. */
void log_event(int priority, const struct log_fields *fields, const char *text);

/* Gives the last lines a moment to get out. */
void log_stop(void);
