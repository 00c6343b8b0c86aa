#include "bmsd/bridge/trouble.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void say(const char *format, ...)
{
    char line[2 * MESSAGE_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s\n", line);
}

void trouble_set(struct trouble *trouble, const char *part, const char *text)
{
    struct trouble next;

    text_format(next.text, sizeof next.text, "%s", text != NULL ? text : "");

    pthread_mutex_lock(&lock);
    bool has_changed = strcmp(trouble->text, next.text) != 0;
    *trouble = next;
    pthread_mutex_unlock(&lock);

    if (has_changed)
        say("%s: %s", part, text != NULL ? text : "all is well");
}

bool trouble_get(const struct trouble *trouble, struct problem *problem)
{
    pthread_mutex_lock(&lock);
    bool is_troubled = trouble->text[0] != '\0';
    if (is_troubled)
        problem_set(problem, "%s", trouble->text);
    pthread_mutex_unlock(&lock);
    return is_troubled;
}
