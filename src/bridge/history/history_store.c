#include "bmsd/bridge/history/history_store.h"

#include "bmsd/io/files.h"

#include <math.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

enum {
    DAY_S = 86400,
    NAMES_SIZE = 400,
    CELLS_COLUMN = 2 + SAMPLE_COLUMNS, /* after the time, the weight and the named values */
};

const struct tier tiers[TIER_COUNT] = {
    {"every_10_s", 10, 2 * DAY_S / 10},
    {"every_5_min", 300, 60 * DAY_S / 300},
    {"every_hour", 3600, 5 * 365 * DAY_S / 3600},
};

/* SQL */

/* Takes SQLite's own formats. Returns its result code. */
static int execute(struct history_store *store, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    char *sql = sqlite3_vmprintf(format, arguments);
    va_end(arguments);

    int code = sql != NULL ? sqlite3_exec(store->database, sql, NULL, NULL, NULL) : SQLITE_NOMEM;

    sqlite3_free(sql);
    return code;
}

/* Frees `sql`. Returns NULL on a failure. */
static sqlite3_stmt *prepare(struct history_store *store, char *sql)
{
    sqlite3_stmt *statement = NULL;

    if (sql != NULL)
        sqlite3_prepare_v2(store->database, sql, -1, &statement, NULL);
    sqlite3_free(sql);
    return statement;
}

/* The columns of a table in their order, each after `prefix`. */
static const char *column_list(const char *prefix, char names[NAMES_SIZE])
{
    text_format(names, NAMES_SIZE, "%stime_s, %sweight", prefix, prefix);
    for (int column = 0; column < SAMPLE_COLUMNS; column++)
        text_append(names, NAMES_SIZE, ", %s%s", prefix, sample_columns[column].name);
    text_append(names, NAMES_SIZE, ", %scells_mv", prefix);
    return names;
}

static int make_tables(struct history_store *store, const char *schema)
{
    char names[NAMES_SIZE];
    int code = SQLITE_OK;

    for (int tier = 0; tier < TIER_COUNT && code == SQLITE_OK; tier++) {
        const char *table = tiers[tier].table;

        code = execute(store,
                       "CREATE TABLE %s.%s (id INTEGER PRIMARY KEY, %s);"
                       "CREATE INDEX %s.%s_by_time ON %s (time_s)",
                       schema, table, column_list("", names), schema, table, table);
    }
    return code;
}

static int keep_newest(struct history_store *store, const char *schema, int tier, int rows)
{
    return execute(store, "DELETE FROM %s.%s WHERE id <= (SELECT max(id) FROM %s.%s) - %d", schema,
                   tiers[tier].table, schema, tiers[tier].table, rows);
}

/* Rows */

/* Two bytes for each cell, the low one first, up to the last that is known. 0 is unknown. */
static int pack_cells(const struct sample *sample, uint8_t bytes[2 * SAMPLE_CELLS])
{
    int length = 0;

    for (int cell = 0; cell < SAMPLE_CELLS; cell++) {
        long cell_mv = lround(clamp(1000 * sample->values[SAMPLE_COLUMNS + cell], 0, UINT16_MAX));

        *bytes++ = (uint8_t)(cell_mv & 0xFF);
        *bytes++ = (uint8_t)(cell_mv >> 8);
        if (cell_mv != 0)
            length = 2 * (cell + 1);
    }
    return length;
}

static void read_row(sqlite3_stmt *row, struct sample *sample)
{
    const uint8_t *bytes = sqlite3_column_blob(row, CELLS_COLUMN);
    size_t length = (size_t)sqlite3_column_bytes(row, CELLS_COLUMN);

    sample->time_s = sqlite3_column_int64(row, 0);
    sample->weight = (int)clamp(sqlite3_column_int(row, 1), 1, DAY_S);
    for (int column = 0; column < SAMPLE_COLUMNS; column++)
        sample->values[column] = sqlite3_column_type(row, 2 + column) == SQLITE_NULL
                                     ? NAN
                                     : sqlite3_column_double(row, 2 + column);

    for (size_t cell = 0; cell < SAMPLE_CELLS; cell++) {
        int cell_mv = 2 * cell + 1 < length ? bytes[2 * cell] | bytes[2 * cell + 1] << 8 : 0;

        sample->values[SAMPLE_COLUMNS + cell] = cell_mv != 0 ? cell_mv / 1000.0 : NAN;
    }
}

/* SQLite stores NaN as NULL. */
static void end_period(struct history_store *store, int tier)
{
    const struct sample *sample = &store->open_periods[tier].sum;
    sqlite3_stmt *insert = store->inserts[tier];
    uint8_t cells[2 * SAMPLE_CELLS];

    sqlite3_bind_int64(insert, 1, sample->time_s);
    sqlite3_bind_int(insert, 2, sample->weight);
    for (int column = 0; column < SAMPLE_COLUMNS; column++)
        sqlite3_bind_double(insert, 3 + column, round(1000 * sample->values[column]) / 1000);
    sqlite3_bind_blob(insert, CELLS_COLUMN + 1, cells, pack_cells(sample, cells), SQLITE_STATIC);
    sqlite3_step(insert);
    sqlite3_reset(insert);
    sqlite3_clear_bindings(insert);

    tally_empty(&store->open_periods[tier]);
}

void history_store_add(struct history_store *store, const struct sample *sample)
{
    for (int tier = 0; tier < TIER_COUNT; tier++) {
        if (tally_is_over(&store->open_periods[tier], sample->time_s, tiers[tier].period_s))
            end_period(store, tier);
        tally_add(&store->open_periods[tier], sample, tiers[tier].period_s);
    }
}

void history_store_end_periods(struct history_store *store)
{
    for (int tier = 0; tier < TIER_COUNT; tier++) {
        if (store->open_periods[tier].sum.weight > 0)
            end_period(store, tier);
    }
}

/* The file */

static bool is_damage(int code)
{
    return code == SQLITE_CORRUPT || code == SQLITE_NOTADB;
}

static void detach(struct history_store *store)
{
    execute(store, "DETACH disk");
    store->has_disk = false;
}

/* Ends whatever was under way. Always returns false. */
static bool fail(struct history_store *store, int code, struct problem *problem)
{
    /* Where the owner has deleted the file, the next save makes another. */
    bool is_gone = sqlite3_extended_errcode(store->database) == SQLITE_READONLY_DBMOVED;

    execute(store, "ROLLBACK");
    if (is_gone)
        detach(store);
    problem_set(problem, "%s: %s", store->path, sqlite3_errstr(code));
    if (!is_damage(code))
        return false;

    detach(store);
    if (file_keep_aside(store->path) && unlink(store->path) == 0)
        text_append(problem->text, sizeof problem->text,
                    "; it is kept as history.sqlite.damaged, and a new one begins");
    return false;
}

static int read_format(struct history_store *store, int *format)
{
    sqlite3_stmt *query = prepare(store, sqlite3_mprintf("PRAGMA disk.user_version"));

    if (query == NULL)
        return sqlite3_errcode(store->database);
    if (sqlite3_step(query) == SQLITE_ROW)
        *format = sqlite3_column_int(query, 0);
    return sqlite3_finalize(query);
}

static int make_file(struct history_store *store)
{
    int code = execute(store, "BEGIN");

    if (code == SQLITE_OK)
        code = make_tables(store, "disk");
    if (code == SQLITE_OK)
        code = execute(store, "PRAGMA disk.user_version = %d; COMMIT", HISTORY_FORMAT);
    return code;
}

static bool attach(struct history_store *store, struct problem *problem)
{
    int format = 0;

    if (!directory_make(store->directory, problem))
        return false;

    /* Debian's SQLite would write zeros over every page that it frees. */
    int code = execute(store, "ATTACH %Q AS disk; PRAGMA disk.secure_delete = OFF", store->path);

    if (code == SQLITE_OK)
        code = read_format(store, &format);
    if (code == SQLITE_OK && format == 0)
        code = make_file(store);

    store->has_disk = true;
    if (code == SQLITE_OK && format <= HISTORY_FORMAT)
        return true;

    if (code != SQLITE_OK)
        fail(store, code, problem);
    else
        problem_set(problem, "%s has format %d, from a later release; it is left as it is",
                    store->path, format);
    detach(store);
    return false;
}

static int move_rows(struct history_store *store)
{
    char names[NAMES_SIZE];
    int code = execute(store, "BEGIN");

    column_list("", names);
    for (int tier = 0; tier < TIER_COUNT && code == SQLITE_OK; tier++) {
        code = execute(store, "INSERT INTO disk.%s (%s) SELECT %s FROM main.%s ORDER BY id",
                       tiers[tier].table, names, names, tiers[tier].table);
        if (code == SQLITE_OK)
            code = keep_newest(store, "disk", tier, tiers[tier].rows);
    }
    return code == SQLITE_OK ? execute(store, "COMMIT") : code;
}

bool history_store_save(struct history_store *store, struct problem *problem)
{
    bool is_saved = store->has_disk || attach(store, problem);

    if (is_saved) {
        int code = move_rows(store);

        is_saved = code == SQLITE_OK || fail(store, code, problem);
    }
    for (int tier = 0; tier < TIER_COUNT; tier++)
        keep_newest(store, "main", tier, is_saved ? 0 : MAX_UNSAVED_ROWS);
    return is_saved;
}

/* Reading */

static sqlite3_stmt *select_rows(struct history_store *store, struct history_range range)
{
    sqlite3_str *sql = sqlite3_str_new(store->database);
    char names[NAMES_SIZE];

    for (int part = store->has_disk ? 0 : 1; part < 2; part++)
        sqlite3_str_appendf(sql, "SELECT %s FROM %s.%s WHERE time_s >= %lld AND time_s < %lld %s ",
                            column_list("", names), part == 0 ? "disk" : "main",
                            tiers[range.tier].table, (long long)range.from_s, (long long)range.to_s,
                            part == 0 ? "UNION ALL" : "ORDER BY time_s");
    return prepare(store, sqlite3_str_finish(sql));
}

bool history_store_read(struct history_store *store, struct history_range range,
                        sample_visitor *visit, void *context, struct problem *problem)
{
    const struct sample *open_period = &store->open_periods[range.tier].sum;
    sqlite3_stmt *rows = select_rows(store, range);
    struct sample sample;
    bool wants_more = true;

    if (rows == NULL)
        return fail(store, sqlite3_errcode(store->database), problem);

    while (wants_more && sqlite3_step(rows) == SQLITE_ROW) {
        read_row(rows, &sample);
        wants_more = visit(context, &sample);
    }

    int code = sqlite3_finalize(rows);

    if (code != SQLITE_OK)
        return fail(store, code, problem);
    if (wants_more && open_period->weight > 0 && open_period->time_s >= range.from_s &&
        open_period->time_s < range.to_s)
        visit(context, open_period);
    return true;
}

/* The whole */

bool history_store_open(struct history_store *store, const char *directory, struct problem *problem)
{
    char names[NAMES_SIZE];
    char parameters[NAMES_SIZE];

    *store = (struct history_store){0};
    text_format(store->directory, sizeof store->directory, "%s", directory);
    text_format(store->path, sizeof store->path, "%s/history.sqlite", directory);

    bool is_open =
        sqlite3_open(":memory:", &store->database) == SQLITE_OK &&
        execute(store, "PRAGMA temp_store = MEMORY; PRAGMA busy_timeout = 1000") == SQLITE_OK &&
        make_tables(store, "main") == SQLITE_OK;

    for (int tier = 0; is_open && tier < TIER_COUNT; tier++) {
        store->inserts[tier] = prepare(
            store, sqlite3_mprintf("INSERT INTO main.%s (%s) VALUES (%s)", tiers[tier].table,
                                   column_list("", names), column_list(":", parameters)));
        is_open = store->inserts[tier] != NULL;
    }

    if (!is_open) {
        problem_set(problem, "cannot set up the history: %s", sqlite3_errmsg(store->database));
        history_store_close(store);
    }
    return is_open;
}

void history_store_close(struct history_store *store)
{
    for (int tier = 0; tier < TIER_COUNT; tier++)
        sqlite3_finalize(store->inserts[tier]);
    sqlite3_close(store->database);
}
