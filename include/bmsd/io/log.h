/* The daemon's log. A thread writes it, so a stalled reader cannot stall protection. */
#pragma once

#include "bmsd/controller/journal.h"

bool log_start(struct problem *problem) MUST_CHECK;

/* Never waits. When the reader is too far behind, lines are dropped and counted. */
void log_event(int priority, const struct log_fields *fields, const char *text);

/* Gives the last lines a moment to get out. */
void log_stop(void);
