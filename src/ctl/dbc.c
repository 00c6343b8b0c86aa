#include "bmsd/ctl/dbc.h"

#include "bmsd/version.h"

#include <string.h>

/* A DBC file marks a 29-bit ID so. */
#define EXTENDED_MARK BIT(31)

struct dbc_signal {
    char name[KEY_SIZE];
    struct can_field field;
};

/* A frame with its fields named, and with text taken apart, since a DBC file knows only numbers. */
struct message {
    struct frame_layout frame;
    uint32_t id;
    const char *sender;
    const char *receiver;
    size_t count;
    struct dbc_signal signals[8 * CAN_DATA_SIZE];
};

static void name_signal(const struct can_field *field, char name[KEY_SIZE])
{
    bool is_of_alarms = field->datum >= DATUM_PROTECTION && field->datum <= DATUM_WARNING;

    text_format(name, KEY_SIZE, "%s", field_name(field));
    if (field->datum == DATUM_CELL_V)
        text_format(name, KEY_SIZE, "cell_%u_v", field->argument);

    for (int alarm = 0; field->name == NULL && is_of_alarms && alarm < ALARM_COUNT; alarm++) {
        if (field->argument == BIT(alarm))
            text_append(name, KEY_SIZE, "_%s", alarm_names[alarm]);
    }
}

static void add_number(struct message *message, const struct can_field *field)
{
    struct dbc_signal *signal = &message->signals[message->count];

    signal->field = *field;
    name_signal(field, signal->name);

    /* An owner's frame can have a quantity twice, or several constants. */
    for (size_t index = 0; index < message->count; index++) {
        if (strcmp(message->signals[index].name, signal->name) == 0)
            text_append(signal->name, KEY_SIZE, "_%d_%d", field->place.byte, field->place.bit);
    }
    message->count++;
}

static void add_letters(struct message *message, const struct can_field *field)
{
    for (int letter = 0; letter < place_size(field->place); letter++) {
        struct dbc_signal *signal = &message->signals[message->count++];

        signal->field =
            (struct can_field){.place = {.byte = (uint8_t)(field->place.byte + letter), .bits = 8}};
        text_format(signal->name, KEY_SIZE, "%s_%d", field->name,
                    (int)field->argument + letter + 1);
    }
}

static bool make_message(const struct speaker *speaker, size_t row, struct message *message)
{
    struct frame_layout *frame = &message->frame;
    const char *listener = listener_name(speaker->listener);
    struct can_field field;

    if (!speaker_frame(speaker, row, frame))
        return false;

    message->id = frame->id | (frame->extended ? EXTENDED_MARK : 0);
    message->sender = frame->kind == FRAME_RECEIVED ? listener : "bmsd";
    message->receiver = frame->kind == FRAME_RECEIVED ? "bmsd" : listener;
    message->count = 0;

    for (size_t index = 0; frame_field(frame, speaker->settings, index, &field); index++) {
        if (field.spell != NULL)
            add_letters(message, &field);
        else if (field.place.bits > 0)
            add_number(message, &field);
    }
    return true;
}

/* Of a big-endian signal, that is its highest bit. */
static int start_bit(struct field_place place)
{
    return 8 * place.byte + (place.is_big_endian ? (place.bit + place.bits - 1) % 8 : place.bit);
}

static void write_layout(const struct message *message, FILE *file)
{
    fprintf(file, "BO_ %u %s_%03X: %d %s\n", message->id, message->frame.name, message->frame.id,
            message->frame.length, message->sender);

    for (size_t index = 0; index < message->count; index++) {
        const struct can_field *field = &message->signals[index].field;
        struct field_range range = field_range(field);
        struct field_place place = field->place;

        fprintf(file, " SG_ %s : %d|%d@%d%c (%.12g,%.12g) [%.12g|%.12g] \"%s\" %s\n",
                message->signals[index].name, start_bit(place), place.bits,
                place.is_big_endian ? 0 : 1, place.is_signed ? '-' : '+', field_step(field),
                field->offset, range.lowest, range.highest, field_unit(field), message->receiver);
    }
    fputc('\n', file);
}

static void write_period(const struct message *message, FILE *file)
{
    if (message->frame.period_ms > 0)
        fprintf(file, "BA_ \"GenMsgCycleTime\" BO_ %u %d;\n", message->id,
                message->frame.period_ms);
}

static void write_labels(const struct message *message, FILE *file)
{
    for (size_t index = 0; index < message->count; index++) {
        const struct can_field *field = &message->signals[index].field;
        bool is_plain_flag = field->when_true == 1 && field->when_false == 0;

        if (field->labels == NULL && (!field_has_codes(field) || is_plain_flag))
            continue;

        fprintf(file, "VAL_ %u %s", message->id, message->signals[index].name);
        if (field_has_codes(field))
            fprintf(file, " %u \"yes\" %u \"no\"", field->when_true, field->when_false);
        for (int raw = 0; field->labels != NULL && field->labels[raw] != NULL; raw++)
            fprintf(file, " %d \"%s\"", raw, field->labels[raw]);
        fputs(" ;\n", file);
    }
}

static void write_each(const struct speaker *speaker,
                       void (*write)(const struct message *message, FILE *file), FILE *file)
{
    struct message message;

    for (size_t row = 0; row < speaker_frame_count(speaker); row++) {
        if (make_message(speaker, row, &message))
            write(&message, file);
    }
}

void dbc_write(const struct speaker *speaker, const char *origin, FILE *file)
{
    fprintf(file,
            "VERSION \"bmsd " BMSD_VERSION "\"\n\n"
            "NS_ :\n\tCM_\n\tBA_DEF_\n\tBA_\n\tVAL_\n\tBA_DEF_DEF_\n\n"
            "BS_:\n\n"
            "BU_: bmsd %s\n\n",
            listener_name(speaker->listener));
    write_each(speaker, write_layout, file);

    fprintf(file, "CM_ \"%s, as bmsd speaks it with %s.\";\n", speaker->protocol->name, origin);
    fputs("BA_DEF_ BO_ \"GenMsgCycleTime\" INT 0 65535;\n"
          "BA_DEF_DEF_ \"GenMsgCycleTime\" 0;\n",
          file);
    write_each(speaker, write_period, file);
    write_each(speaker, write_labels, file);
}
