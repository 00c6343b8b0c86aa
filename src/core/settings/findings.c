/* Collects what is wrong with a set of settings. */
#include "bmsd/core/settings/settings.h"

#include <stdarg.h>
#include <stdio.h>

__attribute__((format(printf, 3, 0))) static void
add(struct findings *findings, const struct finding *about, const char *format, va_list arguments)
{
    if (about->is_error)
        findings->errors++;
    if (findings->count == MAX_FINDINGS)
        return;

    /* Errors come first, since they are why a file is refused. */
    struct finding *finding = &findings->list[findings->count++];

    for (; about->is_error && finding > findings->list && !finding[-1].is_error; finding--)
        *finding = finding[-1];

    *finding = *about;
    vsnprintf(finding->text, sizeof finding->text, format, arguments);
}

void findings_error(struct findings *findings, const char *key, const char *other_key,
                    const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    add(findings, &(struct finding){.is_error = true, .key = key, .other_key = other_key}, format,
        arguments);
    va_end(arguments);
}

void findings_warning(struct findings *findings, const char *key, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    add(findings, &(struct finding){.key = key}, format, arguments);
    va_end(arguments);
}
