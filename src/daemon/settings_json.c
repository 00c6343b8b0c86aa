/* Settings and counters as JSON, each with where its value comes from. */
#include "bmsd/daemon/commands.h"
#include "bmsd/io/json_text.h"

/* What setting_format() writes is JSON too, but for a line that is not wired and for escapes. */
static json_t *value_json(const struct settings *settings, const struct setting *setting)
{
    char text[MESSAGE_SIZE];

    if (setting->type == SETTING_TEXT)
        return text_json((const char *)settings + setting->offset);

    setting_format(settings, setting, text, sizeof text);

    json_t *value = json_loads(text, JSON_DECODE_ANY, NULL);

    return value != NULL ? value : json_null();
}

static json_t *setting_json(const struct daemon *daemon, const struct setting *setting)
{
    static const char *const origins[] = {
        [ORIGIN_DEFAULT] = "default", [ORIGIN_FILE] = "file", [ORIGIN_RUN_TIME] = "run time"};
    const struct settings *running = &daemon->core.settings;
    json_t *value = value_json(running, setting);
    json_t *stored = value_json(&daemon->tuning.stored, setting);

    if (json_equal(value, stored)) {
        json_decref(stored);
        stored = json_null();
    }

    return json_pack(
        "{s:s, s:o, s:s, s:s, s:o, s:o, s:b, s:s?}", "key", setting->key, "value", value, "unit",
        setting->unit, "origin", origins[running->origins[setting - settings_table]], "file_value",
        value_json(&daemon->tuning.file, setting), "after_restart", stored, "changeable",
        setting_can_change(setting), "rec_instruction", setting->rec_instruction);
}

static json_t *counter_json(const struct core *core, const struct counter *counter)
{
    return json_pack("{s:s, s:o, s:s, s:s, s:n, s:n, s:b, s:s?}", "key", counter->key, "value",
                     number_json(counter->get(core)), "unit", counter->unit, "origin", "counted",
                     "file_value", "after_restart", "changeable", counter->set != NULL,
                     "rec_instruction", counter->rec_instruction);
}

/* A key, or a group's name; NULL for all. */
static bool is_wanted(const char *key, const char *name)
{
    const char *rest = name != NULL ? text_after(key, name) : "";

    return rest != NULL && (*rest == '\0' || *rest == '.');
}

void append_settings_json(json_t *list, const struct daemon *daemon, const char *name)
{
    for (size_t row = 0; row < settings_count; row++) {
        if (is_wanted(settings_table[row].key, name))
            json_array_append_new(list, setting_json(daemon, &settings_table[row]));
    }
    for (size_t row = 0; row < counter_count; row++) {
        if (is_wanted(counters[row].key, name))
            json_array_append_new(list, counter_json(&daemon->core, &counters[row]));
    }
}
