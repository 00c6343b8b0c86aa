/* Which frame takes the next slot on the inverter's bus. */
#pragma once

#include "bmsd/proto/inverter.h"

struct inverter_schedule {
    const struct inverter_protocol *protocol;
    size_t turn;
    size_t chosen;
    bool limits_wanted; /* set it to have them take the next slot */

    /* What the inverter has been told. */
    struct can_message sent[MAX_INVERTER_FRAMES];
    int64_t limits_sent_ms;
    double charge_a;
    double discharge_a;
    double charge_v;
    int limits_in_a_row;
};

/* `protocol` is NULL where there is no inverter. */
void inverter_schedule_init(struct inverter_schedule *schedule,
                            const struct inverter_protocol *protocol);

/* The frame for this slot, made from the present values. */
struct can_message inverter_schedule_choose(struct inverter_schedule *schedule,
                                            const struct battery_report *report, int64_t now_ms);

/* The bus has taken the chosen frame. One that it refused is dropped, and never sent stale. */
void inverter_schedule_sent(struct inverter_schedule *schedule, const struct battery_report *report,
                            int64_t now_ms);

/* Whether the last limits sent were 0 A both ways. True where there is no inverter. */
bool inverter_schedule_sent_zero(const struct inverter_schedule *schedule);
