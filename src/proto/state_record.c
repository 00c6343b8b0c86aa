#include "bmsd/proto/state_record.h"

#include "bmsd/proto/bytes.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define HEADER "bmsd-state "

enum {
    CHECKSUM_LINE_LENGTH = sizeof "crc32 01234567\n" - 1
};

static void format_checksum(const char *text, size_t length, char line[CHECKSUM_LINE_LENGTH + 1])
{
    text_format(line, CHECKSUM_LINE_LENGTH + 1, "crc32 %08" PRIx32 "\n",
                crc32_ieee((const uint8_t *)text, length));
}

void state_record_encode(const struct state_record *record, char text[STATE_RECORD_SIZE])
{
    const struct core_memory *memory = &record->memory;
    char checksum[CHECKSUM_LINE_LENGTH + 1];

    text_format(text, STATE_RECORD_SIZE,
                HEADER "%d\n"
                       "sequence %" PRIu64 "\n"
                       "soc %.9f\n"
                       "charged_wh %.3f\n"
                       "discharged_wh %.3f\n"
                       "failed_precharges %d\n",
                STATE_FORMAT_VERSION, record->sequence, memory->count.soc, memory->count.charged_wh,
                memory->count.discharged_wh, memory->failed_precharges);

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct evidence *evidence = &memory->evidence[id];

        if (memory->latched[id])
            text_append(text, STATE_RECORD_SIZE, "latch %s %d %d %.9g %.9g\n", fault_table[id].name,
                        evidence->unit, evidence->position, evidence->value, evidence->threshold);
    }

    format_checksum(text, strlen(text), checksum);
    text_append(text, STATE_RECORD_SIZE, "%s", checksum);
}

static double take_number(const char **cursor)
{
    char *end = NULL;
    double number = strtod(*cursor, &end);

    *cursor = end;
    return number;
}

/* Reads the line "KEY NUMBER", with the number from 0 to `highest`. */
static bool take_field(const char **cursor, const char *key, double highest, double *number)
{
    const char *rest = text_after(*cursor, key);

    if (rest == NULL)
        return false;

    *number = take_number(&rest);
    *cursor = rest + 1;
    return *rest == '\n' && *number >= 0 && *number <= highest;
}

static bool take_latch(const char **cursor, struct core_memory *memory)
{
    char name[NAME_SIZE];
    const char *rest = text_after(*cursor, "latch ");

    if (rest == NULL)
        return false;

    size_t length = strcspn(rest, " ");

    text_format(name, sizeof name, "%.*s", (int)length, rest);
    rest += length;

    enum fault_id id = fault_find(name);

    if (id == FAULT_COUNT || fault_table[id].recovery != RECOVERS_ON_ACK)
        return false;

    struct evidence *evidence = &memory->evidence[id];

    memory->latched[id] = true;
    evidence->unit = (int)clamp(take_number(&rest), 0, MAX_UNITS);
    evidence->position = (int)clamp(take_number(&rest), 0, MAX_CELLS_PER_UNIT);
    evidence->value = take_number(&rest);
    evidence->threshold = take_number(&rest);
    evidence->release = NAN;

    *cursor = rest + 1;
    return *rest == '\n';
}

static bool take_body(const char *cursor, const char *end, struct state_record *record)
{
    const double largest = 1e15;
    struct core_memory *memory = &record->memory;
    double sequence = 0;
    double failed_precharges = 0;

    if (!take_field(&cursor, "sequence ", largest, &sequence) ||
        !take_field(&cursor, "soc ", 1, &memory->count.soc) ||
        !take_field(&cursor, "charged_wh ", largest, &memory->count.charged_wh) ||
        !take_field(&cursor, "discharged_wh ", largest, &memory->count.discharged_wh) ||
        !take_field(&cursor, "failed_precharges ", MAX_FAILED_PRECHARGES, &failed_precharges))
        return false;

    record->sequence = (uint64_t)sequence;
    memory->failed_precharges = (int)failed_precharges;

    while (cursor < end) {
        if (!take_latch(&cursor, memory))
            return false;
    }
    return true;
}

bool state_record_decode(const char *text, size_t length, struct state_record *record,
                         struct problem *problem)
{
    char checksum[CHECKSUM_LINE_LENGTH + 1];
    const char *cursor = text;
    double version = 0;

    *record = (struct state_record){0};

    if (length < CHECKSUM_LINE_LENGTH || !take_field(&cursor, HEADER, INT32_MAX, &version))
        return problem_set(problem, "it is not a state file");
    if (version != STATE_FORMAT_VERSION)
        return problem_set(problem, "it is in format %g, and this bmsd reads format %d", version,
                           STATE_FORMAT_VERSION);

    size_t covered = length - CHECKSUM_LINE_LENGTH;

    format_checksum(text, covered, checksum);
    if (memcmp(checksum, text + covered, CHECKSUM_LINE_LENGTH) != 0)
        return problem_set(problem, "its checksum is wrong");
    if (!take_body(cursor, text + covered, record))
        return problem_set(problem, "it holds a line that this bmsd does not understand");
    return true;
}
