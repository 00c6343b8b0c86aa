#include "bmsd/host/snapshot/json_archive.h"

#include "bmsd/io/json_text.h"

#include <math.h>
#include <stdlib.h>

/* NULL if it is missing. When saving, a group is made once it has a member. */
/* NOLINTNEXTLINE(misc-no-recursion): it is as deep as the structs are */
static json_t *find(const struct archive *path)
{
    const struct json_archive *archive = (const struct json_archive *)path->format;
    char digits[sizeof "-2147483648"];

    if (path->parent == NULL)
        return archive->object;

    json_t *parent = find(path->parent);
    const char *name = archive_name(path, digits);
    json_t *member = json_object_get(parent, name);

    if (member != NULL || archive->format.is_loading)
        return member;

    member = json_object();
    return json_object_set_new_nocheck(parent, name, member) == 0 ? member : NULL;
}

/* Saving */

static json_t *number_or_null(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

static json_t *numbers_json(const double *numbers, size_t count)
{
    json_t *list = json_array();

    for (size_t index = 0; index < count; index++)
        json_array_append_new(list, number_or_null(numbers[index]));
    return list;
}

static json_t *hexadecimal_json(const uint8_t *bytes, size_t count)
{
    static const char digits[] = "0123456789abcdef";
    char *text = malloc(2 * count);

    if (text == NULL)
        return NULL;

    for (size_t index = 0; index < count; index++) {
        text[2 * index] = digits[bytes[index] / 16];
        text[2 * index + 1] = digits[bytes[index] % 16];
    }

    json_t *string = json_stringn_nocheck(text, 2 * count);

    free(text);
    return string;
}

static json_t *value_json(struct kept_value value)
{
    switch (value.kind) {
    case KEPT_FLAG:
        return json_boolean(*(const bool *)value.place);
    case KEPT_INTEGER:
        return json_integer(*(const int64_t *)value.place);
    case KEPT_NUMBER:
        return number_or_null(*(const double *)value.place);
    case KEPT_NUMBERS:
        return numbers_json(value.place, value.length);
    case KEPT_TEXT:
        return text_json(value.place);
    default:
        return hexadecimal_json(value.place, value.length);
    }
}

static bool save(const struct archive *path, struct kept_value value)
{
    char digits[sizeof "-2147483648"];

    json_object_set_new_nocheck(find(path->parent), archive_name(path, digits), value_json(value));
    return false;
}

/* Loading. Format 1 of the snapshot has some flags and counts as reals, and enums as integers. */

static bool load_flag(const json_t *member, bool *flag)
{
    if (!json_is_boolean(member) && !json_is_number(member))
        return false;

    *flag = json_is_true(member) || json_number_value(member) > 0;
    return true;
}

static bool load_integer(const json_t *member, int64_t *number)
{
    if (json_is_integer(member))
        *number = json_integer_value(member);
    else if (json_is_real(member))
        *number = (int64_t)clamp(json_real_value(member), -1e15, 1e15);
    return json_is_number(member);
}

static bool load_number(const json_t *member, double *number)
{
    if (member != NULL)
        *number = json_is_number(member) ? json_number_value(member) : NAN;
    return member != NULL;
}

static bool load_numbers(const json_t *list, double *numbers, size_t count)
{
    for (size_t index = 0; index < count; index++)
        load_number(json_array_get(list, index), &numbers[index]);
    return json_is_array(list);
}

static bool load_text(const json_t *member, char *text, size_t size)
{
    if (json_is_string(member))
        text_format(text, size, "%s", json_string_value(member));
    else if (json_is_integer(member))
        text_format(text, size, "%" JSON_INTEGER_FORMAT, json_integer_value(member));
    return json_is_string(member) || json_is_integer(member);
}

static int digit_value(char digit)
{
    return digit >= 'a' ? digit - 'a' + 10 : digit - '0';
}

static bool load_bytes(const json_t *member, uint8_t *bytes, size_t count)
{
    const char *text = json_string_value(member);

    if (json_string_length(member) != 2 * count)
        return false;

    for (size_t index = 0; index < count; index++)
        bytes[index] =
            (uint8_t)(16 * digit_value(text[2 * index]) + digit_value(text[2 * index + 1]));
    return true;
}

static bool load(const struct archive *path, struct kept_value value)
{
    const json_t *member = find(path);

    switch (value.kind) {
    case KEPT_GROUP:
        break;
    case KEPT_FLAG:
        return load_flag(member, value.place);
    case KEPT_INTEGER:
        return load_integer(member, value.place);
    case KEPT_NUMBER:
        return load_number(member, value.place);
    case KEPT_NUMBERS:
        return load_numbers(member, value.place, value.length);
    case KEPT_TEXT:
        return load_text(member, value.place, value.length);
    case KEPT_BYTES:
        return load_bytes(member, value.place, value.length);
    }
    return json_is_object(member);
}

const struct archive *json_archive_open(struct json_archive *archive, json_t *object,
                                        enum lifetime shortest, bool is_loading)
{
    *archive = (struct json_archive){
        .format = {BIT(ON_CARD + 1) - BIT(shortest), is_loading,
                   .exchange = is_loading ? load : save},
        .whole.format = &archive->format,
        .object = object,
    };
    return &archive->whole;
}
