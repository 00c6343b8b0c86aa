#include "bmsd/io/csv_export.h"

#include "bmsd/core/base/basics.h"

#include <string.h>

/* A spreadsheet would run a text that starts like a formula. */
static void write_text(FILE *stream, const char *text)
{
    fputc('"', stream);
    if (text[0] != '\0' && strchr("=+-@\t\r", text[0]) != NULL)
        fputc('\'', stream);
    for (; *text != '\0'; text++) {
        if (*text == '"')
            fputc('"', stream);
        fputc(*text, stream);
    }
    fputc('"', stream);
}

static void write_log(FILE *stream, const json_t *list)
{
    static const char *const columns[] = {"time",  "kind",       "name", "rec_error", "unit",
                                          "count", "first_time", "trip", "message"};

    for (size_t row = 0; row <= json_array_size(list); row++) {
        for (size_t column = 0; column < LENGTH_OF(columns); column++) {
            const json_t *field = json_object_get(json_array_get(list, row - 1), columns[column]);

            fputs(column > 0 ? "," : "", stream);
            if (row == 0)
                fputs(columns[column], stream);
            else if (json_is_string(field))
                write_text(stream, json_string_value(field));
            else if (json_is_number(field))
                fprintf(stream, "%.0f", json_number_value(field));
        }
        fputc('\n', stream);
    }
}

static void write_recording(FILE *stream, const json_t *columns, const json_t *rows)
{
    for (size_t row = 0; row <= json_array_size(rows); row++) {
        const json_t *values = row == 0 ? columns : json_array_get(rows, row - 1);

        for (size_t column = 0; column < json_array_size(columns); column++) {
            const json_t *value = json_array_get(values, column);

            fputs(column > 0 ? "," : "", stream);
            if (json_is_string(value))
                fputs(json_string_value(value), stream);
            else if (json_is_number(value))
                fprintf(stream, "%.3f", json_number_value(value));
        }
        fputc('\n', stream);
    }
}

void csv_export_events(FILE *stream, const json_t *result)
{
    const json_t *list = json_object_get(result, "events");

    if (list != NULL)
        write_log(stream, list);
    else
        write_recording(stream, json_object_get(result, "columns"),
                        json_object_get(result, "rows"));
}
