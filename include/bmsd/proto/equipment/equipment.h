/* The inverter and the chargers together, since they share one charge limit. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/proto/can/frame_schedule.h"
#include "bmsd/proto/equipment/charger.h"

struct equipment {
    struct frame_schedule schedules[LISTENER_COUNT];
    int64_t inverter_heard_ms;
    struct chargers chargers;
};

void equipment_init(struct equipment *equipment, const struct settings *settings);

/* As frame_schedule_choose(). Call frame_schedule_sent() once the bus has taken the frame. */
bool equipment_choose(struct equipment *equipment, enum listener listener, const struct core *core,
                      int64_t now_ms, struct can_message *message) MUST_CHECK;

/* Takes any frame from that listener's bus. Returns whether it has made an answer due. */
bool equipment_receive(struct equipment *equipment, enum listener listener,
                       const struct settings *settings, const struct can_message *message,
                       int64_t now_ms);

/* For `zero_limits_sent`. Chargers that are absent acknowledge nothing, and are not waited for. */
bool equipment_is_stopped(const struct equipment *equipment, const struct settings *settings,
                          int64_t now_ms);

/* Turns the battery's report into that listener's. The chargers are served first. */
void equipment_share(const struct equipment *equipment, enum listener listener,
                     struct battery_report *report, int64_t now_ms);

void equipment_keep(const struct archive *archive, struct equipment *equipment);
