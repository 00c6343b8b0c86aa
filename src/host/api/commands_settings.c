/* get, set and reset. A name is a key, a group for get, or one of REC's instructions. */
#include "bmsd/core/remote_policy.h"
#include "bmsd/host/api/commands.h"
#include "bmsd/io/json_text.h"

#include <string.h>

static const char *name_of(const struct request *request)
{
    return json_string_value(json_object_get(request->fields, "key"));
}

/* The result of all three: the settings concerned, and for an instruction also REC's own number. */
static json_t *result_of(const struct request *request, const struct changes *changes)
{
    const struct controller *controller = request->controller;
    const char *name = name_of(request);
    json_t *result = json_pack("{s:[]}", "settings");
    json_t *list = json_object_get(result, "settings");
    struct register_value value;

    for (int index = 0; index < changes->count; index++)
        append_settings_json(list, controller, changes->list[index].key);
    if (changes->count == 0)
        append_settings_json(list, controller, name);

    if (name != NULL &&
        rec_register_read(name, &controller->core, &controller->tuning.stored, &value))
        json_object_set_new(result, "rec_value",
                            value.is_whole && isfinite(value.number)
                                ? json_integer(llround(value.number))
                                : number_json(value.number));
    return result;
}

json_t *answer_get(const struct request *request)
{
    const char *name = name_of(request);
    struct changes keys = {0};

    if (name != NULL && !rec_register_keys(name, &keys))
        keys.count = 0;

    json_t *result = result_of(request, &keys);

    if (json_array_size(json_object_get(result, "settings")) > 0)
        return result;

    json_decref(result);
    setting_explain_unknown(name, request->problem);
    return NULL;
}

static json_t *apply(const struct request *request, const struct changes *changes)
{
    struct problem warning = {""};
    const struct controller_command command = {
        .kind = COMMAND_CHANGE,
        .warning = &warning,
        .changes = changes,
        .is_forced = json_is_true(json_object_get(request->fields, "force")),
        .source = request->is_remote ? "the bridge" : "the socket",
    };

    for (int index = 0; request->is_remote && index < changes->count; index++) {
        if (!remote_may_set(changes->list[index].key, changes->list[index].value,
                            &request->controller->tuning.file, request->problem))
            return NULL;
    }

    json_t *result = request_obey(request, command) ? result_of(request, changes) : NULL;

    if (result != NULL && warning.text[0] != '\0')
        json_object_set_new(result, "warning", json_string(warning.text));
    return result;
}

json_t *answer_set(const struct request *request)
{
    const char *name = name_of(request);
    const char *value = json_string_value(json_object_get(request->fields, "value"));
    struct changes changes = {0};

    if (name == NULL || value == NULL || value[0] == '\0' ||
        strlen(value) >= sizeof changes.list[0].value) {
        problem_set(request->problem, "set needs a \"key\" and a short \"value\", both as text");
        return NULL;
    }

    if (!rec_register_keys(name, &changes))
        changes_add(&changes, name, "%s", value);
    else if (!rec_register_write(name, value, &changes, request->problem))
        return NULL;
    return apply(request, &changes);
}

json_t *answer_reset(const struct request *request)
{
    const char *name = name_of(request);
    struct changes changes = {0};

    if (name == NULL) {
        problem_set(request->problem, "reset needs a \"key\"");
        return NULL;
    }

    if (!rec_register_keys(name, &changes))
        changes_add(&changes, name, "%s", "");
    return apply(request, &changes);
}
