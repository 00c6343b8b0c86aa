/* The load-side sensor: an IVT-S on its bus, or an ADC that the host reads. */
#pragma once

#include "bmsd/controller/messages.h"
#include "bmsd/core/base/keep.h"
#include "bmsd/proto/sensors/ivt_s.h"

struct sensor_link {
    struct ivt_receiver receiver;

    bool is_reading;
    int64_t asked_ms;
    struct problem trouble; /* of the last read; empty if there was none */
};

void sensor_link_start(struct controller *controller);

/* Takes GOT_ADC, whose `text` says why a value is NaN, and any frame. */
void sensor_link_take(struct controller *controller, const struct controller_input *input);

bool sensor_link_next(struct controller *controller, struct effect *effect);
int64_t sensor_link_wake_ms(const struct controller *controller);

/* Why there are no values, or NULL. */
const char *sensor_link_trouble(const struct controller *controller);

void sensor_link_keep(const struct archive *archive, struct sensor_link *link);
