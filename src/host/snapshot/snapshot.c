#include "bmsd/host/snapshot/snapshot.h"

#include "bmsd/host/event_json.h"
#include "bmsd/io/json_text.h"

#include <stdlib.h>
#include <string.h>

/* Taking one */

static json_t *fixed_settings_json(const struct settings *settings)
{
    json_t *object = json_object();
    char text[MESSAGE_SIZE];

    for (size_t row = 0; row < settings_count; row++) {
        const struct setting *setting = &settings_table[row];

        if (setting->needs_restart) {
            setting_format(settings, setting, text, sizeof text);
            json_object_set_new(object, setting->key, text_json(text));
        }
    }
    return object;
}

/* The others are loaded from the card. */
static json_t *unsaved_trips_json(const struct recorder *recorder)
{
    json_t *trips = json_array();

    for (int index = 0; index < TRIPS_KEPT; index++) {
        if (recorder->unsaved & BIT(index))
            json_array_append_new(trips, recording_json(&recorder->trips[index]));
    }
    return trips;
}

json_t *snapshot_take(struct controller *controller)
{
    const struct recorder *recorder = &controller->events.recorder;
    json_t *snapshot =
        json_pack("{s:i, s:o, s:o, s:o}", "format", SNAPSHOT_FORMAT_VERSION, "fixed_settings",
                  fixed_settings_json(&controller->core.settings), "last_minute",
                  recording_json(&recorder->recent), "unsaved_trips", unsaved_trips_json(recorder));
    struct json_archive archive;

    controller_keep_history(json_archive_open(&archive, snapshot, FOR_RUN, false), controller);
    controller_keep_parts(&archive.whole, controller);
    return snapshot;
}

void snapshot_set_configuration(json_t *snapshot, const char *text)
{
    json_object_set_new(snapshot, "configuration", text_json(text));
}

const char *snapshot_configuration(const json_t *snapshot)
{
    return json_string_value(json_object_get(snapshot, "configuration"));
}

/* Carrying on from one */

static void load_recordings(const json_t *snapshot, struct recorder *recorder)
{
    const json_t *trips = json_object_get(snapshot, "unsaved_trips");
    struct recording recording = {0};

    if (!recording_from_json(json_object_get(snapshot, "last_minute"), &recorder->recent))
        recorder->recent.count = 0;

    for (size_t index = 0; index < json_array_size(trips); index++) {
        if (recording_from_json(json_array_get(trips, index), &recording) && recording.trip > 0) {
            recorder->trips[recording.trip % TRIPS_KEPT] = recording;
            recorder->unsaved |= BIT(recording.trip % TRIPS_KEPT);
        }
    }
}

/* Only the faults that are doing something are saved, so any unknown one matters. */
static bool knows_faults(json_t *owner, struct problem *problem)
{
    const char *name = NULL;
    json_t *fields = NULL;

    json_object_foreach(json_object_get(owner, "faults"), name, fields) {
        if (fault_find(name) == FAULT_COUNT)
            return problem_set(problem, "this release does not know the fault %s", name);
    }
    return true;
}

static bool load_history(struct controller *controller, json_t *snapshot, struct problem *problem)
{
    struct json_archive archive;

    controller_keep_history(json_archive_open(&archive, snapshot, FOR_RUN, true), controller);
    load_recordings(snapshot, &controller->events.recorder);
    return controller_resume(controller, problem);
}

static bool load_parts(struct controller *controller, json_t *snapshot, struct problem *problem)
{
    json_t *core = json_object_get(snapshot, "core");
    struct json_archive archive;
    const char *name = NULL;
    json_t *string = NULL;

    controller_keep_parts(json_archive_open(&archive, snapshot, FOR_RUN, true), controller);
    *problem = archive.format.unknown;

    json_object_foreach(json_object_get(core, "strings"), name, string) {
        if (!knows_faults(string, problem))
            return false;
    }
    return knows_faults(core, problem) && problem->text[0] == '\0';
}

bool snapshot_resume(struct controller *controller, json_t *snapshot, struct problem *problem)
{
    return load_history(controller, snapshot, problem) && load_parts(controller, snapshot, problem);
}

/* Checking one */

/* A setting that the running release does not have can only be taken over at its default. */
static bool check_fixed_setting(const json_t *running, const struct settings *settings,
                                const struct setting *setting, FILE *messages)
{
    const char *before = json_string_value(json_object_get(running, setting->key));
    char after[MESSAGE_SIZE];

    setting_format(settings, setting, after, sizeof after);
    if (before != NULL ? strcmp(before, after) == 0 : !setting_is_given(settings, setting))
        return true;

    fprintf(
        messages,
        "%s cannot change from %s to %s while bmsd runs; undo that, or restart bmsd, which opens "
        "the contactors\n",
        setting->key, before != NULL ? before : "none", after);
    return false;
}

/* Does all that the successor would, on a controller that is then thrown away. */
static bool try_resuming(struct controller *trial, json_t *snapshot, FILE *messages)
{
    struct problem problem;
    bool is_usable = true;

    if (!load_history(trial, snapshot, &problem)) {
        fprintf(messages, "with the settings changed at run time, %s (`bmsctl reset` undoes one)\n",
                problem.text);
        return false;
    }

    for (size_t row = 0; row < settings_count; row++) {
        if (settings_table[row].needs_restart &&
            !check_fixed_setting(json_object_get(snapshot, "fixed_settings"), &trial->at_start,
                                 &settings_table[row], messages))
            is_usable = false;
    }

    if (is_usable && !load_parts(trial, snapshot, &problem)) {
        fprintf(messages, "%s; restart bmsd\n", problem.text);
        return false;
    }
    return is_usable;
}

bool snapshot_check(json_t *snapshot, const struct settings *file, FILE *messages)
{
    json_int_t format = json_integer_value(json_object_get(snapshot, "format"));

    if (format < 1 || format > SNAPSHOT_FORMAT_VERSION) {
        fprintf(messages,
                "this release cannot take over from a snapshot in format %lld; restart bmsd\n",
                (long long)format);
        return false;
    }

    struct controller *trial = calloc(1, sizeof *trial);

    if (trial == NULL) {
        fputs("there is no memory to check the snapshot\n", messages);
        return false;
    }

    controller_init(trial, file, (struct host_traits){0}, (struct instant){0});

    bool is_usable = try_resuming(trial, snapshot, messages);

    free(trial);
    return is_usable;
}
