#include "bmsd/proto/inverter_schedule.h"

#include <math.h>
#include <string.h>

enum {
    LIMITS_FRAME = 0,
    /* A second, less room for jitter. A Victron GX stops after three without the limits. */
    LIMITS_INTERVAL_MS = 850,
    /* A limit that keeps falling must not keep the SOC and the alarms off the bus. */
    MOST_LIMITS_IN_A_ROW = 3,
};

void inverter_schedule_init(struct inverter_schedule *schedule,
                            const struct inverter_protocol *protocol)
{
    *schedule = (struct inverter_schedule){
        .protocol = protocol,
        .limits_sent_ms = LONG_AGO_MS,
        .charge_a = NAN,
        .discharge_a = NAN,
        .charge_v = NAN,
    };
}

/* Lower, or off zero: the enable flags change with that, and must not overtake the limit. */
static bool is_news(double current_a, double sent_a)
{
    return is_below(current_a, sent_a) || (sent_a == 0 && current_a > 0);
}

static bool limits_are_due(const struct inverter_schedule *schedule,
                           const struct battery_report *report, int64_t now_ms)
{
    int64_t next_slot_ms = now_ms + schedule->protocol->slot_ms;
    bool has_news = is_news(report->charge_a, schedule->charge_a) ||
                    is_news(report->discharge_a, schedule->discharge_a) ||
                    is_below(report->charge_v, schedule->charge_v);

    return schedule->limits_wanted ||
           next_slot_ms - schedule->limits_sent_ms > LIMITS_INTERVAL_MS ||
           (has_news && schedule->limits_in_a_row < MOST_LIMITS_IN_A_ROW);
}

static bool has_changed(const struct inverter_schedule *schedule, size_t frame,
                        const struct battery_report *report)
{
    struct can_message message = inverter_encode(schedule->protocol, frame, report);
    const struct can_message *sent = &schedule->sent[frame];

    return sent->length != message.length || memcmp(sent->data, message.data, message.length) != 0;
}

static size_t choose_frame(const struct inverter_schedule *schedule,
                           const struct battery_report *report, int64_t now_ms)
{
    if (limits_are_due(schedule, report, now_ms))
        return LIMITS_FRAME;

    for (size_t frame = 0; frame < schedule->protocol->frame_count; frame++) {
        if (schedule->protocol->frames[frame].prompt && has_changed(schedule, frame, report))
            return frame;
    }
    return schedule->turn;
}

struct can_message inverter_schedule_choose(struct inverter_schedule *schedule,
                                            const struct battery_report *report, int64_t now_ms)
{
    schedule->chosen = choose_frame(schedule, report, now_ms);
    return inverter_encode(schedule->protocol, schedule->chosen, report);
}

void inverter_schedule_sent(struct inverter_schedule *schedule, const struct battery_report *report,
                            int64_t now_ms)
{
    size_t frame = schedule->chosen;

    schedule->sent[frame] = inverter_encode(schedule->protocol, frame, report);
    if (frame == schedule->turn)
        schedule->turn = (frame + 1) % schedule->protocol->frame_count;

    if (frame != LIMITS_FRAME) {
        schedule->limits_in_a_row = 0;
        return;
    }

    schedule->limits_wanted = false;
    schedule->limits_in_a_row++;
    schedule->limits_sent_ms = now_ms;
    schedule->charge_a = report->charge_a;
    schedule->discharge_a = report->discharge_a;
    schedule->charge_v = report->charge_v;
}

bool inverter_schedule_sent_zero(const struct inverter_schedule *schedule)
{
    return schedule->protocol == NULL || (schedule->charge_a == 0 && schedule->discharge_a == 0);
}
