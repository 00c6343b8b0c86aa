/* The lines of the stored state that hold what has been learned of the cells. */
#pragma once

#include "bmsd/core/core.h"

enum {
    /* With 12 strings, and every number as long as it can be. */
    LEARNING_TEXT_SIZE = 20 * 1024
};

void state_learning_append(const struct core_memory *memory, char *text, size_t size);

/* Reads one such line, and moves past it only if it is good. */
bool state_learning_take(const char **cursor, struct core_memory *memory) MUST_CHECK;
