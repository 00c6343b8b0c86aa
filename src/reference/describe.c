#include "bmsd/reference/pages.h"

#include <string.h>

void describe_meaning(const struct setting *setting, char text[MESSAGE_SIZE])
{
    text_format(text, MESSAGE_SIZE, "%s", setting->help);
    if (setting->only_with != NULL)
        text_append(text, MESSAGE_SIZE, ". Only with `%s`", setting->only_with->description);
    if (setting->parameter.id != 0)
        text_append(text, MESSAGE_SIZE, ". Parameter 0x%02X of the 48V",
                    (unsigned)setting->parameter.id);
    if (setting->only_in_file)
        text_append(text, MESSAGE_SIZE, ". Only in the file");
}

void describe_values(const struct setting *setting, char text[MESSAGE_SIZE])
{
    text[0] = '\0';
    if (setting->type == SETTING_SWITCH) {
        text_append(text, MESSAGE_SIZE, "`true`, `false`");
    } else if (setting->type == SETTING_TEXT) {
        text_append(text, MESSAGE_SIZE, "up to %zu characters", setting->size - 1);
    } else if (setting->type == SETTING_FRAMES) {
        text_append(text, MESSAGE_SIZE, "up to %d frames", MAX_CUSTOM_FRAMES);
    } else if (setting->type == SETTING_ERRORS) {
        text_append(text, MESSAGE_SIZE, "a list of %g to %g", setting->minimum, setting->maximum);
    } else if (setting->type == SETTING_CHOICE) {
        for (const struct choice *choice = setting->choices; choice->name != NULL; choice++)
            text_append(text, MESSAGE_SIZE, "%s`%s`", text[0] != '\0' ? ", " : "", choice->name);
    } else {
        text_append(text, MESSAGE_SIZE, "%.10g to %.10g%s%s", setting->minimum, setting->maximum,
                    setting->unit[0] != '\0' ? " " : "", setting->unit);
    }
}

void describe_default(const struct setting *setting, char text[MESSAGE_SIZE])
{
    if (setting->required)
        text_format(text, MESSAGE_SIZE, "required");
    else if (setting->derived != NULL)
        text_format(text, MESSAGE_SIZE, "%s", setting->derived->description);
    else if (setting->default_key != NULL)
        text_format(text, MESSAGE_SIZE, "as `%s`", setting->default_key);
    else if (setting->default_text != NULL)
        text_format(text, MESSAGE_SIZE, "`%s`", setting->default_text);
    else if (setting->type == SETTING_CHOICE)
        text_format(text, MESSAGE_SIZE, "`%s`",
                    choice_name(setting->choices, (int)setting->default_number));
    else if (setting->type == SETTING_SWITCH)
        text_format(text, MESSAGE_SIZE, "`%s`", setting->default_number != 0 ? "true" : "false");
    else if (setting->type == SETTING_TEXT || setting->type == SETTING_ERRORS ||
             setting->type == SETTING_FRAMES || setting->wire != WIRE_NONE)
        text_format(text, MESSAGE_SIZE, "none");
    else
        text_format(text, MESSAGE_SIZE, "%.10g", setting->default_number);
}

int starts_group(size_t row)
{
    const char *key = settings_table[row].key;
    size_t length = strcspn(key, ".");

    return row == 0 || strncmp(key, settings_table[row - 1].key, length + 1) != 0 ? (int)length : 0;
}
