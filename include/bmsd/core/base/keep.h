/*
 * How long each piece of state lasts. Every module has one function, NAME_keep(), with a line for
 * each field of its struct. That function both saves and loads, so the two cannot drift apart.
 * docs/stored-state.md says which lifetime to choose.
 *
 * A field that an archive lacks keeps the value that it has. That is how a later release reads what
 * an earlier one wrote, so a name is never reused or given another meaning.
 */
#pragma once

#include "bmsd/core/base/text.h"
#include "bmsd/core/base/timing.h"

enum lifetime {
    DERIVED,  /* a start or the first step works it out again */
    FOR_RUN,  /* it outlives a reload */
    FOR_BOOT, /* and a crash or a stop */
    ON_CARD,  /* and a loss of power */
};

/* A group of fields in an archive. A number takes the place of a name that is NULL. */
struct archive {
    struct archive_format *format;
    const struct archive *parent; /* NULL for the whole archive */
    const char *name;
    int number;
};

/* These last until the end of the enclosing block. */
#define GROUP(parent, name) (&(const struct archive){(parent)->format, parent, name, 0})
#define ITEM(parent, number)                                                                       \
    (&(const struct archive){(parent)->format, parent, NULL, (int)(number)})

/* One value on its way into or out of an archive. */
struct kept_value {
    enum value_kind {
        KEPT_GROUP, /* only asks whether the archive has that group */
        KEPT_FLAG,
        KEPT_INTEGER,
        KEPT_NUMBER,
        KEPT_NUMBERS,
        KEPT_TEXT,
        KEPT_BYTES,
    } kind;
    void *place;   /* of a bool, an int64_t, doubles, characters or bytes */
    size_t length; /* of the numbers or the bytes, or the room for the text */
};

/* What a format fills in. It is the first member of the format's own struct. */
struct archive_format {
    unsigned lifetimes; /* BIT(lifetime) for each that it holds */
    bool is_loading;

    /* Saves or loads the member that `path` ends with. Returns whether it has loaded one. */
    bool (*exchange)(const struct archive *path, struct kept_value value);

    /* NULL, or told of the memory of each field, whatever its lifetime, in use or not. */
    void (*claim)(const struct archive *path, enum lifetime lifetime, const void *place,
                  size_t size);

    struct problem unknown; /* empty, or a name that was loaded and that this release lacks */
};

/* The names of an enum's members, by their values. */
struct names {
    const char *const *first;
    size_t stride;
    size_t count;
};

#define NAMES(array) NAMES_IN(array, LENGTH_OF(array), )

/* NOLINTNEXTLINE(bugprone-macro-parentheses): a member's name cannot have them */
#define NAMES_IN(table, count, member) ((struct names){&(table)[0] member, sizeof(table)[0], count})

/* Declaring a field. The forms that end in _AS give it a name other than its member's. */

/* A flag, a number of any type, or a stopwatch. */
#define KEEP(archive, lifetime, owner, member) KEEP_AS(archive, lifetime, #member, (owner)->member)

/* clang-format off */
#define KEEP_AS(archive, lifetime, name, field)                                                    \
    _Generic(&(field), bool *: keep_flag, int *: keep_int, unsigned *: keep_unsigned,              \
             int64_t *: keep_int64, uint64_t *: keep_count, double *: keep_number,                 \
             struct stopwatch *: keep_stopwatch)(GROUP(archive, name), lifetime, &(field))
/* clang-format on */

/* An int that is brought into a range when it is loaded, as an index must be. */
#define KEEP_WITHIN(archive, lifetime, owner, member, lowest, highest)                             \
    keep_within(GROUP(archive, #member), lifetime, &(owner)->member, lowest, highest)

/* An enum, and a set with BIT(value) for each member. Both go by name. */
#define KEEP_ENUM(archive, lifetime, owner, member, names)                                         \
    keep_enum(GROUP(archive, #member), lifetime, &(owner)->member, names)
#define KEEP_SET(archive, lifetime, owner, member, names)                                          \
    keep_set(GROUP(archive, #member), lifetime, &(owner)->member, names)

/* An array of doubles, of which only the first `count` are in use. */
#define KEEP_NUMBERS(archive, lifetime, owner, member, count)                                      \
    keep_numbers(GROUP(archive, #member), lifetime, (owner)->member, count,                        \
                 LENGTH_OF((owner)->member))

#define KEEP_TEXT(archive, lifetime, name, array)                                                  \
    keep_text(GROUP(archive, name), lifetime, array, sizeof(array))

/* Memory as it is. It is loaded only if its size is the same, and never from the boot file. */
#define KEEP_BYTES(archive, owner, member)                                                         \
    keep_bytes(GROUP(archive, #member), &(owner)->member, sizeof(owner)->member)

/* A field that is not kept, and one that is kept in some other form than as it is. */
#define DERIVE(archive, field) CLAIM(archive, DERIVED, field)
#define CLAIM(archive, lifetime, field)                                                            \
    keep_claim(GROUP(archive, #field), lifetime, &(field), sizeof(__typeof__(field)))

void keep_flag(const struct archive *path, enum lifetime lifetime, bool *flag);
void keep_int(const struct archive *path, enum lifetime lifetime, int *number);
void keep_within(const struct archive *path, enum lifetime lifetime, int *number, int lowest,
                 int highest);
void keep_unsigned(const struct archive *path, enum lifetime lifetime, unsigned *number);
void keep_int64(const struct archive *path, enum lifetime lifetime, int64_t *number);
void keep_count(const struct archive *path, enum lifetime lifetime, uint64_t *count);
void keep_stopwatch(const struct archive *path, enum lifetime lifetime,
                    struct stopwatch *stopwatch);
void keep_text(const struct archive *path, enum lifetime lifetime, char *text, size_t size);
void keep_bytes(const struct archive *path, void *bytes, size_t size);
void keep_claim(const struct archive *path, enum lifetime lifetime, const void *place, size_t size);

/* What is not finite comes back as NaN. */
void keep_number(const struct archive *path, enum lifetime lifetime, double *number);
void keep_numbers(const struct archive *path, enum lifetime lifetime, double *numbers, int count,
                  size_t room);

/* These two also load the number that a snapshot in format 1 has in place of the names. */
void keep_enum(const struct archive *path, enum lifetime lifetime, unsigned *value,
               struct names names);
void keep_set(const struct archive *path, enum lifetime lifetime, unsigned *set,
              struct names names);

/* Questions, for a field that needs more than its line. */

bool archive_takes(const struct archive *archive, enum lifetime lifetime);
bool archive_loads(const struct archive *archive, enum lifetime lifetime);

/* Whether it is read after the contactors have dropped: it has restraints, but no readings. */
bool archive_is_for_restart(const struct archive *archive);

/* Whether to go into a group: when saving, if it `is_in_use`; when loading, if it is there. */
bool archive_holds(const struct archive *group, bool is_in_use);

/* For a format: the last part of a path. `digits` holds it if it is a number. */
const char *archive_name(const struct archive *path, char digits[sizeof "-2147483648"]);
