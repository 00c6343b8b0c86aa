#include "bmsd/proto/can/can_protocol.h"

#include "bmsd/proto/equipment/charger.h"
#include "bmsd/proto/equipment/inverter.h"

#include <string.h>

struct speaker speaker_of(const struct settings *settings, enum listener listener)
{
    const struct can_protocol *protocol = listener == LISTENER_INVERTER
                                              ? inverter_protocol_find(settings->inverter.protocol)
                                              : charger_protocols[settings->charger.protocol];

    return (struct speaker){protocol, listener, settings};
}

const char *listener_name(enum listener listener)
{
    return listener == LISTENER_INVERTER ? "inverter" : "charger";
}

const struct custom_frames *speaker_custom_frames(const struct speaker *speaker)
{
    return speaker->listener == LISTENER_INVERTER ? &speaker->settings->inverter.frames
                                                  : &speaker->settings->charger.frames;
}

size_t speaker_frame_count(const struct speaker *speaker)
{
    const struct can_protocol *protocol = speaker->protocol;

    if (protocol == NULL)
        return 0;
    return protocol->frame_count +
           (protocol->takes_custom_frames ? (size_t)speaker_custom_frames(speaker)->count : 0);
}

static struct frame_layout custom_frame(const struct custom_frames *frames, size_t index)
{
    const struct custom_frame *given = &frames->frames[index];
    struct frame_layout frame = {
        .id = given->id,
        .length = given->length,
        .name = "custom",
        .kind = FRAME_PROMPT,
        .extended = given->extended,
        .period_ms = given->period_ms,
        .custom = &frames->fields[given->first_field],
        .custom_count = given->field_count,
    };

    for (size_t field = 0; field < frame.custom_count; field++) {
        if (datum_table[frame.custom[field].datum].is_limit)
            frame.kind = FRAME_LIMITS;
    }
    return frame;
}

bool speaker_frame(const struct speaker *speaker, size_t index, struct frame_layout *frame)
{
    const struct can_protocol *protocol = speaker->protocol;

    if (index < protocol->frame_count) {
        *frame = protocol->frames[index];
        frame->extended = protocol->extended;
    } else {
        *frame = custom_frame(speaker_custom_frames(speaker), index - protocol->frame_count);
    }

    if (frame->is_extra && !speaker->settings->inverter.extra_frames)
        return false;
    return protocol->adapt == NULL || protocol->adapt(speaker->settings, frame);
}

/* By the number alone, since a Schneider XW Pro sends the 11-bit keep-alive with 29 bits. */
bool speaker_recognise(const struct speaker *speaker, const struct can_message *message,
                       struct frame_layout *frame)
{
    for (size_t index = 0; speaker->protocol != NULL && index < speaker->protocol->frame_count;
         index++) {
        if (speaker->protocol->frames[index].kind == FRAME_RECEIVED &&
            speaker_frame(speaker, index, frame) && frame->id == message->id)
            return true;
    }
    return false;
}

bool frame_field(const struct frame_layout *frame, const struct settings *settings, size_t index,
                 struct can_field *field)
{
    if (index < frame->custom_count) {
        const struct custom_field *given = &frame->custom[index];

        *field = (struct can_field){
            .datum = (enum datum)given->datum,
            .place = given->place,
            .argument = given->argument,
            .step = given->step,
            .offset = given->offset,
            .when_true = given->when_true,
            .when_false = given->when_false,
        };
        return true;
    }
    if (frame->fields == NULL || frame->fields[index].place.bits == 0)
        return false;

    *field = frame->fields[index];
    if (field->vary != NULL)
        field->vary(&settings->inverter, field);
    return true;
}

struct can_message frame_encode(const struct frame_layout *frame,
                                const struct battery_report *report)
{
    struct can_message message = {
        .id = frame->id, .extended = frame->extended, .length = frame->length};
    struct can_field field;

    for (size_t index = 0; frame_field(frame, report->settings, index, &field); index++)
        field_write(&field, report, message.data);
    return message;
}

uint64_t frame_flags(const struct frame_layout *frame, const struct battery_report *report)
{
    uint8_t data[CAN_DATA_SIZE] = {0};
    uint64_t flags = 0;
    struct can_field field;

    for (size_t index = 0; frame_field(frame, report->settings, index, &field); index++) {
        if (datum_table[field.datum].is_flag || field.datum == DATUM_ERROR_NUMBER)
            field_write(&field, report, data);
    }
    memcpy(&flags, data, sizeof flags);
    return flags;
}
