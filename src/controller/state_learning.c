/* Each line is a key, a unit's address, and a row of numbers. A row of zeros is left out. */
#include "bmsd/controller/state_learning.h"

#include <stdlib.h>

#define LARGEST 1e15

struct row_kind {
    const char *key;
    size_t offset; /* of the first unit's row */
    size_t stride;
    int count;
    int digits;
};

#define MODEL_ROW(key, field, digits)                                                              \
    {                                                                                              \
        key, offsetof(struct core_memory, model.strings[0].field),                                 \
            sizeof(struct estimator_memory), LASTING_STATES, digits                                \
    }

#define CELL_ROW(key, figure, digits)                                                              \
    {                                                                                              \
        key, offsetof(struct core_memory, cells.figures[figure]),                                  \
            MAX_CELLS_PER_UNIT * sizeof(double), MAX_CELLS_PER_UNIT, digits                        \
    }

/* The digits are as few as will do, since these lines are written many times a day. */
static const struct row_kind kinds[] = {
    MODEL_ROW("model_mean ", mean, 5),
    MODEL_ROW("model_sigma ", sigma, 3),
    MODEL_ROW("model_correlation ", correlation, 2),
    {"model_roughness ", offsetof(struct core_memory, model.strings[0].roughness),
     sizeof(struct estimator_memory), 1, 3},
    {"cell_steps ", offsetof(struct core_memory, cells.steps), sizeof(double), 1, 3},
    CELL_ROW("cell_excess ", FIGURE_EXCESS, 2),
    CELL_ROW("cell_accepted ", FIGURE_ACCEPTED, 2),
    CELL_ROW("cell_bled_s ", FIGURE_BLED_S, 6),
    CELL_ROW("cell_behind ", FIGURE_BEHIND, 4),
};

static size_t offset_of_row(const struct row_kind *kind, int address)
{
    return kind->offset + (size_t)(address - 1) * kind->stride;
}

/* A number that could not be read back must not cost the latches in the same file. */
static bool is_storable(double number)
{
    return fabs(number) <= LARGEST;
}

static void append_row(const struct row_kind *kind, int address, const double *row, char *text,
                       size_t size)
{
    int count = kind->count;

    while (count > 0 && row[count - 1] == 0)
        count--;
    if (count == 0)
        return;

    text_append(text, size, "%s%d", kind->key, address);
    for (int index = 0; index < count; index++)
        text_append(text, size, " %.*g", kind->digits, is_storable(row[index]) ? row[index] : 0);
    text_append(text, size, "\n");
}

void state_learning_append(const struct core_memory *memory, char *text, size_t size)
{
    for (const struct row_kind *kind = kinds; kind < kinds + LENGTH_OF(kinds); kind++) {
        for (int address = 1; address <= MAX_UNITS; address++)
            append_row(kind, address,
                       (const double *)((const char *)memory + offset_of_row(kind, address)), text,
                       size);
    }
}

/* Returns what follows the line, or NULL if it is not good. */
static const char *take_row(const struct row_kind *kind, const char *text,
                            struct core_memory *memory)
{
    char *end = NULL;
    long address = strtol(text, &end, 10);

    if (address < 1 || address > MAX_UNITS)
        return NULL;

    double *row = (double *)((char *)memory + offset_of_row(kind, (int)address));

    for (int index = 0; index < kind->count && *end == ' '; index++) {
        row[index] = strtod(end, &end);
        if (!is_storable(row[index]))
            return NULL;
    }
    return text_after(end, "\n");
}

bool state_learning_take(const char **cursor, struct core_memory *memory)
{
    for (const struct row_kind *kind = kinds; kind < kinds + LENGTH_OF(kinds); kind++) {
        const char *rest = text_after(*cursor, kind->key);

        if (rest != NULL && (rest = take_row(kind, rest, memory)) != NULL) {
            *cursor = rest;
            return true;
        }
    }
    return false;
}
