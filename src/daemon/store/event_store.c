#include "bmsd/daemon/store/event_store.h"

#include "bmsd/io/files.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LOG_NAME "events.json"
#define RECENT_NAME "events-recent.json"

enum {
    NEWS_INTERVAL_MS = 10000,
    REPEATS_INTERVAL_MS = 3 * 3600 * 1000,
    RETRY_INTERVAL_MS = 60000,
    MOST_RECENT_EVENTS = 32,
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

/* Takes over `text`. A failure needs no report of its own: the state is on the same disk. */
static bool save(const char *directory, const char *name, char *text)
{
    struct problem problem;
    bool is_saved = text != NULL && file_replace(directory, name, text, &problem);

    free(text);
    return is_saved;
}

/* These two return NULL if memory runs out. */

static char *trip_text(const struct recording *recording)
{
    json_t *json = recording_json(recording);

    json_object_set_new(json, "format", json_integer(EVENTS_FORMAT_VERSION));

    char *text = json_dumps(json, JSON_COMPACT | JSON_REAL_PRECISION(10));

    json_decref(json);
    return text;
}

static char *log_text(struct event_log *log)
{
    char *text = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&text, &length);

    if (stream == NULL)
        return NULL;

    bool is_printed = event_log_print(log, EVENTS_FORMAT_VERSION, stream);

    if (fclose(stream) == 0 && is_printed)
        return text;
    free(text);
    return NULL;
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
        store->job.succeeded = save(store->directory, name, trip_text(&log->recorder.recent));
    } else {
        const char *log_name = store->job.task == STORE_SAVES_LOG ? LOG_NAME : RECENT_NAME;

        store->job.succeeded = save(store->directory, log_name, log_text(log));
    }
}

static void take_trips(struct recorder *recorder, const struct recorder *loaded)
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

static void done(void *owner)
{
    struct event_store *store = owner;
    struct event_log *log = store->log;

    if (store->job.task == STORE_LOADS_TRIPS) {
        take_trips(&log->recorder, &store->job.log.recorder);
        return;
    }

    store->has_failed = !store->job.succeeded;
    if (store->has_failed && store->job.task == STORE_SAVES_TRIP)
        log->recorder.unsaved |= BIT(store->job.index);
    else if (store->has_failed)
        log->has_news = true;
    else if (store->job.task == STORE_SAVES_LOG)
        store->whole_sequence = store->job.log.last_sequence;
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

/* Returns false if the file was damaged. */
static bool load_log(const char *directory, const char *name, struct event_log *log)
{
    bool is_damaged = false;
    json_t *json = load(directory, name, &is_damaged);

    keep_event_log((struct archive){json, true}, log);
    json_decref(json);
    return !is_damaged;
}

static void note_damage(struct event_log *log, const char *name)
{
    char text[MESSAGE_SIZE];

    text_format(text, sizeof text, "the event log could not be read; it is kept as %s.damaged",
                name);
    event_log_note(log, LOG_WARNING, "storage", "events", text);
}

void event_store_load(const char *directory, struct event_log *log)
{
    struct event_log *recent = calloc(1, sizeof *recent);
    bool is_whole_good = load_log(directory, LOG_NAME, log);
    bool is_recent_good = recent == NULL || load_log(directory, RECENT_NAME, recent);

    if (recent != NULL)
        event_log_merge(log, recent);
    free(recent);

    if (!is_whole_good)
        note_damage(log, LOG_NAME);
    if (!is_recent_good)
        note_damage(log, RECENT_NAME);
}

static void remove_file(const char *directory, const char *name)
{
    char path[PATH_MAX];

    text_format(path, sizeof path, "%s/%s", directory, name);
    unlink(path);
}

void event_store_clear(const char *directory)
{
    char name[NAME_SIZE];

    remove_file(directory, RECENT_NAME);
    remove_file(directory, LOG_NAME);
    for (int index = 0; index < TRIPS_KEPT; index++) {
        name_trip(index, name);
        remove_file(directory, name);
    }
}

static bool log_is_due(const struct event_store *store, int64_t now_ms)
{
    const struct event_log *log = store->log;
    int64_t since_ms = store->is_hurried ? FAR_AHEAD_MS : now_ms - store->saved_ms;

    return (log->has_news && since_ms >= NEWS_INTERVAL_MS) ||
           (log->has_repeats && since_ms >= REPEATS_INTERVAL_MS);
}

static void prepare_trip(struct event_store *store)
{
    struct recorder *recorder = &store->log->recorder;
    int index = __builtin_ctz(recorder->unsaved);

    store->job.task = STORE_SAVES_TRIP;
    store->job.index = index;
    store->job.log.recorder.recent = recorder->trips[index];
    recorder->unsaved &= ~BIT(index);

    /* A trip may well take the gateway's own power with it, so its event does not wait. */
    store->saved_ms = LONG_AGO_MS;
}

/* Before a stop or an upgrade it is written whole, since an earlier release reads only that. */
static void prepare_log(struct event_store *store, int64_t now_ms)
{
    struct event_log *log = store->log;
    struct event_log *copy = &store->job.log;
    int recent = event_log_count_since(log, store->whole_sequence);
    bool is_whole = store->is_hurried || store->whole_sequence == 0 || recent > MOST_RECENT_EVENTS;

    store->job.task = is_whole ? STORE_SAVES_LOG : STORE_SAVES_RECENT;
    copy->length = is_whole ? log->length : recent;
    memcpy(copy->list, &log->list[log->length - copy->length],
           (size_t)copy->length * sizeof log->list[0]);
    copy->last_sequence = log->last_sequence;
    copy->recorder.last_trip = log->recorder.last_trip;

    store->saved_ms = now_ms;
    log->has_news = false;
    log->has_repeats = false;
}

/* A failure does not count against a hurry that began after it. */
static bool is_refused(const struct event_store *store)
{
    return store->has_failed && (store->job.was_hurried || !store->is_hurried);
}

void event_store_consider(struct event_store *store, int64_t now_ms)
{
    if (store->worker.is_busy ||
        (is_refused(store) && now_ms - store->job.started_ms < RETRY_INTERVAL_MS))
        return;

    if (store->log->recorder.unsaved != 0)
        prepare_trip(store);
    else if (log_is_due(store, now_ms))
        prepare_log(store, now_ms);
    else
        return;

    store->job.started_ms = now_ms;
    store->job.was_hurried = store->is_hurried;
    worker_submit(&store->worker);
}

bool event_store_is_settled(const struct event_store *store)
{
    const struct event_log *log = store->log;
    bool has_unsaved = log->recorder.unsaved != 0 || log->has_news || log->has_repeats;

    return !store->worker.is_busy && (!has_unsaved || is_refused(store));
}

void event_store_stop(struct event_store *store)
{
    worker_stop(&store->worker);
}
