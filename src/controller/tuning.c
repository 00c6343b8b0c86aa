#include "bmsd/controller/tuning.h"

#include "bmsd/proto/can/can_settings.h"

#include <string.h>

static void forget(struct tuning *tuning, const char *key, const char *why, bool is_loss,
                   const struct tuning_listener *listener)
{
    char own_key[KEY_SIZE];
    char text[MESSAGE_SIZE];

    /* `key` may lie in the list that is about to move. */
    text_format(own_key, sizeof own_key, "%s", key);
    overrides_remove(&tuning->overrides, own_key);
    overrides_remove(&tuning->at_start, own_key);

    text_format(text, sizeof text, "%s is as in the file again: %s", own_key, why);
    if (listener != NULL)
        listener->tell(listener->owner, text, is_loss);
}

void tuning_follow_file(struct tuning *tuning, const struct tuning_listener *listener)
{
    const struct setting_override *outdated = NULL;

    while ((outdated = overrides_find_outdated(&tuning->overrides, &tuning->file)) != NULL ||
           (outdated = overrides_find_outdated(&tuning->at_start, &tuning->file)) != NULL)
        forget(tuning, outdated->key, "it has been edited there", false, listener);
}

/* Returns the first error, or NULL. */
static const struct finding *check(const struct settings *settings, struct findings *findings)
{
    *findings = (struct findings){0};
    settings_check(settings, findings);
    if (findings->errors == 0)
        can_settings_check(settings, findings);

    for (int index = 0; index < findings->count; index++) {
        if (findings->list[index].is_error)
            return &findings->list[index];
    }
    return NULL;
}

static const struct finding *check_stored(struct tuning *tuning, struct findings *findings)
{
    tuning->stored = tuning->file;
    overrides_apply(&tuning->overrides, OVERRIDES_ALL, &tuning->stored);
    return check(&tuning->stored, findings);
}

static bool is_overridden(const struct settings *settings, const char *key)
{
    return key != NULL && settings->origins[setting_find(key) - settings_table] == ORIGIN_RUN_TIME;
}

/* Refusing to start would leave the owner no way to reset the culprit. The file alone is valid. */
void tuning_start(struct tuning *tuning, const struct tuning_listener *listener)
{
    const struct finding *error = NULL;
    struct findings findings;

    tuning_follow_file(tuning, listener);

    while (tuning->overrides.count > 0 && (error = check_stored(tuning, &findings)) != NULL) {
        const char *key = tuning->overrides.list[tuning->overrides.count - 1].key;

        if (is_overridden(&tuning->stored, error->other_key))
            key = error->other_key;
        if (is_overridden(&tuning->stored, error->key))
            key = error->key;
        forget(tuning, key, error->text, true, listener);
    }
    tuning->at_start = tuning->overrides;
}

bool tuning_resolve(struct tuning *tuning, struct settings *running, struct problem *problem)
{
    struct findings findings;
    const struct finding *error = check_stored(tuning, &findings);

    *running = tuning->file;
    overrides_apply(&tuning->overrides, OVERRIDES_LIVE, running);
    overrides_apply(&tuning->at_start, OVERRIDES_FIXED, running);

    if (error == NULL)
        error = check(running, &findings);
    return error == NULL || problem_set(problem, "%s", error->text);
}

static bool try_change(struct tuning *trial, const struct change *change, struct problem *problem)
{
    const struct setting *setting = setting_find(change->key);
    const struct counter *counter = counter_find(change->key);
    double number = 0;

    if (counter != NULL && change->value[0] == '\0')
        return problem_set(problem, "%s is a counter, with no value in the file; set it instead",
                           change->key);
    if (counter != NULL)
        return counter_parse(counter, change->value, &number, problem);
    if (setting == NULL) {
        setting_explain_unknown(change->key, problem);
        return false;
    }
    if (change->value[0] != '\0')
        return overrides_set(&trial->overrides, &trial->file, setting, change->value, problem);

    overrides_remove(&trial->overrides, change->key);
    return true;
}

static bool check_for_trip(const struct core *core, const struct settings *running,
                           struct problem *problem)
{
    struct evidence evidence;
    enum fault_id id = core_would_trip(core, running, &evidence);
    char report[MESSAGE_SIZE];

    if (id == FAULT_COUNT)
        return true;

    fault_report(id, &evidence, report, sizeof report);
    return problem_set(problem, "that would open the contactors: %s; bmsctl does it with --force",
                       report);
}

static bool has_finding(const struct findings *findings, const char *text)
{
    for (int index = 0; index < findings->count; index++) {
        if (strcmp(findings->list[index].text, text) == 0)
            return true;
    }
    return false;
}

static void add_warning(struct problem *warning, const char *text)
{
    text_append(warning->text, sizeof warning->text, "%s%s", warning->text[0] != '\0' ? "; " : "",
                text);
}

static void add_new_findings(const struct settings *before, const struct settings *after,
                             struct problem *warning)
{
    struct findings known;
    struct findings found;

    check(before, &known);
    check(after, &found);
    for (int index = 0; index < found.count; index++) {
        if (!has_finding(&known, found.list[index].text))
            add_warning(warning, found.list[index].text);
    }
}

/* Whether a maximum falls to a current that cannot be told from none. */
static bool stops(double before_a, double after_a, const struct settings *settings)
{
    return after_a < before_a && after_a <= settings_tolerated_flow_a(settings);
}

static void find_warning(const struct settings *before, const struct settings *after,
                         struct problem *warning)
{
    int strings = settings_strings(after);

    warning->text[0] = '\0';
    if (stops(settings_max_discharge_a(before, strings), settings_max_discharge_a(after, strings),
              after))
        add_warning(warning, "this allows next to no discharge, so the loads will lose power");
    if (stops(settings_max_charge_a(before, strings), settings_max_charge_a(after, strings), after))
        add_warning(warning, "this allows next to no charge, so the battery will run down");
    if (before->units.shunt_coefficient != after->units.shunt_coefficient ||
        before->units.invert_current != after->units.invert_current ||
        before->battery.current_offset_a != after->battery.current_offset_a)
        add_warning(warning, "this changes every current that the protection sees, so compare the "
                             "reading with a meter");
    add_new_findings(before, after, warning);
}

bool tuning_change(struct tuning *tuning, struct core *core, const struct changes *changes,
                   bool is_forced, struct problem *warning, struct problem *problem)
{
    /* Too large for the stack, and only the loop's thread comes here. */
    static struct tuning trial;
    struct settings running;

    trial = *tuning;
    for (int index = 0; index < changes->count; index++) {
        if (!try_change(&trial, &changes->list[index], problem))
            return false;
    }
    if (!tuning_resolve(&trial, &running, problem) ||
        (!is_forced && !check_for_trip(core, &running, problem)))
        return false;

    find_warning(&core->settings, &running, warning);
    *tuning = trial;
    core_retune(core, &running);

    for (int index = 0; index < changes->count; index++) {
        const struct counter *counter = counter_find(changes->list[index].key);
        double number = 0;

        if (counter != NULL && text_to_number(changes->list[index].value, &number))
            counter->set(core, number);
    }
    return true;
}

void overrides_keep(const struct archive *archive, enum lifetime lifetime,
                    struct overrides *overrides)
{
    KEEP_WITHIN(archive, lifetime, overrides, count, 0, MAX_OVERRIDES);
    CLAIM(archive, lifetime, overrides->list);
    for (int index = 0; index < overrides->count; index++) {
        struct setting_override *override = &overrides->list[index];

        KEEP_TEXT(ITEM(archive, index), lifetime, "key", override->key);
        KEEP_TEXT(ITEM(archive, index), lifetime, "value", override->value);
        KEEP_TEXT(ITEM(archive, index), lifetime, "file_value", override->file_value);
    }
}

void tuning_keep(const struct archive *archive, struct tuning *tuning)
{
    overrides_keep(GROUP(archive, "overrides"), ON_CARD, &tuning->overrides);
    overrides_keep(GROUP(archive, "overrides_at_start"), FOR_RUN, &tuning->at_start);
    DERIVE(archive, tuning->file);
    DERIVE(archive, tuning->stored);
}
