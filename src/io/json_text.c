#include "bmsd/io/json_text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

json_t *text_json(const char *text)
{
    if (text == NULL)
        return json_null();

    json_t *string = json_string(text);
    char *plain = string == NULL ? strdup(text) : NULL;

    if (plain == NULL)
        return string;

    for (char *letter = plain; *letter != '\0'; letter++) {
        if (!isascii((unsigned char)*letter))
            *letter = '?';
    }
    string = json_string(plain);
    free(plain);
    return string;
}
