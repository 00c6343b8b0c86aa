/* The owner's frames alone. Each has its own period; the slot is how soon news goes out. */
#include "bmsd/proto/equipment/inverter.h"

static bool choose_width(const struct settings *settings, struct frame_layout *frame)
{
    frame->extended = frame->extended || settings->inverter.extended_ids;
    return true;
}

const struct can_protocol custom_protocol = {
    .name = "custom",
    .rec_number = 11,
    .slot_ms = 100,
    .takes_custom_frames = true,
    .adapt = choose_width,
    .variants = " extended_ids ",
};
