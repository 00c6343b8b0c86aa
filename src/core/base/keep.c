#include "bmsd/core/base/keep.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* Questions */

bool archive_takes(const struct archive *archive, enum lifetime lifetime)
{
    return (archive->format->lifetimes & BIT(lifetime)) != 0;
}

bool archive_loads(const struct archive *archive, enum lifetime lifetime)
{
    return archive->format->is_loading && archive_takes(archive, lifetime);
}

bool archive_is_for_restart(const struct archive *archive)
{
    return archive_takes(archive, FOR_BOOT) && !archive_takes(archive, FOR_RUN);
}

bool archive_holds(const struct archive *group, bool is_in_use)
{
    if (!group->format->is_loading)
        return is_in_use || group->format->claim != NULL;
    return group->format->exchange(group, (struct kept_value){.kind = KEPT_GROUP});
}

const char *archive_name(const struct archive *path, char digits[sizeof "-2147483648"])
{
    if (path->name != NULL)
        return path->name;

    text_format(digits, sizeof "-2147483648", "%d", path->number);
    return digits;
}

/* Plain values */

void keep_claim(const struct archive *path, enum lifetime lifetime, const void *place, size_t size)
{
    if (path->format->claim != NULL)
        path->format->claim(path, lifetime, place, size);
}

/* Returns whether it has loaded the value. */
static bool exchange(const struct archive *path, enum lifetime lifetime, enum value_kind kind,
                     void *place, size_t length)
{
    return archive_takes(path, lifetime) &&
           path->format->exchange(path, (struct kept_value){kind, place, length});
}

static int64_t exchange_integer(const struct archive *path, enum lifetime lifetime, int64_t number,
                                int64_t lowest, int64_t highest)
{
    if (!exchange(path, lifetime, KEPT_INTEGER, &number, 1))
        return number;
    return number < lowest ? lowest : earlier(number, highest);
}

void keep_flag(const struct archive *path, enum lifetime lifetime, bool *flag)
{
    keep_claim(path, lifetime, flag, sizeof *flag);
    exchange(path, lifetime, KEPT_FLAG, flag, 1);
}

void keep_within(const struct archive *path, enum lifetime lifetime, int *number, int lowest,
                 int highest)
{
    keep_claim(path, lifetime, number, sizeof *number);
    *number = (int)exchange_integer(path, lifetime, *number, lowest, highest);
}

/* For this and the next, no sum or difference of two loaded numbers overflows. */
void keep_int(const struct archive *path, enum lifetime lifetime, int *number)
{
    keep_within(path, lifetime, number, INT_MIN / 4, INT_MAX / 4);
}

void keep_int64(const struct archive *path, enum lifetime lifetime, int64_t *number)
{
    keep_claim(path, lifetime, number, sizeof *number);
    *number = exchange_integer(path, lifetime, *number, LONG_AGO_MS, FAR_AHEAD_MS);
}

void keep_unsigned(const struct archive *path, enum lifetime lifetime, unsigned *number)
{
    keep_claim(path, lifetime, number, sizeof *number);
    *number = (unsigned)exchange_integer(path, lifetime, *number, 0, UINT_MAX);
}

void keep_count(const struct archive *path, enum lifetime lifetime, uint64_t *count)
{
    keep_claim(path, lifetime, count, sizeof *count);
    *count = (uint64_t)exchange_integer(path, lifetime, (int64_t)*count, 0, FAR_AHEAD_MS);
}

void keep_number(const struct archive *path, enum lifetime lifetime, double *number)
{
    keep_claim(path, lifetime, number, sizeof *number);
    exchange(path, lifetime, KEPT_NUMBER, number, 1);
}

void keep_numbers(const struct archive *path, enum lifetime lifetime, double *numbers, int count,
                  size_t room)
{
    keep_claim(path, lifetime, numbers, room * sizeof *numbers);
    exchange(path, lifetime, KEPT_NUMBERS, numbers, (size_t)clamp(count, 0, (double)room));
}

void keep_stopwatch(const struct archive *path, enum lifetime lifetime, struct stopwatch *stopwatch)
{
    if (!archive_takes(path, lifetime))
        return;

    KEEP(path, lifetime, stopwatch, running);
    KEEP(path, lifetime, stopwatch, started_ms);
}

void keep_text(const struct archive *path, enum lifetime lifetime, char *text, size_t size)
{
    keep_claim(path, lifetime, text, size);
    exchange(path, lifetime, KEPT_TEXT, text, size);
}

void keep_bytes(const struct archive *path, void *bytes, size_t size)
{
    keep_claim(path, FOR_RUN, bytes, size);
    exchange(path, FOR_RUN, KEPT_BYTES, bytes, size);
}

/* Enums and sets */

static const char *name_at(struct names names, size_t value)
{
    return *(const char *const *)((const char *)names.first + value * names.stride);
}

/* The value whose name `word` begins with, up to a space; or `names.count`. */
static size_t find_name(const struct archive *path, struct names names, const char *word)
{
    size_t length = strcspn(word, " ");

    for (size_t value = 0; value < names.count; value++) {
        const char *name = name_at(names, value);

        if (strlen(name) == length && strncmp(name, word, length) == 0)
            return value;
    }
    problem_set(&path->format->unknown, "this release does not know the %s %.*s", path->name,
                (int)length, word);
    return names.count;
}

void keep_enum(const struct archive *path, enum lifetime lifetime, unsigned *value,
               struct names names)
{
    char text[MESSAGE_SIZE];

    keep_claim(path, lifetime, value, sizeof *value);
    if (!archive_takes(path, lifetime))
        return;

    *stpncpy(text, name_at(names, *value), sizeof text - 1) = '\0';
    if (!exchange(path, lifetime, KEPT_TEXT, text, sizeof text))
        return;

    size_t found = isdigit((unsigned char)text[0])
                       ? (size_t)clamp(strtod(text, NULL), 0, (double)names.count - 1)
                       : find_name(path, names, text);

    if (found < names.count)
        *value = (unsigned)found;
}

static unsigned parse_set(const struct archive *path, struct names names, const char *text)
{
    unsigned set = 0;

    if (isdigit((unsigned char)text[0]))
        return (unsigned)strtoul(text, NULL, 10);

    for (text += strspn(text, " "); *text != '\0'; text += strspn(text, " ")) {
        set |= BIT(find_name(path, names, text));
        text += strcspn(text, " ");
    }
    return set;
}

void keep_set(const struct archive *path, enum lifetime lifetime, unsigned *set, struct names names)
{
    unsigned all = BIT(names.count) - 1;
    char text[MESSAGE_SIZE];

    keep_claim(path, lifetime, set, sizeof *set);
    if (!archive_takes(path, lifetime))
        return;

    text[0] = '\0';
    for (unsigned left = *set & all; left != 0; left &= left - 1)
        text_append(text, sizeof text, "%s%s", text[0] != '\0' ? " " : "",
                    name_at(names, (size_t)__builtin_ctz(left)));
    if (exchange(path, lifetime, KEPT_TEXT, text, sizeof text))
        *set = parse_set(path, names, text) & all;
}
