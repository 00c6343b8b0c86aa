/* The result frames of an Isabellenhütte IVT-S. bmsd only listens, and sends it no command. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/readings/sensor.h"
#include "bmsd/proto/can/can.h"
#include "bmsd/proto/can/can_users.h"

enum {
    IVT_FIRST_RESULT_ID = 0x521,
    IVT_CHANNELS = 4, /* the current, and U1 to U3 */
};

/* All zeros has heard nothing. */
struct ivt_receiver {
    unsigned heard; /* BIT(channel) */
    uint8_t counters[IVT_CHANNELS];
};

/* Takes any frame from its bus. Returns whether it gave the sensor a sample. */
bool ivt_receive(struct ivt_receiver *receiver, const struct settings *settings,
                 const struct can_message *message, struct sensor *sensor, int64_t now_ms);

/* What the configuration has on that channel, or SENSED_COUNT. */
enum sensed ivt_quantity_on(const struct settings *settings, int channel);

bool ivt_is_used(const struct settings *settings);
void ivt_claim_ids(const struct settings *settings, struct can_claims *claims);

void ivt_keep(const struct archive *archive, struct ivt_receiver *receiver);
