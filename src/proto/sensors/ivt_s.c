#include "bmsd/proto/sensors/ivt_s.h"

#include "bmsd/proto/bytes.h"

#include <math.h>

enum {
    COMMAND_ID = 0x411,
    REPLY_ID = 0x511,
    LAST_RESULT_ID = 0x528,
    RESULT_LENGTH = 6,

    /* In byte 1. An error on another channel, and the over-current signal, leave a result good. */
    COUNTER_MASK = 0x0F,
    RESULT_FAULTY = 0x20,
    SYSTEM_ERROR = 0x80,
};

enum sensed ivt_quantity_on(const struct settings *settings, int channel)
{
    if (channel == 0)
        return SENSED_CURRENT_A;
    if (channel == settings->sensor.load_input)
        return SENSED_LOAD_V;
    if (channel == settings->sensor.battery_input)
        return SENSED_BATTERY_V;
    return channel == settings->sensor.charger_input ? SENSED_CHARGER_V : SENSED_COUNT;
}

static double value_of(const struct can_message *message, int byte_order)
{
    uint32_t bits = get_le(message->data + 2, sizeof bits);

    if (message->data[1] & (RESULT_FAULTY | SYSTEM_ERROR))
        return NAN;
    if (byte_order == SENSOR_BIG_ENDIAN)
        bits = __builtin_bswap32(bits);
    return (int32_t)bits / 1000.0;
}

bool ivt_receive(struct ivt_receiver *receiver, const struct settings *settings,
                 const struct can_message *message, struct sensor *sensor, int64_t now_ms)
{
    uint32_t channel = message->id - IVT_FIRST_RESULT_ID;

    if (message->extended || channel >= IVT_CHANNELS || message->length != RESULT_LENGTH ||
        message->data[0] != channel)
        return false;

    enum sensed quantity = ivt_quantity_on(settings, (int)channel);
    uint8_t counter = message->data[1] & COUNTER_MASK;
    bool is_repeat = (receiver->heard & BIT(channel)) && counter == receiver->counters[channel];

    receiver->heard |= BIT(channel);
    receiver->counters[channel] = counter;

    /* A counter that stands still marks an old measurement. */
    if (quantity == SENSED_COUNT || is_repeat)
        return false;

    sensor_record(sensor, settings, quantity, value_of(message, settings->sensor.byte_order),
                  now_ms);
    return true;
}

bool ivt_is_used(const struct settings *settings)
{
    return settings->sensor.type == SENSOR_IVT_S;
}

void ivt_claim_ids(const struct settings *settings, struct can_claims *claims)
{
    const char *what = "the IVT-S";

    can_claim_id(claims, COMMAND_ID, what, NULL);
    can_claim_id(claims, REPLY_ID, what, NULL);
    can_claim(claims, (struct can_claim){IVT_FIRST_RESULT_ID, LAST_RESULT_ID, .what = what});
}

void ivt_keep(const struct archive *archive, struct ivt_receiver *receiver)
{
    KEEP(archive, FOR_RUN, receiver, heard);
    KEEP_BYTES(archive, receiver, counters);
}
