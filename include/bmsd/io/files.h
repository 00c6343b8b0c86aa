/* Whole small files. These block, so bmsd calls them at the start or on a worker. */
#pragma once

#include "bmsd/core/base/text.h"

/* Like problem_set(), with the text for errno after a colon. */
bool problem_from_errno(struct problem *problem, const char *format, ...) PRINTF_LIKE(2);

/* Closes `fd` and returns -1, for the way out of a function that opens one. */
int close_and_fail(int fd);

/*
 * Reads a file of less than `size` bytes and puts a NUL after it. A failure leaves errno set.
 */
bool file_read(const char *path, char *buffer, size_t size, size_t *length,
               struct problem *problem) MUST_CHECK;

/* The first line of a small file, such as one in sysfs, without its line feed. */
bool file_read_line(const char *path, char *line, size_t size) MUST_CHECK;

/* Returns false once the deadline, by clock_now_ms(), has passed. */
bool wait_readable(int fd, int64_t deadline_ms) MUST_CHECK;

/* Writes all of it, or fails with errno set. */
bool file_write_text(int fd, const char *text);

/* After a power cut at any moment, the file holds either all of the old text or all of the new. */
bool file_replace(const char *directory, const char *name, const char *text,
                  struct problem *problem);

/* Makes a directory and those above it, where they are missing. */
bool directory_make(const char *path, struct problem *problem) MUST_CHECK;

/* Gives a file a second name, ending in ".damaged", under which it outlives being replaced. */
bool file_keep_aside(const char *path);
