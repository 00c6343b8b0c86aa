/* What is wrong with one part of the bridge, for the log and for other threads. */
#pragma once

#include "bmsd/core/base/text.h"

#include <pthread.h>

/* All zeros is well. */
struct trouble {
    char text[MESSAGE_SIZE];
};

/* One line on standard error. */
void say(const char *format, ...) PRINTF_LIKE(1);

/* NULL says that all is well again. Only a change is logged, under the name `part`. */
void trouble_set(struct trouble *trouble, const char *part, const char *text);

/* Returns whether there is any, and then fills in the problem. */
bool trouble_get(const struct trouble *trouble, struct problem *problem);
