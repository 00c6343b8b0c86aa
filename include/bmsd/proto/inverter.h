/* The inverter protocols. A new one is a file in src/proto/inverters/ and a row in inverter.c. */
#pragma once

#include "bmsd/proto/battery_report.h"
#include "bmsd/proto/can.h"

enum {
    MAX_INVERTER_FRAMES = 24
};

struct inverter_frame {
    uint32_t id;
    uint8_t length;
    bool prompt; /* a change must not wait for its turn */

    /* `data` starts as zeros. */
    void (*encode)(const struct battery_report *report, uint8_t data[CAN_DATA_SIZE]);
};

struct inverter_protocol {
    const char *name;
    int rec_number; /* CHRG, in REC's table 17 */
    int slot_ms;    /* between single frames */

    /* In the order of sending. The first carries the limits. */
    const struct inverter_frame *frames;
    size_t frame_count;

    bool can_pad;       /* `inverter.pad_frames` applies */
    bool wants_own_bus; /* the inverter allows no other traffic */

    /* Refuses a battery that the protocol cannot describe. */
    void (*check)(const struct settings *settings, struct findings *findings);
};

extern const struct inverter_protocol victron_protocol;
extern const struct inverter_protocol sma_protocol;
extern const struct inverter_protocol pylontech_protocol;

/* Ends with NULL. */
extern const struct inverter_protocol *const inverter_protocols[];

/* NULL for "none", and for a name that can_settings_check() refuses. */
const struct inverter_protocol *inverter_protocol_find(const char *name);

struct can_message inverter_encode(const struct inverter_protocol *protocol, size_t frame,
                                   const struct battery_report *report);

/* Whether the inverter sent this. Some never do, so it serves diagnosis only. */
bool inverter_is_keep_alive(const struct can_message *message);
