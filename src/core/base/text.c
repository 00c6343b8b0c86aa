#include "bmsd/core/base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_WORD = 63
};

/* Ends UTF-8 that was cut at `length` before its last character, if that is no longer whole. */
static void drop_broken_character(char *text, size_t length)
{
    for (size_t bytes = 1; bytes <= 3 && bytes <= length; bytes++) {
        unsigned byte = (unsigned char)text[length - bytes];
        size_t needed = 1U + (byte >= 0xC0) + (byte >= 0xE0) + (byte >= 0xF0);

        if (needed > bytes)
            text[length - bytes] = '\0';
        if ((byte & 0xC0U) != 0x80)
            return;
    }
}

__attribute__((format(printf, 3, 0))) static void format_list(char *text, size_t size,
                                                              const char *format, va_list arguments)
{
    if ((size_t)vsnprintf(text, size, format, arguments) >= size && size > 0)
        drop_broken_character(text, strlen(text));
}

bool problem_set(struct problem *problem, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    format_list(problem->text, sizeof problem->text, format, arguments);
    va_end(arguments);
    return false;
}

void text_format(char *text, size_t size, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    format_list(text, size, format, arguments);
    va_end(arguments);
}

void text_append(char *text, size_t size, const char *format, ...)
{
    size_t length = strlen(text);
    va_list arguments;

    va_start(arguments, format);
    format_list(text + length, size - length, format, arguments);
    va_end(arguments);
}

const char *text_after(const char *text, const char *prefix)
{
    size_t length = strlen(prefix);

    return strncmp(text, prefix, length) == 0 ? text + length : NULL;
}

bool text_to_number(const char *text, double *number)
{
    char *end = NULL;

    *number = strtod(text, &end);
    return end != text && *end == '\0' && isfinite(*number);
}

static size_t smaller(size_t first, size_t second)
{
    return first < second ? first : second;
}

/* Levenshtein distance, ignoring case. `second` has at most LONGEST_WORD characters. */
static size_t edit_distance(const char *first, const char *second)
{
    size_t length = strlen(second);
    size_t row[LONGEST_WORD + 1] = {0};

    for (size_t column = 0; column <= length; column++)
        row[column] = column;

    for (const char *letter = first; *letter != '\0'; letter++) {
        size_t diagonal = row[0]++;

        for (size_t column = 1; column <= length; column++) {
            bool same =
                tolower((unsigned char)*letter) == tolower((unsigned char)second[column - 1]);
            size_t replaced = diagonal + (same ? 0 : 1);

            diagonal = row[column];
            row[column] = smaller(replaced, smaller(row[column], row[column - 1]) + 1);
        }
    }
    return row[length];
}

void suggestion_offer(struct suggestion *suggestion, const char *spelling, const char *name)
{
    size_t length = strlen(spelling);

    if (length > LONGEST_WORD)
        return;

    /* A name cut short is nearer than its many missing letters suggest. */
    bool is_start =
        strlen(suggestion->typed) > 2 && text_after(spelling, suggestion->typed) != NULL;
    size_t distance = edit_distance(suggestion->typed, spelling);

    if (is_start)
        distance = smaller(distance, 1);

    size_t longer = length > strlen(suggestion->typed) ? length : strlen(suggestion->typed);
    bool is_close = distance <= (longer + 1) / 2;

    if (is_close && (suggestion->nearest == NULL || distance < suggestion->distance)) {
        suggestion->nearest = name;
        suggestion->distance = distance;
    }
}
