#include "bmsd/host/event_json.h"

#include "bmsd/io/json_text.h"

#include <string.h>

/* Events */

void event_log_from_json(json_t *json, struct event_log *log)
{
    struct json_archive archive;

    event_log_keep(json_archive_open(&archive, json, ON_CARD, true), log);
}

/* Takes over `object`, and prints its members without the braces. */
static bool print_members(FILE *stream, const char *before, json_t *object)
{
    bool is_printed =
        fputs(before, stream) >= 0 && json_dumpf(object, stream, JSON_COMPACT | JSON_EMBED) == 0;

    json_decref(object);
    return is_printed;
}

bool event_log_print(struct event_log *log, int format, FILE *stream)
{
    json_t *counts = json_pack("{s:i}", "format", format);
    struct json_archive archive;

    event_log_keep_counts(json_archive_open(&archive, counts, ON_CARD, false), log);
    if (!print_members(stream, "{", counts) || fputs(",\"events\":{", stream) < 0)
        return false;

    for (int index = 0; index < log->length; index++) {
        json_t *events = json_object();
        const struct archive *whole = json_archive_open(&archive, events, ON_CARD, false);

        logged_event_keep(ITEM(whole, index), &log->list[index]);
        if (!print_members(stream, index > 0 ? "," : "", events))
            return false;
    }
    return fputs("}}", stream) >= 0;
}

/* Recordings */

static const char *const columns[RECORDED_COUNT] = {
    [RECORDED_TIME] = "time_s",
    [RECORDED_VOLTAGE] = "voltage_v",
    [RECORDED_CURRENT] = "current_a",
    [RECORDED_SOC] = "soc_percent",
    [RECORDED_LOWEST_CELL] = "lowest_cell_v",
    [RECORDED_HIGHEST_CELL] = "highest_cell_v",
    [RECORDED_COLDEST] = "coldest_c",
    [RECORDED_HOTTEST] = "hottest_c",
    [RECORDED_CHARGE_LIMIT] = "charge_limit_a",
    [RECORDED_DISCHARGE_LIMIT] = "discharge_limit_a",
};

json_t *recording_json(const struct recording *recording)
{
    json_t *names = json_array();
    json_t *rows = json_array();

    for (int column = 0; column < RECORDED_COUNT; column++)
        json_array_append_new(names, json_string(columns[column]));

    for (int row = 0; row < recording->count; row++) {
        json_t *values = json_array();

        for (int column = 0; column < RECORDED_COUNT; column++)
            json_array_append_new(values,
                                  number_json(round(recording->rows[row][column] * 1000) / 1000));
        json_array_append_new(rows, values);
    }
    return json_pack("{s:i, s:o, s:o}", "trip", recording->trip, "columns", names, "rows", rows);
}

static double value_named(const json_t *names, const json_t *row, const char *name)
{
    for (size_t index = 0; index < json_array_size(names); index++) {
        const char *here = json_string_value(json_array_get(names, index));

        if (here != NULL && strcmp(here, name) == 0 && json_is_number(json_array_get(row, index)))
            return json_number_value(json_array_get(row, index));
    }
    return NAN;
}

bool recording_from_json(const json_t *json, struct recording *recording)
{
    const json_t *names = json_object_get(json, "columns");
    const json_t *rows = json_object_get(json, "rows");

    if (!json_is_array(rows) || json_array_size(rows) > RECORDED_ROWS)
        return false;

    recording->trip = (int)json_integer_value(json_object_get(json, "trip"));
    recording->count = (int)json_array_size(rows);
    for (int row = 0; row < recording->count; row++) {
        for (int column = 0; column < RECORDED_COUNT; column++)
            recording->rows[row][column] =
                value_named(names, json_array_get(rows, (size_t)row), columns[column]);
    }
    return true;
}
