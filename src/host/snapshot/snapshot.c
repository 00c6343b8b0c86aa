#include "bmsd/host/snapshot/snapshot.h"

#include "bmsd/host/event_json.h"
#include "bmsd/io/json_text.h"

#include <string.h>

/* "inputs_active" has three contacts and then the switches; the other contacts are apart. */
static void keep_inputs(struct archive archive, unsigned *active)
{
    unsigned first = (*active & BOTH_PATHS) | (*active >> INPUT_BUTTON << 3);
    unsigned further = *active & ALL_CONTACTORS & ~BOTH_PATHS;

    keep_set(archive, "inputs_active", &first);
    keep_set(archive, "further_contacts", &further);
    *active = (first & BOTH_PATHS) | further | (first >> 3 << INPUT_BUTTON);
}

/* A module that is not ready has nothing closed, and is simply set up again. */
static void keep_relay_master(struct archive archive, struct relay_master *master)
{
    bool is_ready = relay_master_is_ready(master);

    keep_flag(archive, "is_ready", &is_ready);
    if (!is_ready)
        return;

    keep_int(archive, "output_bytes", &master->output_bytes);
    keep_int64(archive, "heartbeat_sent_ms", &master->heartbeat_sent_ms);
    keep_int64(archive, "operational_ms", &master->operational_ms);
    keep_int64(archive, "inputs_ms", &master->inputs_ms);
    keep_inputs(archive, &master->inputs_active);
    if (archive.is_loading)
        relay_master_resume(master);
}

static void keep_overrides(struct archive archive, struct overrides *overrides)
{
    keep_int(archive, "count", &overrides->count);
    overrides->count = (int)clamp(overrides->count, 0, MAX_OVERRIDES);

    for (int index = 0; index < overrides->count; index++) {
        struct archive item = archive_item(archive, index);
        struct setting_override *override = &overrides->list[index];

        keep_text(item, "key", override->key, sizeof override->key);
        keep_text(item, "value", override->value, sizeof override->value);
        keep_text(item, "file_value", override->file_value, sizeof override->file_value);
    }
}

static void keep_tuning(struct archive archive, struct tuning *tuning)
{
    keep_overrides(archive_group(archive, "overrides"), &tuning->overrides);
    keep_overrides(archive_group(archive, "overrides_at_start"), &tuning->at_start);
}

/* After the file has been followed, so that an edit there wins over a saved parameter too. */
static void keep_saved_parameters(struct archive archive, struct controller *controller)
{
    struct prohelion_link *link = &controller->prohelion;
    const struct settings *file = &controller->tuning.file;
    const struct setting_override *outdated = NULL;

    keep_flag(archive, "has_unsaved", &link->has_unsaved);
    if (!link->has_unsaved)
        return;

    keep_overrides(archive_group(archive, "saved"), &link->saved);
    while (archive.is_loading && (outdated = overrides_find_outdated(&link->saved, file)) != NULL)
        overrides_remove(&link->saved, outdated->key);
}

static void keep_history(struct archive archive, struct controller *controller)
{
    struct recording *recent = &controller->events.recorder.recent;

    keep_tuning(archive, &controller->tuning);
    keep_event_log(archive_group(archive, "event_log"), &controller->events);

    if (!archive.is_loading)
        json_object_set_new(archive.object, "last_minute", recording_json(recent));
    else if (!recording_from_json(json_object_get(archive.object, "last_minute"), recent))
        recent->count = 0;
}

static void keep_parts(struct archive archive, struct controller *controller)
{
    struct problem checked_before;

    keep_core(archive_group(archive, "core"), &controller->core, &checked_before);
    keep_units(archive, &controller->units.poller, &controller->core.pack.rack);
    if (controller->at_start.outputs.driver == OUTPUT_DRIVER_CANOPEN)
        keep_relay_master(archive_group(archive, "relay_module"), &controller->outputs.relay);

    keep_saved_parameters(archive_group(archive, "parameters"), controller);
    keep_equipment(archive, controller);
    keep_count(archive, "state_sequence", &controller->saver.saved.sequence);
    keep_int(archive, "reloads", &controller->reload.attempts);
}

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

json_t *snapshot_take(struct controller *controller)
{
    json_t *snapshot = json_pack("{s:i, s:o}", "format", SNAPSHOT_FORMAT_VERSION, "fixed_settings",
                                 fixed_settings_json(&controller->core.settings));

    keep_history((struct archive){snapshot, false}, controller);
    keep_parts((struct archive){snapshot, false}, controller);
    return snapshot;
}

bool snapshot_resume(struct controller *controller, json_t *snapshot, struct problem *problem)
{
    keep_history((struct archive){snapshot, true}, controller);
    if (!controller_resume(controller, problem))
        return false;

    keep_parts((struct archive){snapshot, true}, controller);
    return true;
}

void snapshot_set_configuration(json_t *snapshot, const char *text)
{
    json_object_set_new(snapshot, "configuration", text_json(text));
}

const char *snapshot_configuration(const json_t *snapshot)
{
    return json_string_value(json_object_get(snapshot, "configuration"));
}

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

/* The settings that the successor would run with. */
static bool resolve(json_t *snapshot, const struct settings *file, struct settings *running,
                    FILE *messages)
{
    static struct tuning tuning;
    struct problem problem;

    tuning.file = *file;
    keep_tuning((struct archive){snapshot, true}, &tuning);
    tuning_follow_file(&tuning, NULL);
    if (tuning_resolve(&tuning, running, &problem))
        return true;

    fprintf(messages, "with the settings changed at run time, %s (`bmsctl reset` undoes one)\n",
            problem.text);
    return false;
}

bool snapshot_check(json_t *snapshot, const struct settings *file, FILE *messages)
{
    static struct core trial;
    json_int_t format = json_integer_value(json_object_get(snapshot, "format"));
    struct settings settings;
    struct problem problem;
    bool is_usable = true;

    if (format != SNAPSHOT_FORMAT_VERSION) {
        fprintf(messages,
                "this release cannot take over from a snapshot in format %lld; restart bmsd\n",
                (long long)format);
        return false;
    }
    if (!resolve(snapshot, file, &settings, messages))
        return false;

    for (size_t row = 0; row < settings_count; row++) {
        if (settings_table[row].needs_restart &&
            !check_fixed_setting(json_object_get(snapshot, "fixed_settings"), &settings,
                                 &settings_table[row], messages))
            is_usable = false;
    }

    core_init(&trial, &settings, 0);
    if (is_usable &&
        !keep_core(archive_group((struct archive){snapshot, true}, "core"), &trial, &problem)) {
        fprintf(messages, "%s; restart bmsd\n", problem.text);
        return false;
    }
    return is_usable;
}
