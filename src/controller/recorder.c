#include "bmsd/controller/recorder.h"

#include <string.h>

enum {
    PERIOD_MS = 1000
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

void recorder_merge(struct recorder *recorder, const struct recorder *loaded)
{
    for (int index = 0; index < TRIPS_KEPT; index++) {
        int trip = loaded->trips[index].trip;

        /* A trip may have happened meanwhile, and is the newer. */
        if (trip == 0 || recorder->trips[index].trip != 0)
            continue;
        recorder->trips[index] = loaded->trips[index];

        /* A power cut can keep a recording and lose its event. No other may get that number. */
        if (trip > recorder->last_trip && trip <= LAST_TRIP_NUMBER)
            recorder->last_trip = trip;
    }
}
