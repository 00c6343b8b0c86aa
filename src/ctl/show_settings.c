#include "bmsd/ctl/show.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* As it would be written in the file. */
static void format_value(const json_t *value, const char *unit, char *text, size_t size)
{
    char *json = json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(10));

    if (json_is_null(value) || json == NULL)
        text_format(text, size, "none");
    else if (json_is_number(value))
        text_format(text, size, "%.10g%s%s", json_number_value(value), unit[0] != '\0' ? " " : "",
                    unit);
    else
        text_format(text, size, "%s", json);
    free(json);
}

static void show_setting(const json_t *setting)
{
    const char *unit = field_text(setting, "unit");
    const char *origin = field_text(setting, "origin");
    const json_t *after_restart = json_object_get(setting, "after_restart");
    char text[MESSAGE_SIZE];

    /* The degree sign takes two bytes and one column. */
    format_value(json_object_get(setting, "value"), unit, text, sizeof text);
    printf("%-32s %-4s  %-*s  %s", field_text(setting, "key"),
           field_text(setting, "rec_instruction"), strstr(text, "°") != NULL ? 19 : 18, text,
           origin);

    if (strcmp(origin, "run time") == 0) {
        format_value(json_object_get(setting, "file_value"), unit, text, sizeof text);
        printf(", in place of %s", text);
    }
    if (!json_is_null(after_restart)) {
        format_value(after_restart, unit, text, sizeof text);
        printf("; %s after a restart", text);
    }
    putchar('\n');
}

void show_settings(const json_t *result)
{
    const json_t *settings = json_object_get(result, "settings");
    const json_t *rec_value = json_object_get(result, "rec_value");
    char text[MESSAGE_SIZE];

    for (size_t index = 0; index < json_array_size(settings); index++)
        show_setting(json_array_get(settings, index));

    if (rec_value != NULL &&
        !json_equal(rec_value, json_object_get(json_array_get(settings, 0), "value"))) {
        format_value(rec_value, "", text, sizeof text);
        printf("A REC client reads %s.\n", text);
    }
    if (field_text(result, "warning")[0] != '\0')
        printf("Warning: %s.\n", field_text(result, "warning"));
}
