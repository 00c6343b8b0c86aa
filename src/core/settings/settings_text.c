/* Values to and from text, as on a command line and in the stored state. */
#include "bmsd/core/settings/settings_equipment.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

static void format_per_unit(const struct per_unit *list, char *text, size_t size)
{
    text_format(text, size, "%s%d", list->count > 1 ? "[" : "", list->values[0]);
    for (int index = 1; index < list->count; index++)
        text_append(text, size, ", %d", list->values[index]);
    text_append(text, size, "%s", list->count > 1 ? "]" : "");
}

void format_rec_errors(unsigned errors, char *text, size_t size)
{
    const char *separator = "";

    text_format(text, size, "[");
    for (int number = 1; number <= MAX_LISTED_NUMBERS; number++) {
        if (errors & REC_ERROR(number)) {
            text_append(text, size, "%s%d", separator, number);
            separator = ", ";
        }
    }
    text_append(text, size, "]");
}

void setting_format(const struct settings *settings, const struct setting *setting, char *text,
                    size_t size)
{
    const void *field = (const char *)settings + setting->offset;

    if (setting->type == SETTING_TEXT)
        text_format(text, size, "\"%s\"", (const char *)field);
    else if (setting->type == SETTING_CHOICE)
        text_format(text, size, "\"%s\"", choice_name(setting->choices, *(const int *)field));
    else if (setting->type == SETTING_SWITCH)
        text_format(text, size, "%s", *(const bool *)field ? "true" : "false");
    else if (setting->type == SETTING_PER_UNIT)
        format_per_unit(field, text, size);
    else if (setting->type == SETTING_ERRORS)
        format_rec_errors(*(const unsigned *)field, text, size);
    else if (setting->type == SETTING_FRAMES)
        format_custom_frames(field, text, size);
    else if (setting->wire != WIRE_NONE && setting_number(settings, setting) == NOT_WIRED)
        text_format(text, size, "none");
    else
        text_format(text, size, "%.10g", setting_number(settings, setting));
}

/* "[1, 2]", "1,2" or "1 2". */
static bool parse_list(const char *text, struct setting_value *value)
{
    const char *const separators = "[], ";

    *value = (struct setting_value){.kind = VALUE_NUMBERS};
    for (text += strspn(text, separators); *text != '\0'; text += strspn(text, separators)) {
        char *end = NULL;
        double number = strtod(text, &end);

        if (end == text || value->count == MAX_LISTED_NUMBERS)
            return false;
        value->numbers[value->count++] = number;
        text = end;
    }
    return true;
}

static bool parse(const struct setting *setting, const char *text, struct setting_value *value)
{
    switch (setting->type) {
    case SETTING_NUMBER:
    case SETTING_INTEGER:
        value->kind = VALUE_NUMBER;
        return text_to_number(text, &value->numbers[0]);
    case SETTING_PER_UNIT:
    case SETTING_ERRORS:
        return parse_list(text, value);
    case SETTING_SWITCH:
        value->kind = VALUE_SWITCH;
        value->numbers[0] = strcasecmp(text, "true") == 0;
        return value->numbers[0] != 0 || strcasecmp(text, "false") == 0;
    case SETTING_CHOICE:
    case SETTING_TEXT:
    case SETTING_FRAMES:
        break;
    }
    *value = (struct setting_value){.kind = VALUE_TEXT, .text = text};
    return true;
}

bool setting_assign_text(struct settings *settings, const struct setting *setting, const char *text,
                         struct problem *problem)
{
    static const char *const remedies[] = {
        [SETTING_NUMBER] = "a number, with a point for decimals and no unit",
        [SETTING_INTEGER] = "a whole number",
        [SETTING_PER_UNIT] = "a number, or a list such as 16,14",
        [SETTING_ERRORS] = "a list such as 1,4,7, or [] for none",
        [SETTING_SWITCH] = "true or false",
    };
    struct setting_value value = {0};
    char bare[2 * PATH_SIZE];
    size_t length = strlen(text);
    size_t quote = length >= 2 && text[0] == '"' && text[length - 1] == '"' ? 1 : 0;

    if (length >= sizeof bare)
        return problem_set(problem, "the value for %s is too long", setting->key);

    text_format(bare, sizeof bare, "%.*s", (int)(length - 2 * quote), text + quote);
    if (!parse(setting, bare, &value))
        return problem_set(problem, "%s cannot be \"%.40s\"; use %s", setting->key, bare,
                           remedies[setting->type]);
    return setting_assign(settings, setting, &value, problem);
}
