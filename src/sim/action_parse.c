/* Matches a line against the patterns of the actions. A word in capitals stands for a value. */
#include "bmsd/sim/actions.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define BLANKS " \t"

/* Copies the next word and moves past it. The word is empty at the end of the text. */
static void take_word(const char **text, char word[MAX_ACTION_LENGTH + 1])
{
    size_t length = strcspn(*text, BLANKS);

    text_format(word, MAX_ACTION_LENGTH + 1, "%.*s", (int)length, *text);
    *text += length;
    *text += strspn(*text, BLANKS);
}

static bool take_between(const char *word, double lowest, double highest, double *number)
{
    return text_to_number(word, number) && *number >= lowest && *number <= highest;
}

static bool take_index(const char *word, int highest, int *index)
{
    double number = 0;

    if (!take_between(word, 1, highest, &number) || number != floor(number))
        return false;
    *index = (int)number;
    return true;
}

static bool take_role(const char *word, struct action *action)
{
    for (enum contactor role = 0; role < CONTACTOR_COUNT; role++) {
        if (strcasecmp(word, contactor_name(role)) == 0) {
            action->position = (int)role;
            return true;
        }
    }
    return false;
}

static bool take_reading(const char *word, struct action *action)
{
    action->is_truth = strcasecmp(word, "true") == 0;
    if (action->is_truth || strcasecmp(word, "nan") == 0) {
        action->number = NAN;
        return true;
    }
    return text_to_number(word, &action->number);
}

static bool is_hex(const char *word)
{
    return word[0] != '\0' && word[strspn(word, "0123456789abcdefABCDEF")] == '\0';
}

static bool take_id(const char *word, struct can_message *frame)
{
    frame->id = (uint32_t)strtoul(word, NULL, 16);
    return is_hex(word) && strlen(word) <= 3 && frame->id <= 0x7FF;
}

static bool take_bytes(const char *word, struct can_message *frame)
{
    if (!is_hex(word) || strlen(word) % 2 != 0 || strlen(word) / 2 > CAN_DATA_SIZE)
        return false;

    for (; *word != '\0'; word += 2) {
        const char digits[] = {word[0], word[1], '\0'};

        frame->data[frame->length++] = (uint8_t)strtoul(digits, NULL, 16);
    }
    return true;
}

static bool take(const char *expected, const char *word, struct action *action)
{
    const double largest = 1e5;
    const double longest_s = 1e6;

    if (strcmp(expected, "UNIT") == 0)
        return take_index(word, MAX_UNITS, &action->address);
    if (strcmp(expected, "CELL") == 0)
        return take_index(word, MAX_CELLS_PER_UNIT, &action->position);
    if (strcmp(expected, "SENSOR") == 0)
        return take_index(word, MAX_SENSORS_PER_UNIT, &action->position);
    if (strcmp(expected, "ERROR") == 0)
        return strcmp(word, "0") == 0 || take_index(word, UINT8_MAX, &action->position);
    if (strcmp(expected, "ROLE") == 0)
        return take_role(word, action);
    if (strcmp(expected, "ID") == 0)
        return take_id(word, &action->frame);
    if (strcmp(expected, "BYTES") == 0)
        return take_bytes(word, &action->frame);
    if (strcmp(expected, "READING") == 0)
        return take_reading(word, action);
    if (strcmp(expected, "SECONDS") == 0)
        return take_between(word, 0, longest_s, &action->number);
    if (strcmp(expected, "PERCENT") == 0)
        return take_between(word, 0, 102, &action->number);
    if (strcmp(expected, "NUMBER") == 0)
        return take_between(word, -largest, largest, &action->number);
    return strcasecmp(expected, word) == 0;
}

/* Returns how many words agree, and sets `action->form` if that is all of them. */
static int match(const struct action_form *form, const char *line, struct action *action)
{
    char expected[MAX_ACTION_LENGTH + 1];
    char word[MAX_ACTION_LENGTH + 1];
    const char *pattern = form->pattern;

    for (int agreeing = 0;; agreeing++) {
        take_word(&pattern, expected);
        take_word(&line, word);

        if (strcmp(expected, "TEXT") == 0 || (expected[0] == '\0' && word[0] == '\0')) {
            action->form = form;
            return agreeing;
        }
        if (!take(expected, word, action))
            return agreeing;
    }
}

bool action_parse(const char *line, struct action *action, struct problem *problem)
{
    const struct action_form *nearest = NULL;
    int most_agreeing = 0;

    for (size_t index = 0; index < action_form_count; index++) {
        *action = (struct action){0};

        int agreeing = match(&action_forms[index], line, action);

        if (action->form != NULL) {
            text_format(action->line, sizeof action->line, "%s", line);
            return true;
        }
        if (agreeing > most_agreeing) {
            most_agreeing = agreeing;
            nearest = &action_forms[index];
        }
    }

    if (nearest == NULL)
        return problem_set(problem, "\"%s\" is no action; bmsd-sim --help lists them", line);
    return problem_set(problem, "\"%s\" does not fit \"%s\"; bmsd-sim --help gives the ranges",
                       line, nearest->pattern);
}
