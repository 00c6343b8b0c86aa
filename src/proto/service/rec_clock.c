/* gmtime_r() and timegm() are only arithmetic: they read neither a clock nor a time zone. */
#include "bmsd/proto/service/rec_service.h"

#include <time.h>

#define DATE_FORMAT "%d.%m.%Y"
#define TIME_FORMAT "%H:%M:%S"

enum {
    FIRST_YEAR = 2000,
    LAST_YEAR = 2099,
};

static struct tm parts_of(int64_t seconds)
{
    time_t moment = (time_t)seconds;
    struct tm parts = {0};

    gmtime_r(&moment, &parts);
    return parts;
}

void rec_format_date(int64_t seconds, char text[REC_CLOCK_TEXT_SIZE])
{
    struct tm parts = parts_of(seconds);

    strftime(text, REC_CLOCK_TEXT_SIZE, DATE_FORMAT, &parts);
}

void rec_format_time(int64_t seconds, char text[REC_CLOCK_TEXT_SIZE])
{
    struct tm parts = parts_of(seconds);

    strftime(text, REC_CLOCK_TEXT_SIZE, TIME_FORMAT, &parts);
}

/* `end` is strptime()'s result. 31.02. would become a day in March, and is refused. */
static bool take(struct tm parts, const char *end, int64_t *seconds)
{
    struct tm normal = parts;
    time_t moment = timegm(&normal);

    if (end == NULL || *end != '\0' || normal.tm_mday != parts.tm_mday ||
        normal.tm_min != parts.tm_min)
        return false;
    *seconds = moment;
    return true;
}

bool rec_parse_date(const char *text, int64_t *seconds)
{
    struct tm parts = parts_of(*seconds);
    const char *end = strptime(text, DATE_FORMAT, &parts);
    int year = 1900 + parts.tm_year;

    return year >= FIRST_YEAR && year <= LAST_YEAR && take(parts, end, seconds);
}

bool rec_parse_time(const char *text, int64_t *seconds)
{
    struct tm parts = parts_of(*seconds);
    const char *end = strptime(text, TIME_FORMAT, &parts);

    return take(parts, end, seconds);
}
