#include "bmsd/controller/state_record.h"

#include "bmsd/proto/bytes.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define HEADER "bmsd-state "
#define EMPTY_LINE "empty\n"
#define HELD_OPEN_LINE "held_open\n"

enum {
    CHECKSUM_LINE_LENGTH = sizeof "crc32 01234567\n" - 1
};

static void format_checksum(const char *text, size_t length, char line[CHECKSUM_LINE_LENGTH + 1])
{
    text_format(line, CHECKSUM_LINE_LENGTH + 1, "crc32 %08" PRIx32 "\n",
                crc32_ieee((const uint8_t *)text, length));
}

void checksum_append(char *text, size_t size)
{
    char line[CHECKSUM_LINE_LENGTH + 1];

    format_checksum(text, strlen(text), line);
    text_append(text, size, "%s", line);
}

bool checksum_is_right(const char *text, size_t length, struct problem *problem)
{
    size_t covered = length > CHECKSUM_LINE_LENGTH ? length - CHECKSUM_LINE_LENGTH : 0;
    char line[CHECKSUM_LINE_LENGTH + 1];

    format_checksum(text, covered, line);
    return (covered > 0 && memcmp(line, text + covered, CHECKSUM_LINE_LENGTH) == 0) ||
           problem_set(problem, "its checksum is wrong");
}

#define LARGEST 1e15

/* The type of a member in memory. In the file, each is a decimal number. */
enum field_type {
    FIELD_REAL,
    FIELD_COUNT,
    FIELD_FLAG,
};

/* The lines that hold one number each. One that is missing, as in an older file, is 0. */
static const struct field {
    const char *key;
    size_t offset;
    double lowest;
    enum field_type type;
} fields[] = {
    {"charged_wh ", offsetof(struct core_memory, count.charged_wh), 0, FIELD_REAL},
    {"discharged_wh ", offsetof(struct core_memory, count.discharged_wh), 0, FIELD_REAL},
    {"cycles ", offsetof(struct core_memory, count.cycles), 0, FIELD_REAL},
    {"wear_cycles ", offsetof(struct core_memory, count.wear_cycles), 0, FIELD_REAL},
    {"since_full_s ", offsetof(struct core_memory, count.since_full_s), 0, FIELD_REAL},
    {"restarts ", offsetof(struct core_memory, housekeeping.restarts), 0, FIELD_COUNT},
    {"clock_offset_s ", offsetof(struct core_memory, housekeeping.clock_offset_s), -LARGEST,
     FIELD_REAL},
    {"clears_log ", offsetof(struct core_memory, housekeeping.clears_log), 0, FIELD_FLAG},
    {"soc_is_set ", offsetof(struct core_memory, housekeeping.soc_is_set), 0, FIELD_FLAG},
    {"held_low ", offsetof(struct core_memory, count.held_low), 0, FIELD_FLAG},
    {"model_capacity_ah ", offsetof(struct core_memory, model.basis.capacity_ah), 0, FIELD_REAL},
    {"model_offset_a ", offsetof(struct core_memory, model.basis.current_offset_a), -LARGEST,
     FIELD_REAL},
    {"model_curve_sum_v ", offsetof(struct core_memory, model.basis.curve_sum_v), 0, FIELD_REAL},
    {"cell_period_s ", offsetof(struct core_memory, cells.period_s), 0, FIELD_REAL},
};

static double get_field(const struct core_memory *memory, const struct field *field)
{
    const void *member = (const char *)memory + field->offset;

    if (field->type == FIELD_FLAG)
        return *(const bool *)member ? 1 : 0;
    return field->type == FIELD_COUNT ? (double)*(const int64_t *)member : *(const double *)member;
}

static void set_field(struct core_memory *memory, const struct field *field, double number)
{
    void *member = (char *)memory + field->offset;

    if (field->type == FIELD_FLAG)
        *(bool *)member = number != 0;
    else if (field->type == FIELD_COUNT)
        *(int64_t *)member = (int64_t)number;
    else
        *(double *)member = number;
}

static void append_lists(const struct state_record *record, char text[STATE_RECORD_SIZE])
{
    const struct core_memory *memory = &record->memory;

    if (memory->is_empty)
        text_append(text, STATE_RECORD_SIZE, EMPTY_LINE);
    if (memory->is_held_open)
        text_append(text, STATE_RECORD_SIZE, HELD_OPEN_LINE);

    for (int string = 2; string <= MAX_UNITS; string++) {
        if (memory->count.soc[string - 1] != memory->count.soc[0])
            text_append(text, STATE_RECORD_SIZE, "string_soc %d %.9f\n", string,
                        clamp(memory->count.soc[string - 1], 0, 1));
    }

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct evidence *evidence = &memory->evidence[id];

        if (memory->latched[id])
            text_append(text, STATE_RECORD_SIZE, "latch %s %d %d %.9g %.9g%s\n",
                        fault_table[id].name, evidence->unit, evidence->position, evidence->value,
                        evidence->threshold, evidence->is_reported ? " reported" : "");
    }

    /* No value can hold a tab or a line feed. */
    for (int index = 0; index < record->overrides.count; index++) {
        const struct setting_override *override = &record->overrides.list[index];

        text_append(text, STATE_RECORD_SIZE, "setting %s\t%s\t%s\n", override->key, override->value,
                    override->file_value);
    }
}

/* Each number is kept within what the decoder takes, or one wild count would cost the latches. */
void state_record_encode(const struct state_record *record, char text[STATE_RECORD_SIZE])
{
    const struct core_memory *memory = &record->memory;

    text_format(text, STATE_RECORD_SIZE,
                HEADER "%d\nsequence %" PRIu64 "\nsoc %.9f\nfailed_precharges %d\n",
                STATE_FORMAT_VERSION, record->sequence, clamp(memory->count.soc[0], 0, 1),
                (int)clamp(memory->failed_precharges, 0, MAX_FAILED_PRECHARGES));

    for (size_t row = 0; row < LENGTH_OF(fields); row++)
        text_append(text, STATE_RECORD_SIZE, "%s%.6f\n", fields[row].key,
                    clamp(get_field(memory, &fields[row]), fields[row].lowest, LARGEST));
    append_lists(record, text);
    state_learning_append(memory, text, STATE_RECORD_SIZE);

    checksum_append(text, STATE_RECORD_SIZE);
}

static double take_number(const char **cursor)
{
    char *end = NULL;
    double number = strtod(*cursor, &end);

    *cursor = end;
    return number;
}

/* Each of these reads one kind of line, and moves past it only if it is good. */

static bool end_line(const char **cursor, const char *rest)
{
    if (*rest != '\n')
        return false;
    *cursor = rest + 1;
    return true;
}

static bool take_field(const char **cursor, const char *key, double lowest, double highest,
                       double *number)
{
    const char *rest = text_after(*cursor, key);

    if (rest == NULL)
        return false;

    *number = take_number(&rest);
    return *number >= lowest && *number <= highest && end_line(cursor, rest);
}

static bool take_flag(const char **cursor, const char *line, bool *flag)
{
    const char *rest = text_after(*cursor, line);

    if (rest == NULL)
        return false;

    *flag = true;
    *cursor = rest;
    return true;
}

static bool take_string_soc(const char **cursor, struct core_memory *memory)
{
    const char *rest = text_after(*cursor, "string_soc ");

    if (rest == NULL)
        return false;

    int string = (int)clamp(take_number(&rest), 1, MAX_UNITS);

    memory->count.soc[string - 1] = clamp(take_number(&rest), 0, 1);
    return end_line(cursor, rest);
}

static void take_until(const char **cursor, const char *ends, char *text, size_t size)
{
    size_t length = strcspn(*cursor, ends);

    text_format(text, size, "%.*s", (int)length, *cursor);
    *cursor += length + ((*cursor)[length] == '\t' ? 1 : 0);
}

static bool take_latch(const char **cursor, struct core_memory *memory)
{
    const char *rest = text_after(*cursor, "latch ");
    char name[NAME_SIZE];

    if (rest == NULL)
        return false;

    take_until(&rest, " ", name, sizeof name);

    enum fault_id id = fault_find(name);

    if (id == FAULT_COUNT || !fault_latches(&fault_table[id]))
        return false;

    struct evidence *evidence = &memory->evidence[id];

    memory->latched[id] = true;
    evidence->unit = (int)clamp(take_number(&rest), 0, MAX_UNITS);
    evidence->position = (int)clamp(take_number(&rest), 0, UINT8_MAX);
    evidence->value = take_number(&rest);
    evidence->threshold = take_number(&rest);
    evidence->release = NAN;
    evidence->is_reported = text_after(rest, " reported") != NULL;
    return end_line(cursor, evidence->is_reported ? text_after(rest, " reported") : rest);
}

static bool take_setting(const char **cursor, struct overrides *overrides)
{
    const char *rest = text_after(*cursor, "setting ");

    if (rest == NULL || overrides->count == MAX_OVERRIDES)
        return false;

    struct setting_override *override = &overrides->list[overrides->count++];

    take_until(&rest, "\t\n", override->key, sizeof override->key);
    take_until(&rest, "\t\n", override->value, sizeof override->value);
    take_until(&rest, "\n", override->file_value, sizeof override->file_value);
    return end_line(cursor, rest);
}

static bool take_line(const char **cursor, struct state_record *record)
{
    struct core_memory *memory = &record->memory;

    for (size_t row = 0; row < LENGTH_OF(fields); row++) {
        double number = 0;

        if (take_field(cursor, fields[row].key, fields[row].lowest, LARGEST, &number)) {
            set_field(memory, &fields[row], number);
            return true;
        }
    }
    return take_flag(cursor, EMPTY_LINE, &memory->is_empty) ||
           take_flag(cursor, HELD_OPEN_LINE, &memory->is_held_open) ||
           take_string_soc(cursor, memory) || take_latch(cursor, memory) ||
           take_setting(cursor, &record->overrides) || state_learning_take(cursor, memory);
}

static bool take_body(const char *cursor, const char *end, struct state_record *record)
{
    double sequence = 0;
    double soc = 0;
    double failed_precharges = 0;

    if (!take_field(&cursor, "sequence ", 0, LARGEST, &sequence) ||
        !take_field(&cursor, "soc ", 0, 1, &soc) ||
        !take_field(&cursor, "failed_precharges ", 0, MAX_FAILED_PRECHARGES, &failed_precharges))
        return false;

    record->sequence = (uint64_t)sequence;
    record->memory.failed_precharges = (int)failed_precharges;
    for (int index = 0; index < MAX_UNITS; index++)
        record->memory.count.soc[index] = soc;

    while (cursor < end) {
        if (!take_line(&cursor, record))
            return false;
    }
    return true;
}

bool state_record_decode(const char *text, size_t length, struct state_record *record,
                         struct problem *problem)
{
    const char *cursor = text;
    double version = 0;

    *record = (struct state_record){0};

    if (length < CHECKSUM_LINE_LENGTH || !take_field(&cursor, HEADER, 0, INT32_MAX, &version))
        return problem_set(problem, "it is not a state file");
    if (version < 1 || version > STATE_FORMAT_VERSION)
        return problem_set(problem, "it is in format %g, and this bmsd reads formats 1 to %d",
                           version, STATE_FORMAT_VERSION);

    if (!checksum_is_right(text, length, problem))
        return false;
    if (!take_body(cursor, text + length - CHECKSUM_LINE_LENGTH, record))
        return problem_set(problem, "it holds a line that this bmsd does not understand");

    /* Format 1 does not say, and its count has been trusted so far. */
    if (version == 1)
        record->memory.housekeeping.soc_is_set = true;
    return true;
}
