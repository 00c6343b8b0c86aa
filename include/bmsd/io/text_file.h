/* Text files as people's editors save them. */
#pragma once

#include "bmsd/core/base/text.h"

enum {
    MAX_TEXT_FILE_SIZE = 256 * 1024
};

/*
 * Reads UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark and with any kind of line
 * end. Returns UTF-8 in which every line ends with LF, for the caller to free, or NULL.
 */
char *text_file_read(const char *path, struct problem *problem) MUST_CHECK;

/* The same, with another limit than MAX_TEXT_FILE_SIZE. */
char *text_file_read_up_to(const char *path, size_t limit, struct problem *problem) MUST_CHECK;
