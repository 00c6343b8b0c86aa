/* The bridge's only way to bmsd. Any thread may call these. Each JSON value is the caller's. */
#pragma once

#include "bmsd/bridge/figures.h"
#include "bmsd/bridge/trouble.h"

enum {
    POLL_PERIOD_MS = 1000,
    STATUS_KEEPS_MS = 3000,
    RESULT_KEEPS_MS = 10000, /* only the counters change without an event */

    /* Each change is stored on the card and takes a place in the event log. */
    MAX_CHANGES_PER_MINUTE = 30,
    MAX_TRIPS_PER_SECOND = 10,
};

enum outcome {
    OUTCOME_DONE,
    OUTCOME_REFUSED,
    OUTCOME_TOO_OFTEN,
    OUTCOME_UNREACHABLE,
};

struct answer {
    enum outcome outcome;
    json_t *result;         /* if done; it may be shared, so do not alter it */
    struct problem problem; /* if not */
};

struct allowance {
    int64_t since_ms;
    int used;
};

struct cached_result {
    json_t *result;
    int64_t read_ms;
};

struct link {
    const char *socket_path;
    pthread_t thread;
    struct trend trend;
    struct trouble trouble;

    pthread_mutex_t status_lock;
    struct cached_result status;

    pthread_mutex_t asking_lock; /* one request at a time, besides the status */
    double last_event;           /* a new event outdates the next two */
    struct cached_result events;
    struct cached_result settings;
    struct allowance changes;
    struct allowance acknowledgements; /* apart, since SunSpec's need no login */
    struct allowance trips;
};

bool link_start(struct link *link, const char *socket_path, struct problem *problem) MUST_CHECK;
void link_stop(struct link *link);

/* The status with figures.h's additions, or NULL if there is no fresh one. Never waits for bmsd. */
json_t *link_status(struct link *link, struct problem *problem) MUST_CHECK;

/* However many ask for these two, bmsd is asked only after an event or RESULT_KEEPS_MS. */
struct answer link_events(struct link *link);
struct answer link_settings(struct link *link);

struct answer link_trip(struct link *link, int trip);

/* A NULL value resets the setting. */
struct answer link_set(struct link *link, const char *key, const char *value);
struct answer link_acknowledge(struct link *link);
