#include "bmsd/daemon/event_store.h"

#include "bmsd/io/files.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LOG_NAME "events.json"

enum {
    NEWS_INTERVAL_MS = 10000,
    REPEATS_INTERVAL_MS = 3 * 3600 * 1000,
};

static void name_trip(int index, char name[NAME_SIZE])
{
    text_format(name, NAME_SIZE, "trip-%d.json", index);
}

/* NULL if it is absent, or has been kept aside because it is not JSON in this format. */
static json_t *load(const char *directory, const char *name, bool *is_damaged)
{
    char path[PATH_MAX];

    text_format(path, sizeof path, "%s/%s", directory, name);

    json_t *json = json_load_file(path, 0, NULL);

    if (json_integer_value(json_object_get(json, "format")) == EVENTS_FORMAT_VERSION)
        return json;

    json_decref(json);
    *is_damaged = file_keep_aside(path);
    return NULL;
}

/* Takes over `json`. A failure needs no report of its own: the state is on the same disk. */
static void save(const char *directory, const char *name, json_t *json)
{
    struct problem problem;

    json_object_set_new(json, "format", json_integer(EVENTS_FORMAT_VERSION));

    char *text = json_dumps(json, JSON_COMPACT | JSON_REAL_PRECISION(10));

    if (text != NULL)
        file_replace(directory, name, text, &problem);
    free(text);
    json_decref(json);
}

static void load_trips(const char *directory, struct recorder *recorder)
{
    char name[NAME_SIZE];
    bool is_damaged = false;

    for (int index = 0; index < TRIPS_KEPT; index++) {
        name_trip(index, name);

        json_t *json = load(directory, name, &is_damaged);

        if (!recording_from_json(json, &recorder->trips[index]))
            recorder->trips[index].trip = 0;
        json_decref(json);
    }
}

static void work(void *owner)
{
    struct event_store *store = owner;
    struct event_log *log = &store->job.log;
    char name[NAME_SIZE];

    if (store->job.task == STORE_LOADS_TRIPS) {
        load_trips(store->directory, &log->recorder);
    } else if (store->job.task == STORE_SAVES_TRIP) {
        name_trip(store->job.index, name);
        save(store->directory, name, recording_json(&log->recorder.trips[store->job.index]));
    } else {
        json_t *json = json_object();

        keep_event_log((struct archive){json, false}, log);
        save(store->directory, LOG_NAME, json);
    }
}

static void done(void *owner)
{
    struct event_store *store = owner;
    struct recorder *recorder = &store->log->recorder;

    if (store->job.task != STORE_LOADS_TRIPS)
        return;

    /* A trip may have happened meanwhile, and is the newer. */
    for (int index = 0; index < TRIPS_KEPT; index++) {
        const struct recording *loaded = &store->job.log.recorder.trips[index];

        if (loaded->trip != 0 && recorder->trips[index].trip == 0)
            recorder->trips[index] = *loaded;
    }
}

bool event_store_start(struct event_store *store, const char *directory, struct event_log *log,
                       struct problem *problem)
{
    store->directory = directory;
    store->log = log;
    store->saved_ms = LONG_AGO_MS;
    store->worker = (struct worker){.owner = store, .work = work, .done = done};
    if (!worker_start(&store->worker, problem))
        return false;

    store->job.task = STORE_LOADS_TRIPS;
    worker_submit(&store->worker);
    return true;
}

void event_store_load(const char *directory, struct event_log *log)
{
    bool is_damaged = false;
    json_t *json = load(directory, LOG_NAME, &is_damaged);

    keep_event_log((struct archive){json, true}, log);
    json_decref(json);

    if (is_damaged)
        event_log_note(log, LOG_WARNING, "storage", "events",
                       "the event log could not be read; it is kept as " LOG_NAME ".damaged");
}

void event_store_clear(const char *directory)
{
    char path[PATH_MAX];
    char name[NAME_SIZE] = LOG_NAME;

    for (int index = 0; index <= TRIPS_KEPT; index++) {
        text_format(path, sizeof path, "%s/%s", directory, name);
        unlink(path);
        name_trip(index, name);
    }
}

static bool log_is_due(const struct event_store *store, int64_t now_ms)
{
    const struct event_log *log = store->log;
    int64_t since_ms = store->is_hurried ? FAR_AHEAD_MS : now_ms - store->saved_ms;

    return (log->has_news && since_ms >= NEWS_INTERVAL_MS) ||
           (log->has_repeats && since_ms >= REPEATS_INTERVAL_MS);
}

void event_store_consider(struct event_store *store, int64_t now_ms)
{
    struct event_log *log = store->log;
    struct recorder *recorder = &log->recorder;

    if (store->worker.is_busy)
        return;

    if (recorder->unsaved != 0) {
        int index = __builtin_ctz(recorder->unsaved);

        store->job.task = STORE_SAVES_TRIP;
        store->job.index = index;
        store->job.log.recorder.trips[index] = recorder->trips[index];
        recorder->unsaved &= ~BIT(index);

        /* A trip may well take the gateway's own power with it, so its event does not wait. */
        store->saved_ms = LONG_AGO_MS;
    } else if (log_is_due(store, now_ms)) {
        store->job.task = STORE_SAVES_LOG;
        memcpy(store->job.log.list, log->list, (size_t)log->length * sizeof log->list[0]);
        store->job.log.length = log->length;
        store->job.log.last_sequence = log->last_sequence;
        store->job.log.recorder.last_trip = recorder->last_trip;
        store->saved_ms = now_ms;
        log->has_news = false;
        log->has_repeats = false;
    } else {
        return;
    }
    worker_submit(&store->worker);
}

bool event_store_is_settled(const struct event_store *store)
{
    const struct event_log *log = store->log;

    return !store->worker.is_busy && log->recorder.unsaved == 0 && !log->has_news &&
           !log->has_repeats;
}

void event_store_stop(struct event_store *store)
{
    worker_stop(&store->worker);
}
