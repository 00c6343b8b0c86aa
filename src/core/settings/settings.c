/* Stores single values and defaults through the table. */
#include "bmsd/core/settings/settings.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static void *field_of(struct settings *settings, const struct setting *setting)
{
    return (char *)settings + setting->offset;
}

const struct setting *setting_find(const char *key)
{
    for (size_t row = 0; row < settings_count; row++) {
        if (strcmp(settings_table[row].key, key) == 0)
            return &settings_table[row];
    }
    return NULL;
}

bool setting_is_given(const struct settings *settings, const struct setting *setting)
{
    return settings->origins[setting - settings_table] != ORIGIN_DEFAULT;
}

double setting_number(const struct settings *settings, const struct setting *setting)
{
    const void *field = (const char *)settings + setting->offset;

    return setting->type == SETTING_NUMBER ? *(const double *)field : *(const int *)field;
}

const char *choice_name(const struct choice *choices, int value)
{
    while (choices->name != NULL && choices->value != value)
        choices++;
    return choices->name;
}

bool setting_can_change(const struct setting *setting)
{
    return !setting->only_in_file && (!setting->needs_restart || setting->rec_instruction != NULL ||
                                      setting->parameter.id != 0);
}

/* Stores what has been checked, in any type but text. */
static void store_number(struct settings *settings, const struct setting *setting, double number)
{
    void *field = field_of(settings, setting);

    if (setting->type == SETTING_NUMBER)
        *(double *)field = number;
    else if (setting->type == SETTING_SWITCH)
        *(bool *)field = number != 0;
    else if (setting->type == SETTING_PER_UNIT)
        *(struct per_unit *)field = (struct per_unit){.count = 1, .values = {(int)number}};
    else
        *(int *)field = (int)number;
}

static bool is_in_range(const struct setting *setting, double number)
{
    return number >= setting->minimum && number <= setting->maximum;
}

static bool refuse_range(const struct setting *setting, double number, struct problem *problem)
{
    const char *space = setting->unit[0] != '\0' ? " " : "";

    problem_set(problem, "%s is %.10g, which is out of range; use %.10g to %.10g%s%s", setting->key,
                number, setting->minimum, setting->maximum, space, setting->unit);

    if (strcmp(setting->unit, "V") == 0 && is_in_range(setting, number / 1000))
        text_append(problem->text, sizeof problem->text, " (volts, not millivolts: %g)",
                    number / 1000);
    if (strcmp(setting->unit, "bit/s") == 0 && is_in_range(setting, number * 1000))
        text_append(problem->text, sizeof problem->text, " (bit/s, not kbit/s: %.0f)",
                    number * 1000);
    return false;
}

static bool check_number(const struct setting *setting, double number, struct problem *problem)
{
    if (!is_in_range(setting, number))
        return refuse_range(setting, number, problem);
    if (setting->type != SETTING_NUMBER && number != floor(number))
        return problem_set(problem, "%s is %g; use a whole number", setting->key, number);
    return true;
}

static bool assign_number(struct settings *settings, const struct setting *setting,
                          const struct setting_value *value, struct problem *problem)
{
    if (value->kind == VALUE_TEXT)
        return problem_set(problem, "%s must be a number; write it without quotes or a unit",
                           setting->key);
    if (value->kind != VALUE_NUMBER)
        return problem_set(problem, "%s must be one number; use %.10g to %.10g", setting->key,
                           setting->minimum, setting->maximum);
    if (!check_number(setting, value->numbers[0], problem))
        return false;

    store_number(settings, setting, value->numbers[0]);
    return true;
}

static bool assign_per_unit(struct settings *settings, const struct setting *setting,
                            const struct setting_value *value, struct problem *problem)
{
    struct per_unit list = {.count = value->count};

    if (value->kind != VALUE_NUMBERS)
        return assign_number(settings, setting, value, problem);
    if (value->count < 1 || value->count > MAX_UNITS)
        return problem_set(problem, "%s lists %d numbers; give one, or one for each unit",
                           setting->key, value->count);

    for (int index = 0; index < value->count; index++) {
        if (!check_number(setting, value->numbers[index], problem))
            return false;
        list.values[index] = (int)value->numbers[index];
    }
    *(struct per_unit *)field_of(settings, setting) = list;
    return true;
}

static bool assign_errors(struct settings *settings, const struct setting *setting,
                          const struct setting_value *value, struct problem *problem)
{
    int count = value->kind == VALUE_NUMBER ? 1 : value->count;
    unsigned errors = 0;

    if ((value->kind != VALUE_NUMBER && value->kind != VALUE_NUMBERS) || count > MAX_LISTED_NUMBERS)
        return problem_set(problem, "%s must list error numbers; write it like [1, 4, 7]",
                           setting->key);

    for (int index = 0; index < count; index++) {
        if (!check_number(setting, value->numbers[index], problem))
            return false;
        errors |= REC_ERROR((int)value->numbers[index]);
    }
    *(unsigned *)field_of(settings, setting) = errors;
    return true;
}

static bool assign_switch(struct settings *settings, const struct setting *setting,
                          const struct setting_value *value, struct problem *problem)
{
    if (value->kind != VALUE_SWITCH)
        return problem_set(problem, "%s is a switch; write true or false, without quotes",
                           setting->key);

    store_number(settings, setting, value->numbers[0]);
    return true;
}

static bool choice_matches(const struct choice *choice, const char *text)
{
    return strcasecmp(text, choice->name) == 0 ||
           (choice->also_spelt != NULL && strcasecmp(text, choice->also_spelt) == 0);
}

static bool assign_choice(struct settings *settings, const struct setting *setting,
                          const struct setting_value *value, struct problem *problem)
{
    char names[MESSAGE_SIZE] = "";

    for (const struct choice *choice = setting->choices; choice->name != NULL; choice++) {
        if (value->kind == VALUE_TEXT && choice_matches(choice, value->text)) {
            store_number(settings, setting, choice->value);
            return true;
        }
        text_append(names, sizeof names, "%s\"%s\"", names[0] != '\0' ? ", " : "", choice->name);
    }

    if (value->kind != VALUE_TEXT)
        return problem_set(problem, "%s must be a name in quotes; use %s", setting->key, names);
    return problem_set(problem, "%s is \"%.40s\", which this version does not have; use %s",
                       setting->key, value->text, names);
}

static bool has_control_character(const char *text)
{
    for (; *text != '\0'; text++) {
        if ((unsigned char)*text < ' ')
            return true;
    }
    return false;
}

static bool assign_text(struct settings *settings, const struct setting *setting,
                        const struct setting_value *value, struct problem *problem)
{
    if (value->kind != VALUE_TEXT)
        return problem_set(problem, "%s must be text; put it in double quotes", setting->key);
    if (value->text[0] == '\0')
        return problem_set(problem, "%s is empty; give it a value", setting->key);
    if (has_control_character(value->text))
        return problem_set(problem, "%s holds a line break or a control character; remove it",
                           setting->key);
    if (strlen(value->text) >= setting->size)
        return problem_set(problem, "%s is too long; use at most %zu characters", setting->key,
                           setting->size - 1);

    text_format(field_of(settings, setting), setting->size, "%s", value->text);
    return true;
}

static bool assign_frames(struct settings *settings, const struct setting *setting,
                          const struct setting_value *value, struct problem *problem)
{
    if (value->kind != VALUE_FRAMES)
        return problem_set(problem, "%s must be a list of frames", setting->key);

    *(struct custom_frames *)field_of(settings, setting) = *value->frames;
    return true;
}

bool setting_assign(struct settings *settings, const struct setting *setting,
                    const struct setting_value *value, struct problem *problem)
{
    static bool (*const assign[])(struct settings *, const struct setting *,
                                  const struct setting_value *, struct problem *) = {
        [SETTING_NUMBER] = assign_number,     [SETTING_INTEGER] = assign_number,
        [SETTING_PER_UNIT] = assign_per_unit, [SETTING_SWITCH] = assign_switch,
        [SETTING_ERRORS] = assign_errors,     [SETTING_CHOICE] = assign_choice,
        [SETTING_TEXT] = assign_text,         [SETTING_FRAMES] = assign_frames,
    };

    if (!assign[setting->type](settings, setting, value, problem))
        return false;

    settings->origins[setting - settings_table] = ORIGIN_FILE;
    return true;
}

/* Returns false where there is no default. */
static bool store_default(struct settings *settings, const struct setting *setting)
{
    if (setting->type == SETTING_FRAMES)
        return true;

    if (setting->type == SETTING_TEXT) {
        const char *text = setting->default_text != NULL ? setting->default_text : "";

        if (setting->default_key != NULL)
            text = field_of(settings, setting_find(setting->default_key));
        text_format(field_of(settings, setting), setting->size, "%s", text);
        return true;
    }

    double number = setting->derived ? setting->derived->derive(settings) : setting->default_number;

    if (isnan(number))
        return false;
    store_number(settings, setting, number);
    return true;
}

static void complete_one(struct settings *settings, const struct setting *setting,
                         struct findings *findings)
{
    const struct setting_condition *condition = setting->only_with;
    bool applies = condition == NULL || condition->holds(settings);

    if (setting_is_given(settings, setting)) {
        if (!applies)
            findings_error(findings, setting->key, NULL, "%s works only with %s; remove it",
                           setting->key, condition->description);
    } else if (!store_default(settings, setting) || (setting->required && applies)) {
        findings_error(findings, setting->key, NULL, "%s is missing; add it. %s", setting->key,
                       setting->help);
    }
}

void settings_complete(struct settings *settings, struct findings *findings)
{
    settings->battery.file_chemistry = settings->battery.chemistry;
    for (size_t row = 0; row < settings_count; row++)
        complete_one(settings, &settings_table[row], findings);
    settings_find_absent_bounds(settings);

    if (findings->errors == 0)
        settings_check(settings, findings);
}

void settings_follow_changes(struct settings *settings)
{
    for (size_t row = 0; row < settings_count; row++) {
        const struct setting *setting = &settings_table[row];

        if (setting->follows_changes && settings->origins[row] == ORIGIN_DEFAULT)
            store_number(settings, setting, setting->derived->derive(settings));
    }
    settings_find_absent_bounds(settings);
}
