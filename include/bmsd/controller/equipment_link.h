/* Sends the inverter and the chargers their frames, and listens to them. */
#pragma once

#include "bmsd/daemon/devices/can_bus.h"
#include "bmsd/daemon/devices/pilot_input.h"
#include "bmsd/host/snapshot/archive.h"
#include "bmsd/proto/equipment/equipment.h"

/* What the event log was last told of a charger. */
struct charger_note {
    bool is_heard;
    uint64_t flags; /* while it has an error */
};

/* Fill in the first three, then call equipment_link_start(). */
struct equipment_link {
    const struct core *core;
    struct event_log *events;
    struct can_bus *buses[LISTENER_COUNT]; /* NULL where there is no such listener */

    struct equipment equipment;
    ev_timer timers[LISTENER_COUNT];
    struct pilot_input pilot;
    struct charger_note notes[MAX_CHARGERS];
};

/* `at_start` are the settings that a worker may look at. */
bool equipment_link_start(struct equipment_link *link, const struct settings *at_start,
                          struct problem *problem) MUST_CHECK;

/* Takes any frame from any bus. */
void equipment_link_receive(struct equipment_link *link, const struct can_bus *bus,
                            const struct can_message *message);

/*
 * Whether the inverter has had its limits within `age_ms`, and its answers. If not, the limits take
 * the next slot. A charger has had its frame within one slot anyway.
 */
bool equipment_link_freshen(struct equipment_link *link, int64_t age_ms, int64_t now_ms);

/* equipment_json.c. Each is null where there is no such listener. */

json_t *inverter_json(const struct equipment_link *link, int64_t now_ms);
json_t *charger_json(const struct equipment_link *link, int64_t now_ms);

/* Its part of the snapshot. The limits themselves go out anew in the first slot. */
void keep_equipment(struct archive archive, struct equipment_link *link);
