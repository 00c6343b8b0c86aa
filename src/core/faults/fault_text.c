/* Faults by name, and in words. */
#include "bmsd/core/faults/faults.h"

#include <math.h>
#include <string.h>

enum fault_id fault_find(const char *name)
{
    enum fault_id id = 0;

    while (id < FAULT_COUNT && strcmp(fault_table[id].name, name) != 0)
        id++;
    return id;
}

static void append_number(const struct fault *fault, double number, char *text, size_t size)
{
    const double longest_plain_number = 1e6;

    if (!isfinite(number)) {
        text_append(text, size, "no number");
        return;
    }

    if (fabs(number) < longest_plain_number)
        text_append(text, size, "%.*f", fault->decimals, number);
    else
        text_append(text, size, "%.2g", number);

    if (fault->symbol != NULL)
        text_append(text, size, " %s", fault->symbol);
}

static void append_place(const struct fault *fault, int position, char *text, size_t size)
{
    if (fault->place == PLACE_CONTACTOR)
        text_append(text, size, "the %s contactor", contactor_name((enum contactor)(position - 1)));
    else if (fault->place == PLACE_CAUSE)
        text_append(text, size, "%s", cause_table[(int)clamp(position, 1, CAUSE_COUNT) - 1].words);
    else
        text_append(text, size, "%s %d", fault->place == PLACE_CELL ? "cell" : "sensor", position);
}

/* Just above its threshold, a current takes nearly all of the minute to trip. */
static const char *time_borne(const struct evidence *evidence)
{
    const double slight_excess = 1.1;

    return evidence->value < slight_excess * evidence->threshold ? "a minute" : "too long";
}

static void phrase(const struct fault *fault, const char *sentence, const struct evidence *evidence,
                   char *text, size_t size)
{
    text[0] = '\0';

    while (*sentence != '\0') {
        size_t length = strcspn(sentence, "{");

        text_append(text, size, "%.*s", (int)length, sentence);
        sentence += length;

        if (text_after(sentence, "{unit}"))
            text_append(text, size, "%d", evidence->unit);
        else if (text_after(sentence, "{place}"))
            append_place(fault, evidence->position, text, size);
        else if (text_after(sentence, "{value}"))
            append_number(fault, evidence->value, text, size);
        else if (text_after(sentence, "{threshold}"))
            append_number(fault, evidence->threshold, text, size);
        else if (text_after(sentence, "{release}"))
            append_number(fault, evidence->release, text, size);
        else if (text_after(sentence, "{time}"))
            text_append(text, size, "%s", time_borne(evidence));

        sentence += strcspn(sentence, "}");
        if (*sentence == '}')
            sentence++;
    }
}

void fault_report(enum fault_id id, const struct evidence *evidence, char *text, size_t size)
{
    const struct fault *fault = &fault_table[id];

    if (!evidence->is_reported) {
        phrase(fault, fault->report, evidence, text, size);
        return;
    }
    if (fault->unit_report != NULL) {
        phrase(fault, fault->unit_report, evidence, text, size);
        return;
    }

    text_format(text, size, "unit %d reports error %.0f", evidence->unit, evidence->value);
    if (evidence->position != 0)
        text_append(text, size, " at its cell or sensor %d", evidence->position);
}

void fault_clears_when(enum fault_id id, const struct evidence *evidence, char *text, size_t size)
{
    const struct fault *fault = &fault_table[id];

    if (evidence->is_reported)
        text_format(text, size, "the unit stops reporting it%s",
                    fault_latches(fault) ? " and you run `bmsctl ack`" : "");
    else
        phrase(fault, fault->clears_when, evidence, text, size);
}
