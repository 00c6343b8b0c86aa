#include "bmsd/core/settings/overrides.h"

#include <string.h>

static int index_of(const struct overrides *overrides, const char *key)
{
    for (int index = 0; index < overrides->count; index++) {
        if (strcmp(overrides->list[index].key, key) == 0)
            return index;
    }
    return -1;
}

bool overrides_remove(struct overrides *overrides, const char *key)
{
    int index = index_of(overrides, key);

    if (index < 0)
        return false;

    overrides->count--;
    memmove(&overrides->list[index], &overrides->list[index + 1],
            (size_t)(overrides->count - index) * sizeof overrides->list[0]);
    return true;
}

void overrides_copy(struct overrides *overrides, const struct overrides *source, const char *key)
{
    int index = index_of(source, key);

    overrides_remove(overrides, key);
    if (index >= 0 && overrides->count < MAX_OVERRIDES)
        overrides->list[overrides->count++] = source->list[index];
}

/* A default that moves with another key, or with a release, is no edit of this one. */
static void describe_file_value(const struct settings *file, const struct setting *setting,
                                char text[VALUE_SIZE])
{
    if (setting_is_given(file, setting))
        setting_format(file, setting, text, VALUE_SIZE);
    else
        text_format(text, VALUE_SIZE, "default");
}

static bool assign(struct settings *settings, const struct setting *setting, const char *text,
                   struct problem *problem)
{
    if (!setting_can_change(setting))
        return problem_set(problem, "%s can be changed only in the configuration file",
                           setting->key);
    if (!setting_assign_text(settings, setting, text, problem))
        return false;

    settings->origins[setting - settings_table] = ORIGIN_RUN_TIME;
    return true;
}

/* With no inverter, a bound binds once it is given, even at its default. */
static bool adds_bound(struct settings *changed, const struct settings *file)
{
    settings_find_absent_bounds(changed);
    return changed->absent_maxima != file->absent_maxima ||
           changed->absent_inverter_ratings != file->absent_inverter_ratings;
}

bool overrides_set(struct overrides *overrides, const struct settings *file,
                   const struct setting *setting, const char *text, struct problem *problem)
{
    struct setting_override override = {0};
    struct settings changed = *file;
    char unchanged[VALUE_SIZE];

    if (!assign(&changed, setting, text, problem))
        return false;

    text_format(override.key, sizeof override.key, "%s", setting->key);
    setting_format(&changed, setting, override.value, sizeof override.value);
    describe_file_value(file, setting, override.file_value);
    setting_format(file, setting, unchanged, sizeof unchanged);

    overrides_remove(overrides, setting->key);
    if (strcmp(override.value, unchanged) == 0 && !setting->follows_changes &&
        !adds_bound(&changed, file))
        return true;
    if (overrides->count == MAX_OVERRIDES)
        return problem_set(problem, "%d settings are changed already; move some into the file",
                           MAX_OVERRIDES);

    overrides->list[overrides->count++] = override;
    return true;
}

const struct setting_override *overrides_find_outdated(const struct overrides *overrides,
                                                       const struct settings *file)
{
    struct settings scratch = *file;
    struct problem problem;
    char file_value[VALUE_SIZE];

    for (int index = 0; index < overrides->count; index++) {
        const struct setting_override *override = &overrides->list[index];
        const struct setting *setting = setting_find(override->key);

        if (setting == NULL || !assign(&scratch, setting, override->value, &problem))
            return override;

        describe_file_value(file, setting, file_value);
        if (strcmp(file_value, override->file_value) != 0)
            return override;
    }
    return NULL;
}

void overrides_apply(const struct overrides *overrides, enum override_kinds kinds,
                     struct settings *settings)
{
    struct problem cannot_happen;

    for (int index = 0; index < overrides->count; index++) {
        const struct setting *setting = setting_find(overrides->list[index].key);

        if (setting != NULL &&
            (kinds & (setting->needs_restart ? OVERRIDES_FIXED : OVERRIDES_LIVE)))
            assign(settings, setting, overrides->list[index].value, &cannot_happen);
    }
    settings_follow_changes(settings);
}
