/* Sends the inverter and the chargers their frames, and listens to them. */
#pragma once

#include "bmsd/controller/messages.h"
#include "bmsd/core/base/keep.h"
#include "bmsd/proto/equipment/equipment.h"

/* What the event log was last told of a charger. */
struct charger_note {
    bool is_heard;
    uint64_t flags; /* while it has an error */
};

struct equipment_link {
    struct equipment equipment;
    struct charger_note notes[MAX_CHARGERS];
};

enum can_user can_user_of(enum listener listener);

/* Takes GOT_PILOT_EDGES, and any frame. */
void equipment_link_take(struct controller *controller, const struct controller_input *input);

bool equipment_link_next(struct controller *controller, struct effect *effect);

/* The bus has queued a frame from that user, who need not be the inverter or a charger. */
void equipment_link_note_sent(struct controller *controller, enum can_user sender);

/* Whether a charging station's control pilot is seen. */
bool equipment_link_is_plugged_in(const struct controller *controller);

int64_t equipment_link_wake_ms(const struct controller *controller);

/*
 * Whether the inverter has had its limits within `age_ms`, and its answers. If not, the limits take
 * the next slot. A charger has had its frame within one slot anyway.
 */
bool equipment_link_freshen(struct controller *controller, int64_t age_ms);

void equipment_link_keep(const struct archive *archive, struct equipment_link *link);
