#include "bmsd/host/snapshot/archive.h"

#include "bmsd/core/base/text.h"
#include "bmsd/io/json_text.h"

#include <limits.h>
#include <math.h>

struct archive archive_group(struct archive archive, const char *name)
{
    if (!archive.is_loading && json_object_get(archive.object, name) == NULL)
        json_object_set_new(archive.object, name, json_object());
    return (struct archive){json_object_get(archive.object, name), archive.is_loading};
}

struct archive archive_item(struct archive archive, int number)
{
    char name[sizeof "-2147483648"];

    text_format(name, sizeof name, "%d", number);
    return archive_group(archive, name);
}

void keep_flag(struct archive archive, const char *name, bool *flag)
{
    const json_t *field = json_object_get(archive.object, name);

    if (!archive.is_loading)
        json_object_set_new(archive.object, name, json_boolean(*flag));
    else if (json_is_boolean(field))
        *flag = json_is_true(field);
}

static int64_t within(int64_t number, int64_t lowest, int64_t highest)
{
    return number < lowest ? lowest : earlier(number, highest);
}

/* No sum or difference of two such numbers overflows. */
void keep_int64(struct archive archive, const char *name, int64_t *number)
{
    const json_t *field = json_object_get(archive.object, name);

    if (!archive.is_loading)
        json_object_set_new(archive.object, name, json_integer(*number));
    else if (json_is_integer(field))
        *number = within(json_integer_value(field), LONG_AGO_MS, FAR_AHEAD_MS);
}

void keep_int(struct archive archive, const char *name, int *number)
{
    int64_t wide = *number;

    keep_int64(archive, name, &wide);
    *number = (int)within(wide, INT_MIN, INT_MAX);
}

void keep_set(struct archive archive, const char *name, unsigned *set)
{
    int64_t wide = *set;

    keep_int64(archive, name, &wide);
    *set = (unsigned)wide;
}

void keep_count(struct archive archive, const char *name, uint64_t *count)
{
    int64_t wide = (int64_t)*count;

    keep_int64(archive, name, &wide);
    *count = wide > 0 ? (uint64_t)wide : 0;
}

void keep_text(struct archive archive, const char *name, char *text, size_t size)
{
    const json_t *field = json_object_get(archive.object, name);

    if (!archive.is_loading)
        json_object_set_new(archive.object, name, text_json(text));
    else if (json_is_string(field))
        text_format(text, size, "%s", json_string_value(field));
}

void keep_stopwatch(struct archive archive, const char *name, struct stopwatch *stopwatch)
{
    struct archive group = archive_group(archive, name);

    keep_flag(group, "running", &stopwatch->running);
    keep_int64(group, "started_ms", &stopwatch->started_ms);
}

static json_t *real_or_null(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

static void load_number(const json_t *field, double *number)
{
    if (field != NULL)
        *number = json_is_number(field) ? json_number_value(field) : NAN;
}

void keep_number(struct archive archive, const char *name, double *number)
{
    if (archive.is_loading)
        load_number(json_object_get(archive.object, name), number);
    else
        json_object_set_new(archive.object, name, real_or_null(*number));
}

void keep_numbers(struct archive archive, const char *name, double *numbers, size_t count)
{
    if (!archive.is_loading)
        json_object_set_new(archive.object, name, json_array());

    json_t *list = json_object_get(archive.object, name);

    for (size_t index = 0; index < count; index++) {
        if (archive.is_loading)
            load_number(json_array_get(list, index), &numbers[index]);
        else
            json_array_append_new(list, real_or_null(numbers[index]));
    }
}
