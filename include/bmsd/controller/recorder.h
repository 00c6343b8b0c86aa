/* The last minute of readings, and a copy of it for each of the latest trips. */
#pragma once

#include "bmsd/core/core.h"

enum recorded {
    RECORDED_TIME,
    RECORDED_VOLTAGE,
    RECORDED_CURRENT,
    RECORDED_SOC,
    RECORDED_LOWEST_CELL,
    RECORDED_HIGHEST_CELL,
    RECORDED_COLDEST,
    RECORDED_HOTTEST,
    RECORDED_CHARGE_LIMIT,
    RECORDED_DISCHARGE_LIMIT,
    RECORDED_COUNT,
};

enum {
    /* One for each second, and the moment of the trip. */
    RECORDED_ROWS = 61,
    TRIPS_KEPT = 20,
    /* No stored number is believed beyond this, so that counting on cannot overflow. */
    LAST_TRIP_NUMBER = INT32_MAX / 2,
};

/* Oldest first. Stale values are NaN. Times are seconds: by the boot clock, or before the trip. */
struct recording {
    int trip; /* its number, from 1; 0 for none */
    int count;
    double rows[RECORDED_ROWS][RECORDED_COUNT];
};

/* All zeros is empty. */
struct recorder {
    struct recording recent;
    int64_t due_ms;
    int last_trip;
    struct recording trips[TRIPS_KEPT]; /* by number, modulo */
    unsigned unsaved;                   /* BIT(index) into `trips` */
};

/* After each step. */
void recorder_sample(struct recorder *recorder, const struct core *core);

/* Keeps the minute up to this step. Returns the trip's number. */
int recorder_keep_trip(struct recorder *recorder, const struct core *core);

/* NULL if it is no longer kept. */
const struct recording *recorder_find(const struct recorder *recorder, int trip);

/* Adds the recordings from before this start. */
void recorder_merge(struct recorder *recorder, const struct recorder *loaded);
