/* This process, and running others. */
#pragma once

#include "bmsd/core/base/text.h"

/* Each returns whether it was granted. Threads started afterwards have the same priority. */
bool process_become_real_time(void);
bool process_lock_memory(void);

/* Returns a descriptor, closed on exec, for a file in memory that holds `text`; or -1. */
int memory_file(const char *text, struct problem *problem) MUST_CHECK;

/*
 * Runs a program at ordinary priority with `input_fd` as its standard input, and waits for it.
 * Returns whether it exited with 0 in time. `output` has what it printed, or why it did not run.
 */
bool process_run(const char *const arguments[], int input_fd, int timeout_s, char *output,
                 size_t size) MUST_CHECK;

/* Becomes that program, with `input_fd` as its standard input. Returns only if that fails. */
void process_replace(const char *const arguments[], int input_fd, struct problem *problem);
