#include "bmsd/ctl/show.h"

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

void show_events(const json_t *events)
{
    const json_t *list = json_object_get(events, "events");

    for (size_t index = 0; index < json_array_size(list); index++) {
        const json_t *event = json_array_get(list, index);

        print_local_time(field_text(event, "time"));
        printf("  %-8s  ", field_text(event, "kind"));
        print_plain(field_text(event, "message"));
        putchar('\n');
    }
}
