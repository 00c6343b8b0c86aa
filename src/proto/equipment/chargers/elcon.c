/* TC and Elcon chargers, at the three addresses in REC's manual. One stops after 5 s of silence. */
#include "bmsd/proto/can/frame_table.h"
#include "bmsd/proto/equipment/charger.h"

/* clang-format off */

/* Some chargers stop on 0 A and some on the flag, so they get both. */
static const struct can_field command[] = {
    {DATUM_CHARGE_V,         BE_U16(0), .step = 0.1},
    {DATUM_CHARGE_A,         BE_U16(2), .step = 0.1},
    {DATUM_CHARGE_FORBIDDEN, U8(4)},
    {0},
};

static const struct can_field status[] = {
    {NEWS("output_v", NEWS_OUTPUT_V),           BE_U16(0), .step = 0.1, .unit = "V"},
    {NEWS("output_a", NEWS_OUTPUT_A),           BE_U16(2), .step = 0.1, .unit = "A"},
    {NEWS("hardware_fault", NEWS_ERROR),        FLAG(4, 0)},
    {NEWS("too_hot", NEWS_ERROR),               FLAG(4, 1)},
    {NEWS("mains_fault", NEWS_ERROR),           FLAG(4, 2)},
    {NEWS("no_battery", NEWS_WARNING),          FLAG(4, 3)},
    {NEWS("command_time_out", NEWS_LINK_ERROR), FLAG(4, 4)},
    {0},
};

static const struct frame_layout frames[] = {
    {0x1806E5F4, 8, "command", .fields = command, .kind = FRAME_LIMITS},
    {0x1806E7F4, 8, "command", .fields = command, .kind = FRAME_LIMITS},
    {0x1806E9F4, 8, "command", .fields = command, .kind = FRAME_LIMITS},
    {0x18FF50E5, 8, "status",  .fields = status, .kind = FRAME_RECEIVED, .charger = 0},
    {0x18FF50E7, 8, "status",  .fields = status, .kind = FRAME_RECEIVED, .charger = 1},
    {0x18FF50E9, 8, "status",  .fields = status, .kind = FRAME_RECEIVED, .charger = 2},
};

/* clang-format on */

const struct can_protocol elcon_protocol = {
    .name = "elcon",
    .rec_number = 9,
    .slot_ms = 100,
    .extended = true,
    FRAMES(frames),
    .silent_after_ms = 5000,
};
