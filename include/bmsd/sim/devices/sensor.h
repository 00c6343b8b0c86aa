/* An IVT-S or an ADC on the plant, wired as the configuration says. */
#pragma once

#include "bmsd/core/readings/sensor.h"
#include "bmsd/sim/devices/can_queue.h"
#include "bmsd/sim/plant/plant.h"

enum sensor_manner {
    SENSOR_WORKS,
    SENSOR_IS_SILENT,
    SENSOR_IS_STUCK, /* an IVT-S repeats its last frames */
};

/* All zeros works, and has everything due. */
struct sim_sensor {
    enum sensor_manner manner;
    int64_t due_ms;
    unsigned rounds;
    struct can_message last[4];
    struct can_queue sent;
};

/* Returns whether it has just measured. An IVT-S has then queued its frames. */
bool sim_sensor_advance(struct sim_sensor *sensor, const struct settings *settings,
                        const struct plant *plant);

double sim_sensor_truth(const struct settings *settings, const struct plant *plant,
                        enum sensed quantity);

/* What an ADC would count. */
long sim_sensor_count(const struct settings *settings, const struct plant *plant,
                      enum sensed quantity);
