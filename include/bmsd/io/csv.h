/* Columns of numbers from a CSV file, as loggers and spreadsheets write them. */
#pragma once

#include "bmsd/core/base/text.h"

enum {
    MAX_CSV_COLUMNS = 8,
    MAX_CSV_FILE_SIZE = 128 * 1024 * 1024,
};

struct csv_row {
    int line;
    double values[MAX_CSV_COLUMNS]; /* in the order of the names asked for */
};

struct csv_table {
    size_t count;
    struct csv_row *rows;
};

/*
 * Reads the columns of these names; the list ends with NULL. Other columns, blank rows and lines
 * above the header are ignored. The separator may be a comma, a semicolon, a tab or a bar, and the
 * decimal mark a point or a comma. A problem starts with the path and the line.
 */
bool csv_read(const char *path, const char *const *names, struct csv_table *table,
              struct problem *problem) MUST_CHECK;

void csv_free(struct csv_table *table);
