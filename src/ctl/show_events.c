/* Events, and the readings before a trip: for a person, and as CSV. */
#include "bmsd/ctl/show.h"
#include "bmsd/io/csv_export.h"

#include <math.h>
#include <stdio.h>
#include <time.h>

static void print_local_time(const char *utc_text)
{
    char text[sizeof "2000-01-01 00:00:00"] = "";
    struct tm parts = {0};

    strptime(utc_text, "%Y-%m-%dT%H:%M:%S", &parts);

    time_t seconds = timegm(&parts);

    strftime(text, sizeof text, "%Y-%m-%d %H:%M:%S", localtime_r(&seconds, &parts));
    fputs(text, stdout);
}

static void show_event(const json_t *event)
{
    print_local_time(field_text(event, "time"));
    printf("  %-8s  ", field_text(event, "kind"));
    print_plain(field_text(event, "message"));

    if (field_number(event, "count") > 1) {
        printf(" (%.0f times since ", field_number(event, "count"));
        print_local_time(field_text(event, "first_time"));
        putchar(')');
    }
    if (!isnan(field_number(event, "trip")))
        printf(" [trip %.0f]", field_number(event, "trip"));
    putchar('\n');
}

/* `width` is that of the column's name. */
static void print_cell(const json_t *value, size_t column, int width)
{
    if (column > 0)
        fputs("  ", stdout);

    if (json_is_string(value))
        fputs(json_string_value(value), stdout);
    else if (json_is_number(value))
        printf("%*.3f", width, json_number_value(value));
    else
        printf("%*s", width, "?");
}

static void print_recording(const json_t *recording)
{
    const json_t *columns = json_object_get(recording, "columns");
    const json_t *rows = json_object_get(recording, "rows");

    for (size_t row = 0; row <= json_array_size(rows); row++) {
        const json_t *values = row == 0 ? columns : json_array_get(rows, row - 1);

        for (size_t column = 0; column < json_array_size(columns); column++) {
            int width = (int)json_string_length(json_array_get(columns, column));

            if (column == 0)
                printf("%s", row == 0 ? " " : "");
            print_cell(json_array_get(values, column), column, width + (column == 0 ? 1 : 0));
        }
        putchar('\n');
    }
}

void show_events(const json_t *result)
{
    const json_t *list = json_object_get(result, "events");

    if (list == NULL)
        print_recording(result);
    for (size_t index = 0; index < json_array_size(list); index++)
        show_event(json_array_get(list, index));
}

void show_events_as_csv(const json_t *result)
{
    csv_export_events(stdout, result);
}
