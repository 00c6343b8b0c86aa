#include "bmsd/sim/devices/sensor.h"

#include "bmsd/proto/sensors/ivt_s.h"

#include <math.h>

/* As an IVT-S leaves the factory: the current every 20 ms, and the voltages every 60 ms. */
enum {
    ROUND_MS = 20,
    ROUNDS_PER_VOLTAGE = 3,
};

/* Across an open negative contactor, only what leads to the battery's plus shows. */
static double load_v(const struct settings *settings, const struct plant *plant)
{
    unsigned closed = plant_closed_contactors(plant) | plant->bridged;

    if (settings->sensor.reference == REFERENCE_LOAD || (closed & BIT(CONTACTOR_NEGATIVE)))
        return plant->bus_v;
    return (closed & (FEEDING_POLES | BIT(CONTACTOR_PRECHARGE))) ? plant->idle_v : 0;
}

double sim_sensor_truth(const struct settings *settings, const struct plant *plant,
                        enum sensed quantity)
{
    switch (quantity) {
    case SENSED_LOAD_V:
        return load_v(settings, plant);
    case SENSED_CHARGER_V:
        return plant->port_v;
    case SENSED_BATTERY_V:
        return plant->idle_v + plant->current_a * plant->resistance_ohm;
    case SENSED_CURRENT_A:
        return plant->current_a;
    case SENSED_COUNT:
        break;
    }
    return 0;
}

long sim_sensor_count(const struct settings *settings, const struct plant *plant,
                      enum sensed quantity)
{
    return lround((sim_sensor_truth(settings, plant, quantity) - settings->sensor.offset_v) /
                  settings->sensor.scale_v);
}

static void measure(struct can_message *frame, int channel, const struct settings *settings,
                    const struct plant *plant)
{
    double value = sim_sensor_truth(settings, plant, ivt_quantity_on(settings, channel));
    bool is_inverted = channel == 0 && settings->sensor.invert_current;
    uint32_t bits = (uint32_t)lround(clamp((is_inverted ? -1000 : 1000) * value, -2e9, 2e9));
    uint8_t counter = (frame->data[1] + 1U) & 0x0FU;

    *frame = (struct can_message){.id = IVT_FIRST_RESULT_ID + (uint32_t)channel,
                                  .length = 6,
                                  .data = {(uint8_t)channel, counter}};

    for (int index = 0; index < 4; index++, bits >>= 8)
        frame->data[settings->sensor.byte_order == SENSOR_BIG_ENDIAN ? 5 - index : 2 + index] =
            (uint8_t)bits;
}

bool sim_sensor_advance(struct sim_sensor *sensor, const struct settings *settings,
                        const struct plant *plant)
{
    if (settings->sensor.type == SENSOR_NONE || plant->now_ms < sensor->due_ms)
        return false;

    int channels = sensor->rounds++ % ROUNDS_PER_VOLTAGE == 0 ? IVT_CHANNELS : 1;

    sensor->due_ms = plant->now_ms + ROUND_MS;
    if (sensor->manner == SENSOR_IS_SILENT)
        return false;

    for (int channel = 0; channel < channels && ivt_is_used(settings); channel++) {
        if (sensor->manner == SENSOR_WORKS)
            measure(&sensor->last[channel], channel, settings, plant);
        can_queue_put(&sensor->sent, sensor->last[channel]);
    }
    return true;
}
