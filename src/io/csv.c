#include "bmsd/io/csv.h"

#include "bmsd/io/text_file.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SEPARATORS ",;\t|"
#define NO_BREAK_SPACE "\u00A0"
#define MINUS_SIGN "\u2212"

enum {
    FIELD_SIZE = 64,
    MAX_LINES_ABOVE_HEADER = 200,
    FIRST_ROOM = 4096,
};

struct cursor {
    const char *next;
    int line; /* that `next` is on */
};

/* One line, or more where a quoted field holds line breaks. */
struct record {
    int line;
    int count;  /* of its fields */
    int filled; /* up to the last that is not empty */
    bool has_open_quote;
};

struct header {
    char separator;
    int count;
    int found;
    int places[MAX_CSV_COLUMNS]; /* of each name among the fields, from 1; or 0 */
    const char *repeated;
    struct cursor body;
    int line;
};

struct reader {
    const char *const *names;
    int name_count;
    struct header header;
    struct cursor cursor;

    /* One mark for the whole file, so that a thousands separator cannot pass for the other. */
    char decimal_mark;
    int decimal_mark_line;

    int failed_line;
};

/* Fields */

/* Keeps what fits, and ends a field that does not with a character that no number has. */
static void keep(char field[FIELD_SIZE], size_t *length, char character)
{
    if (*length < FIELD_SIZE - 1)
        field[(*length)++] = character;
    else
        field[FIELD_SIZE - 2] = '~';
}

static void take_quoted(struct cursor *cursor, struct record *record, char field[FIELD_SIZE],
                        size_t *length)
{
    for (cursor->next++; *cursor->next != '\0'; cursor->next++) {
        if (*cursor->next == '"' && *++cursor->next != '"')
            return;
        if (*cursor->next == '\n')
            cursor->line++;
        keep(field, length, *cursor->next);
    }
    record->has_open_quote = true;
}

static void take_bare(struct cursor *cursor, char separator, char field[FIELD_SIZE], size_t *length)
{
    for (; *cursor->next != separator && *cursor->next != '\n' && *cursor->next != '\0';
         cursor->next++)
        keep(field, length, *cursor->next);
}

static void replace_all(char *field, const char *typeset, char plain)
{
    for (char *at = strstr(field, typeset); at != NULL; at = strstr(at, typeset)) {
        *at = plain;
        memmove(at + 1, at + strlen(typeset), strlen(at + strlen(typeset)) + 1);
    }
}

static void tidy(char *field)
{
    replace_all(field, NO_BREAK_SPACE, ' ');
    replace_all(field, MINUS_SIGN, '-');

    const char *start = field + strspn(field, " \t");
    size_t length = strlen(start);

    while (length > 0 && strchr(" \t", start[length - 1]) != NULL)
        length--;
    memmove(field, start, length);
    field[length] = '\0';
}

/* Returns whether the record has another field after this one. */
static bool take_field(struct cursor *cursor, char separator, struct record *record,
                       char field[FIELD_SIZE])
{
    size_t length = 0;

    cursor->next += strspn(cursor->next, " ");
    if (*cursor->next == '"')
        take_quoted(cursor, record, field, &length);
    take_bare(cursor, separator, field, &length);
    field[length] = '\0';
    tidy(field);

    record->count++;
    if (field[0] != '\0')
        record->filled = record->count;

    char end = *cursor->next;

    if (end != '\0')
        cursor->next++;
    if (end == '\n')
        cursor->line++;
    return end == separator;
}

/* The header */

static void match_name(const struct reader *reader, struct header *header, const char *field,
                       int place)
{
    for (int index = 0; index < reader->name_count; index++) {
        if (strcasecmp(field, reader->names[index]) != 0)
            continue;
        if (header->places[index] != 0)
            header->repeated = reader->names[index];
        else
            header->found++;
        header->places[index] = place;
    }
}

static struct header try_header(const struct reader *reader, struct cursor cursor, char separator)
{
    struct header header = {.separator = separator, .line = cursor.line};
    struct record record = {0};
    char field[FIELD_SIZE];

    for (bool has_more = true; has_more;) {
        has_more = take_field(&cursor, separator, &record, field);
        match_name(reader, &header, field, record.count);
    }
    header.count = record.filled;
    header.body = cursor;
    return header;
}

static bool explain_header(struct reader *reader, struct problem *problem)
{
    const char *comma = "";

    reader->failed_line = reader->header.line;
    if (reader->header.found == reader->name_count)
        return problem_set(problem, "two columns are named %s; rename one",
                           reader->header.repeated);

    problem_set(problem, "the header row lacks ");
    for (int index = 0; index < reader->name_count; index++) {
        if (reader->header.places[index] == 0) {
            text_append(problem->text, sizeof problem->text, "%s%s", comma, reader->names[index]);
            comma = ", ";
        }
    }
    text_append(problem->text, sizeof problem->text, "; name the columns exactly so");
    return false;
}

/* It is the first line that, split in some way, holds all the names. */
static bool find_header(struct reader *reader, const char *text, struct problem *problem)
{
    struct cursor cursor = {text, 1};

    reader->header = (struct header){.body = cursor, .line = 1};

    for (; *cursor.next != '\0' && cursor.line <= MAX_LINES_ABOVE_HEADER; cursor.line++) {
        for (const char *separator = SEPARATORS; *separator != '\0'; separator++) {
            struct header header = try_header(reader, cursor, *separator);

            if (header.found > reader->header.found)
                reader->header = header;
        }
        if (reader->header.found == reader->name_count)
            break;
        cursor.next += strcspn(cursor.next, "\n") + 1;
    }

    reader->cursor = reader->header.body;
    if (reader->header.found < reader->name_count || reader->header.repeated != NULL)
        return explain_header(reader, problem);
    return true;
}

/* The rows */

static bool take_number(struct reader *reader, const char *name, const char *field, double *number,
                        struct problem *problem)
{
    size_t mark = strcspn(field, ".,");
    char plain[FIELD_SIZE];

    if (field[0] == '\0')
        return problem_set(problem, "%s is empty; fill it in, or remove the row", name);

    memcpy(plain, field, FIELD_SIZE);
    if (field[mark] != '\0')
        plain[mark] = '.';
    if (plain[strspn(plain, "0123456789+-.eE")] != '\0' || !text_to_number(plain, number))
        return problem_set(problem,
                           "%s is \"%s\"; give a plain number, with no unit or thousands separator",
                           name, field);

    if (field[mark] == '\0' || field[mark] == reader->decimal_mark)
        return true;
    if (reader->decimal_mark != '\0')
        return problem_set(problem,
                           "%s is \"%s\", but line %d has \"%c\" as its decimal mark; use one "
                           "mark throughout, and no thousands separator",
                           name, field, reader->decimal_mark_line, reader->decimal_mark);

    reader->decimal_mark = field[mark];
    reader->decimal_mark_line = reader->failed_line;
    return true;
}

/* Keeps the fields that were asked for. */
static struct record take_record(struct reader *reader, char fields[][FIELD_SIZE])
{
    struct record record = {.line = reader->cursor.line};
    char field[FIELD_SIZE] = "";

    for (bool has_more = true; has_more;) {
        has_more = take_field(&reader->cursor, reader->header.separator, &record, field);

        for (int index = 0; index < reader->name_count; index++) {
            if (reader->header.places[index] == record.count)
                memcpy(fields[index], field, FIELD_SIZE);
        }
    }
    return record;
}

static bool check_shape(const struct header *header, const struct record *record,
                        struct problem *problem)
{
    if (record->has_open_quote)
        return problem_set(problem, "a quotation mark is never closed");
    if (record->filled > header->count)
        return problem_set(
            problem, "this row has %d fields, and the header %d%s", record->filled, header->count,
            header->separator == ',' ? "; with decimal commas, separate the fields by semicolons"
                                     : "");
    return true;
}

static bool add_row(struct csv_table *table, size_t *room, const struct csv_row *row,
                    struct problem *problem)
{
    if (table->count == *room) {
        *room = *room > 0 ? 2 * *room : FIRST_ROOM;

        struct csv_row *rows = reallocarray(table->rows, *room, sizeof *rows);

        if (rows == NULL)
            return problem_set(problem, "there is no memory for more rows; split the file");
        table->rows = rows;
    }
    table->rows[table->count++] = *row;
    return true;
}

static bool take_rows(struct reader *reader, struct csv_table *table, struct problem *problem)
{
    size_t room = 0;

    while (*reader->cursor.next != '\0') {
        char fields[MAX_CSV_COLUMNS][FIELD_SIZE] = {""};
        struct record record = take_record(reader, fields);
        struct csv_row row = {.line = record.line};

        reader->failed_line = record.line;
        if (!check_shape(&reader->header, &record, problem))
            return false;
        if (record.filled == 0)
            continue;

        for (int index = 0; index < reader->name_count; index++) {
            if (!take_number(reader, reader->names[index], fields[index], &row.values[index],
                             problem))
                return false;
        }
        if (!add_row(table, &room, &row, problem))
            return false;
    }

    reader->failed_line = reader->header.line;
    return table->count > 0 || problem_set(problem, "no rows follow the header");
}

bool csv_read(const char *path, const char *const *names, struct csv_table *table,
              struct problem *problem)
{
    struct reader reader = {.names = names};
    struct problem cause;
    char *text = text_file_read_up_to(path, MAX_CSV_FILE_SIZE, &cause);

    *table = (struct csv_table){0};
    if (text == NULL)
        return problem_set(problem, "%s: %s", path, cause.text);

    while (names[reader.name_count] != NULL)
        reader.name_count++;

    bool is_good = find_header(&reader, text, &cause) && take_rows(&reader, table, &cause);

    free(text);
    if (is_good)
        return true;

    csv_free(table);
    return problem_set(problem, "%s:%d: %s", path, reader.failed_line, cause.text);
}

void csv_free(struct csv_table *table)
{
    free(table->rows);
    *table = (struct csv_table){0};
}
