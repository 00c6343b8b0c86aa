/* What a Prohelion machine hears on its bus, and which IDs it takes up there. */
#pragma once

#include "bmsd/core/core.h"
#include "bmsd/proto/can/can.h"
#include "bmsd/proto/can/can_users.h"

/* Above `prohelion.base_id`. */
enum {
    OFFSET_48V_CONFIG = 0xF0,
    OFFSET_GEN2_COMMAND = 0xFA,

    /* bmsd's own exchange with a charge controller. */
    OFFSET_FROM_CONTROLLER = 0xFB,
    OFFSET_TO_CONTROLLER = 0xFC,
};

/* Byte 0 of the frame to a charge controller. */
enum port_phase {
    PORT_UNUSED,
    PORT_STARTING,
    PORT_PRECHARGING,
    PORT_CHARGING,
    PORT_STOPPING,
    PORT_OPEN,
};

/* Takes any frame from its bus. Returns true if a step should follow. */
bool prohelion_receive(struct core *core, const struct can_message *message, int64_t now_ms);

bool prohelion_is_used(const struct settings *settings);
void prohelion_claim_ids(const struct settings *settings, struct can_claims *claims);

/* Refuses IDs that clash among themselves. */
void prohelion_check_settings(const struct settings *settings, struct findings *findings);
