/*
 * Which frame of a protocol goes out next, and when.
 *
 * One frame goes out in each slot: the limits if they are due or lower, else one whose flags have
 * changed, else the next in turn. Answers, and frames with a period of their own, go in between.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/proto/can/can_protocol.h"

/* What the listener has been told by one frame. */
struct told {
    unsigned count;
    int64_t at_ms;  /* LONG_AGO_MS until this bmsd has sent it */
    int64_t due_ms; /* FAR_AHEAD_MS unless it has a period */
    uint64_t flags;
    double charge_v;
    double charge_a;
    double discharge_a;
};

struct frame_schedule {
    const struct can_protocol *protocol; /* NULL where there is no listener */
    enum listener listener;
    unsigned limits_frames; /* BIT(index) */

    int64_t slot_started_ms;
    int64_t quiet_until_ms; /* for the frames between the slots */
    size_t turn;
    unsigned owed; /* BIT(index) for each frame that has been asked for */
    int limits_in_a_row;
    int64_t limits_wanted_since_ms;
    struct told told[MAX_PROTOCOL_FRAMES];

    size_t chosen;
    struct told telling;
};

void frame_schedule_init(struct frame_schedule *schedule, const struct settings *settings,
                         enum listener listener);

/* When to call frame_schedule_choose() next. */
int64_t frame_schedule_wake_ms(const struct frame_schedule *schedule);

/* Makes the frame that is due, if one is. `report` is NULL while nothing is known. */
bool frame_schedule_choose(struct frame_schedule *schedule, const struct battery_report *report,
                           int64_t now_ms, struct can_message *message) MUST_CHECK;

/* The bus has taken the chosen frame. One that it refused is dropped, and never sent stale. */
void frame_schedule_sent(struct frame_schedule *schedule);

/* Takes BIT(request) from the protocol. Returns whether it has brought the next frame forward. */
bool frame_schedule_ask(struct frame_schedule *schedule, const struct settings *settings,
                        unsigned request);

/* Whether the last limits sent were 0 A both ways. True where no frame carries any. */
bool frame_schedule_sent_zero(const struct frame_schedule *schedule);

/*
 * Whether the listener can do without frames for a moment: nothing is owed, and the limits have
 * gone out since `oldest_ms`. If they have not, they take the next slot.
 */
bool frame_schedule_freshen(struct frame_schedule *schedule, const struct settings *settings,
                            int64_t oldest_ms);

void frame_schedule_keep(const struct archive *whole, struct frame_schedule *schedule);
