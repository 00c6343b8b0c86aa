/* Reading bmsd's results, and printing their text. */
#include "bmsd/ctl/show.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>

double field_number(const json_t *object, const char *key)
{
    const json_t *field = json_object_get(object, key);

    return json_is_number(field) ? json_number_value(field) : NAN;
}

const char *field_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text != NULL ? text : "";
}

bool field_is_true(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

void print_plain(const char *text)
{
    for (; *text != '\0'; text++)
        putchar(iscntrl((unsigned char)*text) ? '?' : *text);
}
