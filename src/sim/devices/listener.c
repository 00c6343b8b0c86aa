#include "bmsd/sim/devices/listener.h"

void custom_listener_init(struct custom_listener *listener)
{
    *listener = (struct custom_listener){
        .numbers = {.charge_v = INFINITY, .charge_a = INFINITY, .discharge_a = INFINITY}};
}

static void take_field(struct custom_listener *listener, enum datum datum, double value)
{
    if (datum == DATUM_CHARGE_V)
        listener->numbers.charge_v = value;
    else if (datum == DATUM_DISCHARGE_V)
        listener->numbers.discharge_v = value;
    else if (datum == DATUM_CHARGE_A)
        listener->numbers.charge_a = value;
    else if (datum == DATUM_DISCHARGE_A)
        listener->numbers.discharge_a = value;
    else if (datum == DATUM_CHARGE_ALLOWED || datum == DATUM_CHARGE_FORBIDDEN)
        listener->is_stopped[DIRECTION_CHARGE] = (value != 0) == (datum == DATUM_CHARGE_FORBIDDEN);
    else if (datum == DATUM_DISCHARGE_ALLOWED || datum == DATUM_DISCHARGE_FORBIDDEN)
        listener->is_stopped[DIRECTION_DISCHARGE] =
            (value != 0) == (datum == DATUM_DISCHARGE_FORBIDDEN);
}

bool custom_listener_receive(struct custom_listener *listener, const struct speaker *speaker,
                             const struct can_message *message, struct heard_limits *limits)
{
    struct frame_layout frame;
    struct can_field field;

    for (size_t row = 0; row < speaker_frame_count(speaker); row++) {
        if (!speaker_frame(speaker, row, &frame) || frame.custom == NULL ||
            frame.kind != FRAME_LIMITS || frame.id != message->id)
            continue;

        for (size_t index = 0; frame_field(&frame, speaker->settings, index, &field); index++)
            take_field(listener, field.datum, field_read(&field, message->data));

        *limits = listener->numbers;
        if (listener->is_stopped[DIRECTION_CHARGE])
            limits->charge_a = 0;
        if (listener->is_stopped[DIRECTION_DISCHARGE])
            limits->discharge_a = 0;
        return true;
    }
    return false;
}

double heard_tenths(const uint8_t *bytes, bool is_big_endian)
{
    return (is_big_endian ? 256 * bytes[0] + bytes[1] : 256 * bytes[1] + bytes[0]) / 10.0;
}
