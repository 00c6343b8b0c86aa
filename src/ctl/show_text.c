/* Printing the text of bmsd's results. */
#include "bmsd/ctl/show.h"

#include <ctype.h>
#include <stdio.h>

void print_plain(const char *text)
{
    for (; *text != '\0'; text++)
        putchar(iscntrl((unsigned char)*text) ? '?' : *text);
}

void print_names(const char *label, const json_t *names)
{
    for (size_t index = 0; index < json_array_size(names); index++) {
        fputs(index == 0 ? label : ", ", stdout);
        print_plain(json_string_value(json_array_get(names, index)));
    }
}
