/* Which protocol `bmsctl dbc` means, and with which settings. It needs no daemon. */
#include "bmsd/ctl/dbc.h"
#include "bmsd/ctl/show.h"
#include "bmsd/io/config/config.h"
#include "bmsd/proto/equipment/inverter.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* A file that was named has to be good. The usual one counts only if it is. */
static bool load_file(const char *path, struct settings *settings, bool *is_loaded,
                      struct problem *problem)
{
    bool was_named = strcmp(path, DEFAULT_CONFIG_PATH) != 0;
    char unheeded[MESSAGE_SIZE];
    FILE *messages = was_named ? stderr : fmemopen(unheeded, sizeof unheeded, "w");

    *is_loaded = messages != NULL && config_load(path, settings, messages);
    if (!was_named && messages != NULL)
        fclose(messages);
    return *is_loaded || !was_named || problem_set(problem, "%s cannot be used", path);
}

/* By the name of its protocol, or as "inverter" or "charger". */
static bool find_speaker(const struct settings *settings, const char *name, struct speaker *speaker)
{
    for (enum listener listener = 0; listener < LISTENER_COUNT; listener++) {
        *speaker = speaker_of(settings, listener);
        if (speaker->protocol != NULL && (strcasecmp(name, speaker->protocol->name) == 0 ||
                                          strcasecmp(name, listener_name(listener)) == 0))
            return true;
    }
    return false;
}

/* The battery's own settings stay missing, since no layout depends on them. */
static bool find_with_defaults(const char *name, struct settings *settings, struct speaker *speaker)
{
    enum listener listener =
        inverter_protocol_find(name) != NULL ? LISTENER_INVERTER : LISTENER_CHARGER;
    const char *key = listener == LISTENER_INVERTER ? "inverter.protocol" : "charger.protocol";
    struct findings findings = {0};
    struct problem problem;

    *settings = (struct settings){0};
    if (!setting_assign_text(settings, setting_find(key), name, &problem))
        return false;

    settings_complete(settings, &findings);
    *speaker = speaker_of(settings, listener);
    return speaker->protocol != NULL;
}

static void refuse_name(const char *name, const char *path, struct problem *problem)
{
    char names[MESSAGE_SIZE] = "";

    if (strcasecmp(name, "inverter") == 0 || strcasecmp(name, "charger") == 0) {
        problem_set(problem, "%s has no %s, or is not valid; name the protocol, or use --config",
                    path, name);
        return;
    }

    for (size_t index = 0; inverter_protocols[index] != NULL; index++)
        text_append(names, sizeof names, "%s, ", inverter_protocols[index]->name);
    for (int id = CHARGER_ELCON; id < CHARGER_CUSTOM; id++)
        text_append(names, sizeof names, "%s, ",
                    choice_name(setting_find("charger.protocol")->choices, id));
    problem_set(problem, "there is no protocol '%.40s'; use %sinverter or charger", name, names);
}

static json_t *dbc_json(const struct speaker *speaker, const char *origin, struct problem *problem)
{
    char *text = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&text, &size);
    json_t *result = NULL;

    if (file != NULL) {
        dbc_write(speaker, origin, file);
        if (fclose(file) == 0)
            result = json_pack("{s:s, s:s}", "protocol", speaker->protocol->name, "dbc", text);
    }
    free(text);
    if (result == NULL)
        problem_set(problem, "there is no memory for it");
    return result;
}

json_t *fetch_dbc(const struct invocation *invocation, struct problem *problem)
{
    const char *name = invocation->words[0];
    struct settings settings;
    struct speaker speaker;
    bool is_loaded = false;

    if (!load_file(invocation->config, &settings, &is_loaded, problem))
        return NULL;
    if (is_loaded && find_speaker(&settings, name, &speaker))
        return dbc_json(&speaker, "the settings in the configuration file", problem);

    if (!find_with_defaults(name, &settings, &speaker)) {
        refuse_name(name, invocation->config, problem);
        return NULL;
    }
    if (!speaker.protocol->takes_custom_frames)
        return dbc_json(&speaker, "the default settings", problem);

    problem_set(problem,
                "the frames of \"%s\" are the owner's, and %s does not describe them; name the "
                "file that does with --config",
                speaker.protocol->name, invocation->config);
    return NULL;
}

void show_dbc(const json_t *result)
{
    fputs(field_text(result, "dbc"), stdout);
}
