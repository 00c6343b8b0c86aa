/* What the inverter and the chargers have in common when the settings are checked. */
#pragma once

#include "bmsd/proto/can/can_protocol.h"
#include "bmsd/proto/can/can_users.h"

/* Claims the ID of each frame, sent or received. `what` and `key` are as in a claim. */
void speaker_claim_ids(const struct speaker *speaker, const char *what, const char *key,
                       struct can_claims *claims);

/* The protocol's own check, the owner's frames, and whether the battery fits the fields. */
void speaker_check(const struct speaker *speaker, struct findings *findings);
