#include "bmsd/controller/journal.h"

enum {
    ALWAYS_WRITTEN = 10
};

void journal_add(struct journal *journal, const struct journal_line *line)
{
    if (journal->count < (int)LENGTH_OF(journal->lines))
        journal->lines[journal->count++] = *line;
}

const struct journal_line *journal_take(struct journal *journal)
{
    if (journal->taken < journal->count)
        return &journal->lines[journal->taken++];

    journal->count = 0;
    journal->taken = 0;
    return NULL;
}

static bool is_power_of_ten(int number)
{
    while (number >= 10 && number % 10 == 0)
        number /= 10;
    return number == 1;
}

bool journal_line_format(const struct journal_line *line, char *text, size_t size)
{
    if (line->is_from_core)
        text_format(text, size, "%s %s", line->fields.kind, line->text);
    else
        text_format(text, size, "%s", line->text);

    if (line->count < ALWAYS_WRITTEN)
        return true;
    text_append(text, size, " (%d times so far; `bmsctl events` counts the rest)", line->count);
    return is_power_of_ten(line->count);
}
