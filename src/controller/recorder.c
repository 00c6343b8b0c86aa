#include "bmsd/controller/recorder.h"

#include "bmsd/io/json_text.h"

#include <string.h>

enum {
    PERIOD_MS = 1000
};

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

/* Keeps the last `room` rows. */
static void append(struct recording *recording, const struct core *core, int room)
{
    const struct pack_summary *pack = &core->pack.summary;
    const struct span *spans =
        pack->units_live == __builtin_popcount(pack->units) ? pack->spans : NULL;

    if (recording->count >= room) {
        memmove(recording->rows[0], recording->rows[1],
                (size_t)(room - 1) * sizeof recording->rows[0]);
        recording->count = room - 1;
    }

    double *row = recording->rows[recording->count++];

    row[RECORDED_TIME] = (double)core->now_ms / 1000;
    row[RECORDED_VOLTAGE] = spans != NULL ? pack->voltage_v : NAN;
    row[RECORDED_CURRENT] = pack->current_live ? pack->current_a : NAN;
    row[RECORDED_SOC] = soc_percent(&core->soc);
    row[RECORDED_LOWEST_CELL] = spans != NULL ? spans[QUANTITY_CELLS].lowest.value : NAN;
    row[RECORDED_HIGHEST_CELL] = spans != NULL ? spans[QUANTITY_CELLS].highest.value : NAN;
    row[RECORDED_COLDEST] = spans != NULL ? spans[QUANTITY_TEMPERATURES].lowest.value : NAN;
    row[RECORDED_HOTTEST] = spans != NULL ? spans[QUANTITY_TEMPERATURES].highest.value : NAN;
    row[RECORDED_CHARGE_LIMIT] = core->limits.currents[DIRECTION_CHARGE].current_a;
    row[RECORDED_DISCHARGE_LIMIT] = core->limits.currents[DIRECTION_DISCHARGE].current_a;
}

void recorder_sample(struct recorder *recorder, const struct core *core)
{
    if (core->now_ms < recorder->due_ms)
        return;

    recorder->due_ms = core->now_ms - core->now_ms % PERIOD_MS + PERIOD_MS;
    append(&recorder->recent, core, RECORDED_ROWS - 1);
}

int recorder_keep_trip(struct recorder *recorder, const struct core *core)
{
    int trip = ++recorder->last_trip;
    struct recording *recording = &recorder->trips[trip % TRIPS_KEPT];

    *recording = recorder->recent;
    recording->trip = trip;
    append(recording, core, RECORDED_ROWS);
    for (int row = 0; row < recording->count; row++)
        recording->rows[row][RECORDED_TIME] -= (double)core->now_ms / 1000;

    recorder->unsaved |= BIT(trip % TRIPS_KEPT);
    return trip;
}

const struct recording *recorder_find(const struct recorder *recorder, int trip)
{
    if (trip < 1 || recorder->trips[trip % TRIPS_KEPT].trip != trip)
        return NULL;
    return &recorder->trips[trip % TRIPS_KEPT];
}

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
