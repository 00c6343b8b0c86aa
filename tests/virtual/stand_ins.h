/*
 * The daemon's own code without real time, threads or a journal: these take the place of clock.c,
 * worker.c and log.c at link time. No worker runs until it is told to, so no device is ever opened.
 */
#pragma once

#include "bmsd/daemon/worker.h"

/* The boot clock. The wall clock runs with it, from a day in 2026. */
extern int64_t virtual_now_ms;

/* What would have gone to the journal. */
struct virtual_log {
    const char *subject; /* where set, lines about anything else are not counted */
    int64_t lines;
    int64_t bytes; /* of the messages, with a line feed each */
    char last[2 * MESSAGE_SIZE];
};

extern struct virtual_log virtual_log;

/* Does the worker's job, and reports back. Returns false if it has none. */
bool virtual_worker_finish(struct worker *worker);

/* An empty directory, which is removed at the exit. Each call empties the same one. */
const char *scratch_directory(void);

/* The path of a file in it. The next call overwrites the result. */
const char *scratch_path(const char *name);

/* Makes a file there, and returns its path as scratch_path() does. */
const char *scratch_write(const char *name, const void *bytes, size_t length);
