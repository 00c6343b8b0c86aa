/* Settings and counters as JSON, each with where its value comes from. */
#include "bmsd/core/remote_policy.h"
#include "bmsd/host/api/commands.h"
#include "bmsd/io/json_fields.h"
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

static json_t *range_json(double minimum, double maximum)
{
    if (minimum == maximum)
        return json_null();
    return json_pack("[o, o]", number_json(minimum), number_json(maximum));
}

/* Adds what a form needs to offer a change, and returns `entry`. */
static json_t *described(json_t *entry, const struct controller *controller, const char *help,
                         json_t *range)
{
    struct remote_range remote = {0};
    bool is_remote = remote_range_of(field_text(entry, "key"), &controller->tuning.file, &remote);

    json_put(entry, "help", json_string(help));
    json_put(entry, "range", range);
    json_put(entry, "remote_range",
             is_remote ? range_json(remote.minimum, remote.maximum) : json_null());
    return entry;
}

static json_t *setting_json(const struct controller *controller, const struct setting *setting)
{
    static const char *const origins[] = {
        [ORIGIN_DEFAULT] = "default", [ORIGIN_FILE] = "file", [ORIGIN_RUN_TIME] = "run time"};
    const struct settings *running = &controller->core.settings;
    json_t *value = value_json(running, setting);
    json_t *stored = value_json(&controller->tuning.stored, setting);

    if (json_equal(value, stored)) {
        json_decref(stored);
        stored = json_null();
    }

    return json_pack(
        "{s:s, s:o, s:s, s:s, s:o, s:o, s:b, s:s?}", "key", setting->key, "value", value, "unit",
        setting->unit, "origin", origins[running->origins[setting - settings_table]], "file_value",
        value_json(&controller->tuning.file, setting), "after_restart", stored, "changeable",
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

void append_settings_json(json_t *list, const struct controller *controller, const char *name)
{
    for (size_t row = 0; row < settings_count; row++) {
        const struct setting *setting = &settings_table[row];

        if (is_wanted(setting->key, name))
            json_array_append_new(list, described(setting_json(controller, setting), controller,
                                                  setting->help,
                                                  range_json(setting->minimum, setting->maximum)));
    }
    for (size_t row = 0; row < counter_count; row++) {
        const struct counter *counter = &counters[row];

        if (is_wanted(counter->key, name))
            json_array_append_new(list, described(counter_json(&controller->core, counter),
                                                  controller, counter->help,
                                                  range_json(counter->minimum, counter->maximum)));
    }
}

json_t *ratings_json(const struct settings *settings)
{
    int strings = settings_strings(settings);
    double nominal_cell_v = (settings->cell.charge_v + settings->cell.empty_v) / 2;
    json_t *ratings = json_object();

    json_put(ratings, "chemistry", value_json(settings, setting_find("battery.chemistry")));
    json_put(ratings, "strings", json_integer(strings));
    json_put(ratings, "capacity_ah", number_json(settings_capacity_ah(settings)));
    json_put(ratings, "nominal_v", number_json(nominal_cell_v * settings_series_cells(settings)));
    json_put(ratings, "max_charge_a", number_json(settings_max_charge_a(settings, strings)));
    json_put(ratings, "max_discharge_a", number_json(settings_max_discharge_a(settings, strings)));
    json_put(ratings, "cell_min_v", number_json(settings->cell.min_v));
    json_put(ratings, "cell_max_v", number_json(settings->cell.max_v));
    return ratings;
}
