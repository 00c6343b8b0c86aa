/* Printing the text of bmsd's results. */
#include "bmsd/ctl/show.h"

#include <ctype.h>
#include <stdio.h>

void print_plain(const char *text)
{
    for (; *text != '\0'; text++)
        putchar(iscntrl((unsigned char)*text) ? '?' : *text);
}
