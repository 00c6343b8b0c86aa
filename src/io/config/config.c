#include "bmsd/io/config/config.h"

#include "bmsd/io/config/config_frames.h"
#include "bmsd/io/config/config_lint.h"
#include "bmsd/io/text_file.h"
#include "bmsd/proto/can/can_settings.h"

#include <libconfig.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_MESSAGES = 20,
    LONGEST_QUOTE = 80,
};

struct loader {
    const char *path;
    FILE *messages;
    int errors;
    config_t config;
    struct settings settings;
};

static void complain(struct loader *loader, int line, const char *text)
{
    if (loader->errors++ < MOST_MESSAGES)
        fprintf(loader->messages, "%s:%d: %s\n", loader->path, line, text);
}

static int line_of(const config_setting_t *entry)
{
    return (int)config_setting_source_line(entry);
}

/* Values */

static bool read_list(const config_setting_t *entry, struct setting_value *value)
{
    value->kind = VALUE_NUMBERS;
    value->count = config_setting_length(entry);

    for (int index = 0; index < value->count && index < MAX_LISTED_NUMBERS; index++) {
        if (!config_read_number(config_setting_get_elem(entry, (unsigned)index),
                                &value->numbers[index]))
            return false;
    }
    return true;
}

static bool read_value(const config_setting_t *entry, struct setting_value *value)
{
    switch (config_setting_type(entry)) {
    case CONFIG_TYPE_STRING:
        value->kind = VALUE_TEXT;
        value->text = config_setting_get_string(entry);
        return true;
    case CONFIG_TYPE_BOOL:
        value->kind = VALUE_SWITCH;
        value->numbers[0] = config_setting_get_bool(entry);
        return true;
    case CONFIG_TYPE_ARRAY:
    case CONFIG_TYPE_LIST:
        return read_list(entry, value);
    default:
        value->kind = VALUE_NUMBER;
        return config_read_number(entry, &value->numbers[0]);
    }
}

static bool assign(struct loader *loader, const char *key, const config_setting_t *entry,
                   struct problem *problem)
{
    const struct setting *setting = setting_find(key);
    struct setting_value value = {0};

    if (setting != NULL && read_value(entry, &value))
        return setting_assign(&loader->settings, setting, &value, problem);

    if (setting != NULL)
        problem_set(problem, "%s holds a group or a list of text; give it a plain value", key);
    else if (settings_have_group(key))
        problem_set(problem, "%s is a group; write %s = { ... };", key, key_leaf(key));
    else if (!config_setting_is_group(entry))
        setting_explain_unknown(key, problem);
    else if (settings_have_group(key_leaf(key)))
        problem_set(problem, "%s is inside another group; close that one with }; first",
                    key_leaf(key));
    else
        settings_explain_unknown_group(key, problem);
    return false;
}

static void take_frames(struct loader *loader, const struct setting *setting,
                        const config_setting_t *entry)
{
    struct custom_frames frames;
    struct setting_value value = {.kind = VALUE_FRAMES, .frames = &frames};
    struct problem problem;
    int line = line_of(entry);

    if (!config_frames_read(entry, &frames, &line, &problem) ||
        !setting_assign(&loader->settings, setting, &value, &problem))
        complain(loader, line, problem.text);
}

static void take_entry(struct loader *loader, const char *key, const config_setting_t *entry)
{
    const struct setting *setting = setting_find(key);
    struct problem problem;

    if (setting != NULL && setting->type == SETTING_FRAMES)
        take_frames(loader, setting, entry);
    else if (!assign(loader, key, entry, &problem))
        complain(loader, line_of(entry), problem.text);
}

/* `path` is the group's key, and empty for the file itself. */
/* NOLINTNEXTLINE(misc-no-recursion): it goes no deeper than the keys of the table. */
static void take_group(struct loader *loader, const char *path, const config_setting_t *group)
{
    char key[KEY_SIZE];

    for (int index = 0; index < config_setting_length(group); index++) {
        const config_setting_t *entry = config_setting_get_elem(group, (unsigned)index);

        text_format(key, sizeof key, "%s%s%s", path, path[0] != '\0' ? "." : "",
                    config_setting_name(entry));
        if (config_setting_is_group(entry) && settings_have_group(key))
            take_group(loader, key, entry);
        else
            take_entry(loader, key, entry);
    }
}

/* The whole */

/* libconfig 1.5 answers a path that does not exist with the nearest group that does. */
static const config_setting_t *entry_for(const struct loader *loader, const char *key)
{
    const config_setting_t *entry = config_root_setting(&loader->config);
    char name[KEY_SIZE];

    while (entry != NULL && *key != '\0') {
        size_t length = strcspn(key, ".");

        text_format(name, sizeof name, "%.*s", (int)length, key);
        entry = config_setting_get_member(entry, name);
        key += key[length] == '.' ? length + 1 : length;
    }
    return entry;
}

/* The line of a setting involved; failing that, of the innermost group around its place. */
static int line_for(const struct loader *loader, const struct finding *finding)
{
    const config_setting_t *entry = entry_for(loader, finding->key);
    char group[KEY_SIZE];

    if (entry == NULL && finding->other_key != NULL)
        entry = entry_for(loader, finding->other_key);

    text_format(group, sizeof group, "%s", finding->key);
    while (entry == NULL && strchr(group, '.') != NULL) {
        *strrchr(group, '.') = '\0';
        entry = entry_for(loader, group);
    }
    return entry != NULL ? line_of(entry) : 1;
}

static void check_whole(struct loader *loader)
{
    struct findings findings = {0};

    settings_complete(&loader->settings, &findings);
    if (findings.errors == 0)
        can_settings_check(&loader->settings, &findings);

    for (int index = 0; index < findings.count; index++) {
        const struct finding *finding = &findings.list[index];

        fprintf(loader->messages, "%s:%d: %s%s\n", loader->path, line_for(loader, finding),
                finding->is_error ? "" : "warning: ", finding->text);
    }
    loader->errors += findings.errors;
}

static void describe_parse_error(const config_t *config, const char *text, struct problem *problem)
{
    char quote[LONGEST_QUOTE + 1];

    for (int line = 1; line < config_error_line(config) && strchr(text, '\n') != NULL; line++)
        text = strchr(text, '\n') + 1;
    text += strspn(text, " \t");
    text_format(quote, sizeof quote, "%.*s", (int)strcspn(text, "\n"), text);

    if (strstr(config_error_text(config), "duplicate") != NULL)
        problem_set(problem, "a name is given twice, the second time in `%s`; keep only one",
                    quote);
    else
        problem_set(problem, "cannot read `%s` (%s); each setting looks like name = value;", quote,
                    config_error_text(config));
}

static bool parse(struct loader *loader, char *text)
{
    struct problem problem;
    int line = config_lint(text, &problem);

    if (line == 0) {
        if (config_read_string(&loader->config, text))
            return true;
        line = config_error_line(&loader->config);
        describe_parse_error(&loader->config, text, &problem);
    }
    complain(loader, line, problem.text);
    return false;
}

static void take_file(struct loader *loader)
{
    /* The package's file is all comments. One line says more than a dozen "is missing". */
    if (config_setting_length(config_root_setting(&loader->config)) == 0)
        complain(loader, 1,
                 "nothing is set yet; fill in battery, units, inverter and outputs, as "
                 "`man bmsd.conf` describes");

    take_group(loader, "", config_root_setting(&loader->config));
    if (loader->errors == 0)
        check_whole(loader);
}

bool config_parse(const char *path, const char *text, struct settings *settings, FILE *messages)
{
    struct loader loader = {.path = path, .messages = messages};
    char *copy = strdup(text);

    config_init(&loader.config);
    if (copy == NULL)
        complain(&loader, 1, "there is no memory to read it");
    else if (parse(&loader, copy))
        take_file(&loader);
    config_destroy(&loader.config);
    free(copy);

    if (loader.errors == 0)
        *settings = loader.settings;
    return loader.errors == 0;
}

bool config_load(const char *path, struct settings *settings, FILE *messages)
{
    struct problem problem;
    char *text = text_file_read(path, &problem);

    if (text == NULL) {
        fprintf(messages, "%s: %s\n", path, problem.text);
        return false;
    }

    bool is_valid = config_parse(path, text, settings, messages);

    free(text);
    return is_valid;
}
