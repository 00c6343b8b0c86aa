/* The inverter protocols. A new one is a file in src/proto/inverters/ and a row in inverter.c. */
#pragma once

#include "bmsd/proto/can/can_protocol.h"

extern const struct can_protocol victron_protocol;
extern const struct can_protocol sma_protocol;
extern const struct can_protocol pylontech_protocol;
extern const struct can_protocol deye_protocol;
extern const struct can_protocol sofar_protocol;
extern const struct can_protocol solis_protocol;
extern const struct can_protocol solax_protocol;
extern const struct can_protocol studer_protocol;
extern const struct can_protocol tbb_protocol;
extern const struct can_protocol growatt_protocol;
extern const struct can_protocol pylontech_hv_protocol;
extern const struct can_protocol solis_hv_protocol;
extern const struct can_protocol rec_protocol;
extern const struct can_protocol custom_protocol;

/* Ends with NULL. Of those that share a number in REC's table 17, the first is the one it selects.
 */
extern const struct can_protocol *const inverter_protocols[];

/* NULL for "none", and for a name that inverter_check_settings() refuses. */
const struct can_protocol *inverter_protocol_find(const char *name);

/* REC's own frames, which also go to some of its chargers. */
enum {
    REC_FRAME_COUNT = 5
};

extern const struct frame_layout rec_frames[REC_FRAME_COUNT];

/* The frame with the battery's name, which needs no reading. Returns false if there is none. */
bool inverter_name_frame(const struct settings *settings, struct can_message *message) MUST_CHECK;
