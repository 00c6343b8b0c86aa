/* Messages for people, built in fixed buffers. */
#pragma once

#include "bmsd/core/base/basics.h"

enum {
    MESSAGE_SIZE = 400
};

/* Why something failed, as a sentence that names the cause and, where there is one, the remedy. */
struct problem {
    char text[MESSAGE_SIZE];
};

/* Fills in the problem. Always returns false, so that a failing function can end with it. */
bool problem_set(struct problem *problem, const char *format, ...) PRINTF_LIKE(2);

/* Like snprintf, for text that may be cut short without harm. */
void text_format(char *text, size_t size, const char *format, ...) PRINTF_LIKE(3);

/* The same, adding to the end of what `text` already holds. */
void text_append(char *text, size_t size, const char *format, ...) PRINTF_LIKE(3);

/* What follows `prefix` in `text`, or NULL if it does not start with it. */
const char *text_after(const char *text, const char *prefix);

/* Reads the whole of `text` as one finite number. */
bool text_to_number(const char *text, double *number) MUST_CHECK;

/* Finds the word that a misspelt one was probably meant to be. Start with `{.typed = word}`. */
struct suggestion {
    const char *typed;
    const char *nearest; /* NULL while no candidate has come close */
    size_t distance;
};

/* Considers a candidate that is spelt `spelling`, and would be suggested as `name`. */
void suggestion_offer(struct suggestion *suggestion, const char *spelling, const char *name);
