#include "bmsd/io/config/config_frames.h"

#include "bmsd/proto/can/can_field.h"

#include <string.h>
#include <strings.h>

enum {
    HIGHEST_STANDARD_ID = 0x7FF,
    HIGHEST_EXTENDED_ID = 0x1FFFFFFF,
    SHORTEST_PERIOD_MS = 20,
    LONGEST_PERIOD_MS = 60000,
    LONGEST_LIMITS_PERIOD_MS = 1000,
    MOST_BITS = 32,
};

enum order {
    ORDER_NOT_GIVEN,
    ORDER_LITTLE,
    ORDER_BIG,
};

/* After the first mistake it reads on, with the fallback values, but keeps that message. */
struct reader {
    const config_setting_t *group; /* the frame or the field */
    bool has_failed;
    int line;
    struct problem problem;
};

/* `name` is the member at fault, or NULL for the group. */
#define FAIL(reader, name, ...)                                                                    \
    ((void)(is_first_mistake(reader, name) && problem_set(&(reader)->problem, __VA_ARGS__)))

bool config_read_number(const config_setting_t *entry, double *number)
{
    if (config_setting_type(entry) == CONFIG_TYPE_FLOAT)
        *number = config_setting_get_float(entry);
    else
        *number = (double)config_setting_get_int64(entry);
    return config_setting_is_number(entry);
}

/* Members of a group */

static const config_setting_t *member(const struct reader *reader, const char *name)
{
    return name != NULL ? config_setting_get_member(reader->group, name) : NULL;
}

static bool is_first_mistake(struct reader *reader, const char *name)
{
    const config_setting_t *entry = member(reader, name);

    if (reader->has_failed)
        return false;
    reader->has_failed = true;
    reader->line = (int)config_setting_source_line(entry != NULL ? entry : reader->group);
    return true;
}

/* `known` ends with NULL. */
static void refuse_others(struct reader *reader, const char *what, const char *const *known)
{
    for (int index = 0; index < config_setting_length(reader->group); index++) {
        const char *name =
            config_setting_name(config_setting_get_elem(reader->group, (unsigned)index));
        char names[MESSAGE_SIZE] = "";
        bool is_known = false;

        for (const char *const *word = known; *word != NULL; word++) {
            is_known = is_known || strcmp(*word, name) == 0;
            text_append(names, sizeof names, "%s%s", word != known ? ", " : "", *word);
        }
        if (!is_known)
            FAIL(reader, name, "%s has no %.40s; use %s", what, name, names);
    }
}

static double take_number(struct reader *reader, const char *name, double fallback)
{
    const config_setting_t *entry = member(reader, name);
    double number = fallback;

    if (entry != NULL && !config_read_number(entry, &number))
        FAIL(reader, name, "%s must be a number; write it without quotes", name);
    return number;
}

/* With a fallback of NaN it is required. */
static uint32_t take_whole(struct reader *reader, const char *name, double lowest, double highest,
                           double fallback)
{
    double number = take_number(reader, name, fallback);

    if (isnan(number))
        FAIL(reader, NULL, "%s is missing; add it", name);
    else if (number != floor(clamp(number, lowest, highest)))
        FAIL(reader, name, "%s is %.10g; use a whole number from %.10g to %.10g", name, number,
             lowest, highest);
    return (uint32_t)clamp(number, lowest, highest);
}

static bool take_switch(struct reader *reader, const char *name, bool fallback)
{
    const config_setting_t *entry = member(reader, name);

    if (entry != NULL && config_setting_type(entry) != CONFIG_TYPE_BOOL)
        FAIL(reader, name, "%s is a switch; write true or false, without quotes", name);
    return entry != NULL ? config_setting_get_bool(entry) != 0 : fallback;
}

/* NULL where it is not given. */
static const char *take_text(struct reader *reader, const char *name)
{
    const config_setting_t *entry = member(reader, name);

    if (entry != NULL && config_setting_type(entry) != CONFIG_TYPE_STRING)
        FAIL(reader, name, "%s must be a name in quotes", name);
    return entry != NULL ? config_setting_get_string(entry) : NULL;
}

static enum order take_order(struct reader *reader, enum order fallback)
{
    const char *text = take_text(reader, "order");

    if (text == NULL)
        return fallback;
    if (strcasecmp(text, "little") == 0 || strcasecmp(text, "intel") == 0)
        return ORDER_LITTLE;
    if (strcasecmp(text, "big") != 0 && strcasecmp(text, "motorola") != 0)
        FAIL(reader, "order", "order is \"%.40s\"; use \"big\" or \"little\"", text);
    return ORDER_BIG;
}

/* A field */

static enum datum take_datum(struct reader *reader)
{
    const char *name = take_text(reader, "quantity");
    struct suggestion suggestion = {.typed = name};

    if (name == NULL) {
        if (member(reader, "constant") == NULL)
            FAIL(reader, NULL, "this field has neither a quantity nor a constant; add one");
        return DATUM_CONSTANT;
    }

    for (enum datum datum = 0; datum < DATUM_COUNT; datum++) {
        if (datum_table[datum].is_internal)
            continue;
        if (strcasecmp(datum_table[datum].name, name) == 0)
            return datum;
        suggestion_offer(&suggestion, datum_table[datum].name, datum_table[datum].name);
    }

    if (suggestion.nearest != NULL)
        FAIL(reader, "quantity", "\"%.40s\" is no quantity; did you mean \"%s\"?", name,
             suggestion.nearest);
    else
        FAIL(reader, "quantity", "\"%.40s\" is no quantity; docs/custom-frames.md lists them",
             name);
    return DATUM_CONSTANT;
}

static unsigned take_alarms(struct reader *reader)
{
    const char *name = take_text(reader, "of");
    char names[MESSAGE_SIZE] = "";

    if (name == NULL)
        return ANY_ALARM;

    for (int alarm = 0; alarm < ALARM_COUNT; alarm++) {
        if (strcasecmp(alarm_names[alarm], name) == 0)
            return BIT(alarm);
        text_append(names, sizeof names, "%s\"%s\"", alarm > 0 ? ", " : "", alarm_names[alarm]);
    }
    FAIL(reader, "of", "\"%.40s\" is no alarm; use %s", name, names);
    return 0;
}

/* The byte order has no default, since a wrong one turns 56.8 V into 1433.8 V. */
static struct field_place take_place(struct reader *reader, enum order frames_order)
{
    enum order order = take_order(reader, frames_order);
    struct field_place place = {.is_big_endian = order == ORDER_BIG};

    place.byte = (uint8_t)take_whole(reader, "byte", 0, CAN_DATA_SIZE - 1, NAN);
    place.bit = (uint8_t)take_whole(reader, "bit", 0, 7, 0);
    place.bits =
        (uint8_t)take_whole(reader, "bits", 1, MOST_BITS, member(reader, "bit") != NULL ? 1 : 8);
    place.is_signed = take_switch(reader, "signed", false);

    if (place_size(place) > 1 && order == ORDER_NOT_GIVEN)
        FAIL(reader, NULL,
             "this field has more than one byte; add order = \"big\" or \"little\" to it or to its "
             "frame");
    return place;
}

#define PLACE_KEYS "byte", "bit", "bits", "order"
#define NUMBER_KEYS "quantity", PLACE_KEYS, "signed", "scale", "offset"
#define FLAG_KEYS "quantity", PLACE_KEYS, "when_true", "when_false"

static bool is_of_alarms(enum datum datum)
{
    return datum == DATUM_PROTECTION || datum == DATUM_ALARM || datum == DATUM_WARNING;
}

static void refuse_unfitting_keys(struct reader *reader, enum datum datum)
{
    static const char *const of_constant[] = {"constant", PLACE_KEYS, NULL};
    static const char *const of_counter[] = {"quantity", PLACE_KEYS, NULL};
    static const char *const of_number[] = {NUMBER_KEYS, NULL};
    static const char *const of_cell[] = {NUMBER_KEYS, "cell", NULL};
    static const char *const of_flag[] = {FLAG_KEYS, NULL};
    static const char *const of_alarm[] = {FLAG_KEYS, "of", NULL};
    const char *const *keys = datum_table[datum].is_flag ? of_flag : of_number;
    char what[KEY_SIZE];

    if (datum == DATUM_CONSTANT)
        keys = of_constant;
    else if (datum == DATUM_COUNTER)
        keys = of_counter;
    else if (datum == DATUM_CELL_V)
        keys = of_cell;
    else if (is_of_alarms(datum))
        keys = of_alarm;

    text_format(what, sizeof what, "a field of %s", datum_table[datum].name);
    refuse_others(reader, what, keys);
}

static void take_codes(struct reader *reader, double highest, struct custom_field *field)
{
    field->when_true = take_whole(reader, "when_true", 0, highest, 1);
    field->when_false = take_whole(reader, "when_false", 0, highest, 0);
    if (field->when_true == field->when_false)
        FAIL(reader, NULL,
             "this field is %u both when true and when false; give when_true and "
             "when_false",
             field->when_true);
}

static struct custom_field take_field(struct reader *reader, enum order frames_order)
{
    enum datum datum = take_datum(reader);
    struct custom_field field = {.datum = (uint8_t)datum};

    refuse_unfitting_keys(reader, datum);
    field.place = take_place(reader, frames_order);
    field.step = take_number(reader, "scale", 1);
    field.offset = take_number(reader, "offset", 0);
    if (field.step == 0)
        FAIL(reader, "scale", "scale is 0; give the size of one step, such as 0.1");

    double highest = exp2(field.place.bits) - 1;

    if (datum == DATUM_CONSTANT)
        field.argument = take_whole(reader, "constant", 0, highest, NAN);
    else if (datum == DATUM_CELL_V)
        field.argument = take_whole(reader, "cell", 1, MAX_CELLS_PER_UNIT, NAN);
    else if (is_of_alarms(datum))
        field.argument = take_alarms(reader);

    if (datum_table[datum].is_flag)
        take_codes(reader, highest, &field);
    return field;
}

/* A frame */

/* Moves the reader on to that member of a list. Returns false at the end, or after a mistake. */
static bool enter(struct reader *reader, const config_setting_t *list, int index)
{
    const char *name = config_setting_name(list);

    if (reader->has_failed)
        return false;

    reader->group = list;
    if (config_setting_is_list(list) && index == config_setting_length(list))
        return false;
    if (config_setting_is_list(list))
        reader->group = config_setting_get_elem(list, (unsigned)index);
    if (reader->group == list || !config_setting_is_group(reader->group))
        FAIL(reader, NULL, "%s is a list of groups; write %s = ( { ... }, { ... } );", name, name);
    return !reader->has_failed;
}

static void check_field(struct reader *reader, const struct custom_frame *frame,
                        const struct custom_field *field, uint64_t *used)
{
    if (field->place.byte + place_size(field->place) > frame->length) {
        FAIL(reader, NULL, "this field ends beyond the frame's %d bytes; bytes count from 0",
             frame->length);
        return;
    }

    if (*used & place_mask(field->place))
        FAIL(reader, NULL, "this field overlaps an earlier one; check byte, bit and bits");
    *used |= place_mask(field->place);

    if (datum_table[field->datum].is_limit && frame->period_ms > LONGEST_LIMITS_PERIOD_MS)
        FAIL(reader, NULL,
             "a frame with %s must go out at least once a second; lower its period_ms",
             datum_table[field->datum].name);
}

static void take_fields(struct reader *reader, struct custom_frames *frames,
                        struct custom_frame *frame)
{
    const config_setting_t *list = member(reader, "fields");
    enum order order = take_order(reader, ORDER_NOT_GIVEN);
    uint64_t used = 0;

    if (list == NULL)
        FAIL(reader, NULL, "fields is missing; add fields = ( { ... } );");

    frame->first_field = (uint8_t)frames->field_count;
    while (list != NULL && enter(reader, list, frame->field_count)) {
        if (frames->field_count == MAX_CUSTOM_FIELDS) {
            FAIL(reader, NULL, "there are more than %d fields; remove some", MAX_CUSTOM_FIELDS);
            return;
        }

        struct custom_field *field = &frames->fields[frames->field_count++];

        *field = take_field(reader, order);
        check_field(reader, frame, field, &used);
        frame->field_count++;
    }
}

static void take_frame(struct reader *reader, struct custom_frames *frames)
{
    static const char *const keys[] = {"id",    "extended", "length", "period_ms",
                                       "order", "fields",   NULL};
    struct custom_frame *frame = &frames->frames[frames->count++];

    refuse_others(reader, "a frame", keys);
    frame->id = take_whole(reader, "id", 0, HIGHEST_EXTENDED_ID, NAN);
    frame->extended = take_switch(reader, "extended", frame->id > HIGHEST_STANDARD_ID);
    frame->length = (uint8_t)take_whole(reader, "length", 0, CAN_DATA_SIZE, CAN_DATA_SIZE);
    frame->period_ms =
        (int)take_whole(reader, "period_ms", SHORTEST_PERIOD_MS, LONGEST_PERIOD_MS, NAN);

    if (!frame->extended && frame->id > HIGHEST_STANDARD_ID)
        FAIL(reader, "id", "id 0x%X needs 29 bits; remove extended = false", frame->id);
    take_fields(reader, frames, frame);
}

bool config_frames_read(const config_setting_t *list, struct custom_frames *frames, int *line,
                        struct problem *problem)
{
    struct reader reader = {0};

    *frames = (struct custom_frames){0};
    while (enter(&reader, list, frames->count)) {
        if (frames->count == MAX_CUSTOM_FRAMES)
            FAIL(&reader, NULL, "there are more than %d frames; remove some", MAX_CUSTOM_FRAMES);
        else
            take_frame(&reader, frames);
    }

    if (!reader.has_failed)
        return true;
    *line = reader.line;
    *problem = reader.problem;
    return false;
}
