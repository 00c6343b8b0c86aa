/* Keys and their groups, and what a misspelt one was meant to be. */
#include "bmsd/core/settings/settings.h"

#include <string.h>

const char *key_leaf(const char *key)
{
    const char *dot = strrchr(key, '.');

    return dot != NULL ? dot + 1 : key;
}

void key_group(const char *key, char group[KEY_SIZE])
{
    size_t length = key_leaf(key) == key ? 0 : (size_t)(key_leaf(key) - key - 1);

    text_format(group, KEY_SIZE, "%.*s", (int)length, key);
}

static bool is_in_group(const char *key, const char *group)
{
    char own_group[KEY_SIZE];

    key_group(key, own_group);
    return strcmp(own_group, group) == 0;
}

bool settings_have_group(const char *name)
{
    for (size_t row = 0; row < settings_count; row++) {
        const char *rest = text_after(settings_table[row].key, name);

        if (rest != NULL && *rest == '.')
            return true;
    }
    return false;
}

/* Keys of the same group are offered first, and so win a tie. */
static const char *nearest_key(const char *key)
{
    struct suggestion suggestion = {.typed = key_leaf(key)};
    char group[KEY_SIZE];

    key_group(key, group);
    for (size_t row = 0; row < settings_count; row++) {
        if (is_in_group(settings_table[row].key, group))
            suggestion_offer(&suggestion, key_leaf(settings_table[row].key),
                             settings_table[row].key);
    }
    for (size_t row = 0; row < settings_count; row++)
        suggestion_offer(&suggestion, key_leaf(settings_table[row].key), settings_table[row].key);
    return suggestion.nearest;
}

void setting_explain_unknown(const char *key, struct problem *problem)
{
    const char *nearest = nearest_key(key);

    if (nearest != NULL)
        problem_set(problem, "%.60s is not a setting; did you mean %s?", key, nearest);
    else
        problem_set(problem, "%.60s is not a setting in this version; `man bmsd.conf` lists them",
                    key);
}

/* The group of `key` that lies as deep as `name` does, or its innermost. */
static void group_as_deep_as(const char *name, const char *key, char group[KEY_SIZE])
{
    int depth = 0;

    for (; *name != '\0'; name++)
        depth += *name == '.' ? 1 : 0;

    key_group(key, group);
    for (; *group != '\0'; group++) {
        if (*group == '.' && depth-- == 0) {
            *group = '\0';
            return;
        }
    }
}

void settings_explain_unknown_group(const char *name, struct problem *problem)
{
    struct suggestion suggestion = {.typed = name};
    char group[KEY_SIZE];

    for (size_t row = 0; row < settings_count; row++) {
        group_as_deep_as(name, settings_table[row].key, group);
        suggestion_offer(&suggestion, group, settings_table[row].key);
    }

    if (suggestion.nearest == NULL) {
        problem_set(problem, "%s is not a group in this version; remove it", name);
        return;
    }
    group_as_deep_as(name, suggestion.nearest, group);
    problem_set(problem, "%s is not a group; did you mean %s?", name, group);
}
