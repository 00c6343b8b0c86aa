#include "bmsd/daemon/daemon.h"
#include "bmsd/host/event_json.h"
#include "bmsd/io/files.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#define LOG_NAME "events.json"
#define RECENT_NAME "events-recent.json"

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
static bool write_file(const char *directory, const char *name, char *text)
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
    struct event_store *store = &((struct daemon *)owner)->event_store;
    const char *directory = ((struct daemon *)owner)->paths.state_directory;
    char name[NAME_SIZE];

    if (!store->has_loaded_trips) {
        load_trips(directory, &store->log.recorder);
    } else if (store->save.file == EVENT_FILE_TRIP) {
        name_trip(store->save.trip_index, name);
        store->is_saved = write_file(directory, name, trip_text(&store->log.recorder.recent));
    } else {
        const char *log_name = store->save.file == EVENT_FILE_WHOLE ? LOG_NAME : RECENT_NAME;

        store->is_saved = write_file(directory, log_name, log_text(&store->log));
    }
}

static void done(void *owner)
{
    struct event_store *store = &((struct daemon *)owner)->event_store;
    struct controller_input input = {GOT_EVENTS_SAVED, .text = store->is_saved ? NULL : "failed"};

    if (!store->has_loaded_trips)
        input = (struct controller_input){GOT_TRIPS_LOADED, .trips = &store->log.recorder};
    store->has_loaded_trips = true;
    daemon_take(owner, input);
}

bool event_store_start(struct daemon *daemon, struct problem *problem)
{
    struct worker *worker = &daemon->event_store.worker;

    *worker = (struct worker){.owner = daemon, .work = work, .done = done};
    if (!worker_start(worker, problem))
        return false;

    worker_submit(worker);
    return true;
}

void event_store_save(struct event_store *store, const struct event_save *save,
                      const struct event_log *log)
{
    store->save = *save;
    event_save_copy(save, log, &store->log);
    worker_submit(&store->worker);
}

/* Returns false if the file was damaged. */
static bool load_log(const char *directory, const char *name, struct event_log *log)
{
    bool is_damaged = false;
    json_t *json = load(directory, name, &is_damaged);

    event_log_from_json(json, log);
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
