#include "bmsd/proto/can/frame_schedule.h"

enum {
    /* A second, less room for jitter. A Victron GX stops after three without the limits. */
    LIMITS_INTERVAL_MS = 850,
    /* A limit that keeps falling must not keep the SOC and the alarms off the bus. */
    MOST_LIMITS_IN_A_ROW = 3,
    /* Twice what a frame takes on a serial line of 115200 baud, so no flood of requests fills it.
     */
    BETWEEN_SLOTS_GAP_MS = 5,
    NO_FRAME = MAX_PROTOCOL_FRAMES,
};

/* The higher wins. */
enum urgency {
    NOT_DUE,
    IN_TURN,
    FLAGS_CHANGED,
    LIMITS_DUE,
};

static struct speaker speaker_for(const struct frame_schedule *schedule,
                                  const struct settings *settings)
{
    return (struct speaker){schedule->protocol, schedule->listener, settings};
}

void frame_schedule_init(struct frame_schedule *schedule, const struct settings *settings,
                         enum listener listener)
{
    struct speaker speaker = speaker_of(settings, listener);
    struct frame_layout frame;

    *schedule = (struct frame_schedule){
        .protocol = speaker.protocol,
        .listener = listener,
        .slot_started_ms = LONG_AGO_MS,
        .quiet_until_ms = LONG_AGO_MS,
        .limits_wanted_since_ms = LONG_AGO_MS,
    };

    for (size_t index = 0; index < MAX_PROTOCOL_FRAMES; index++) {
        bool exists =
            index < speaker_frame_count(&speaker) && speaker_frame(&speaker, index, &frame);

        schedule->told[index].at_ms = LONG_AGO_MS;
        schedule->told[index].due_ms = exists && frame.period_ms > 0 ? LONG_AGO_MS : FAR_AHEAD_MS;
        if (exists && frame.kind == FRAME_LIMITS)
            schedule->limits_frames |= BIT(index);
    }
}

static bool is_untold(const struct told *told)
{
    return told->at_ms == LONG_AGO_MS;
}

/* The slots */

static bool broadcasts(const struct frame_schedule *schedule, const struct settings *settings)
{
    return schedule->protocol->request_in == NULL || !settings->inverter.only_when_asked;
}

static bool takes_turns(const struct frame_layout *frame)
{
    return frame->period_ms == 0 && frame->kind != FRAME_ANSWER && frame->kind != FRAME_RECEIVED;
}

/* Lower, or off zero: the enable flags change with that, and must not overtake the limit. */
static bool is_news(double current_a, double told_a)
{
    return is_below(current_a, told_a) || (!allows_current(told_a) && allows_current(current_a));
}

/* News goes out unasked too: a poll may be further off than an orderly opening waits. */
static bool limits_are_due(const struct frame_schedule *schedule, const struct frame_layout *frame,
                           const struct told *told, const struct battery_report *report)
{
    int64_t next_slot_ms = schedule->slot_started_ms + schedule->protocol->slot_ms;
    bool is_old = takes_turns(frame) && broadcasts(schedule, report->settings) &&
                  next_slot_ms - told->at_ms > LIMITS_INTERVAL_MS;
    bool has_news = is_news(report->charge_a, told->charge_a) ||
                    is_news(report->discharge_a, told->discharge_a) ||
                    is_below(report->charge_v, told->charge_v);

    return is_untold(told) || is_old || told->at_ms < schedule->limits_wanted_since_ms ||
           (has_news && schedule->limits_in_a_row < MOST_LIMITS_IN_A_ROW);
}

static enum urgency urgency_of(const struct frame_schedule *schedule, size_t index,
                               const struct frame_layout *frame,
                               const struct battery_report *report)
{
    const struct told *told = &schedule->told[index];

    if (frame->kind == FRAME_LIMITS && limits_are_due(schedule, frame, told, report))
        return LIMITS_DUE;
    if ((frame->kind == FRAME_LIMITS || frame->kind == FRAME_PROMPT) &&
        (is_untold(told) || told->flags != frame_flags(frame, report)))
        return FLAGS_CHANGED;
    return index == schedule->turn && broadcasts(schedule, report->settings) && takes_turns(frame)
               ? IN_TURN
               : NOT_DUE;
}

static void skip_to_turn(struct frame_schedule *schedule, const struct speaker *speaker)
{
    size_t count = speaker_frame_count(speaker);
    struct frame_layout frame;

    for (size_t tried = 0; tried < count; tried++) {
        schedule->turn %= count;
        if (speaker_frame(speaker, schedule->turn, &frame) && takes_turns(&frame))
            return;
        schedule->turn++;
    }
}

/* Of several frames with limits, such as one for each charger, the oldest goes first. */
static size_t choose_for_slot(struct frame_schedule *schedule, const struct speaker *speaker,
                              const struct battery_report *report)
{
    enum urgency highest = NOT_DUE;
    size_t chosen = NO_FRAME;
    struct frame_layout frame;

    skip_to_turn(schedule, speaker);
    for (size_t index = 0; index < speaker_frame_count(speaker); index++) {
        enum urgency urgency = speaker_frame(speaker, index, &frame)
                                   ? urgency_of(schedule, index, &frame, report)
                                   : NOT_DUE;

        if (urgency > highest ||
            (urgency == LIMITS_DUE && schedule->told[index].at_ms < schedule->told[chosen].at_ms)) {
            highest = urgency;
            chosen = index;
        }
    }

    if (chosen == NO_FRAME)
        schedule->limits_in_a_row = 0;
    return chosen;
}

/* Between the slots */

static int64_t due_ms(const struct frame_schedule *schedule, size_t index)
{
    return (schedule->owed & BIT(index)) != 0 ? LONG_AGO_MS : schedule->told[index].due_ms;
}

static size_t first_due(const struct frame_schedule *schedule)
{
    size_t first = 0;
    int64_t first_ms = due_ms(schedule, 0);

    for (size_t index = 1; index < MAX_PROTOCOL_FRAMES; index++) {
        if (due_ms(schedule, index) < first_ms) {
            first = index;
            first_ms = due_ms(schedule, index);
        }
    }
    return first;
}

static int64_t between_slots_ms(const struct frame_schedule *schedule)
{
    int64_t first_ms = due_ms(schedule, first_due(schedule));

    return first_ms > schedule->quiet_until_ms ? first_ms : schedule->quiet_until_ms;
}

int64_t frame_schedule_wake_ms(const struct frame_schedule *schedule)
{
    if (schedule->protocol == NULL)
        return FAR_AHEAD_MS;
    return earlier(schedule->slot_started_ms + schedule->protocol->slot_ms,
                   between_slots_ms(schedule));
}

/* Sending */

static size_t choose_index(struct frame_schedule *schedule, const struct speaker *speaker,
                           const struct battery_report *report, int64_t now_ms)
{
    size_t index = NO_FRAME;

    /* Timed from the last slot rather than on a grid: for a Sunny Island the slot is a minimum. */
    if (now_ms - schedule->slot_started_ms >= schedule->protocol->slot_ms) {
        schedule->slot_started_ms = now_ms;
        index = choose_for_slot(schedule, speaker, report);
    }
    if (index == NO_FRAME && now_ms >= between_slots_ms(schedule))
        index = first_due(schedule);
    return index;
}

bool frame_schedule_choose(struct frame_schedule *schedule, const struct battery_report *report,
                           int64_t now_ms, struct can_message *message)
{
    if (now_ms < frame_schedule_wake_ms(schedule))
        return false;
    if (report == NULL) {
        schedule->slot_started_ms = now_ms;
        schedule->quiet_until_ms = now_ms + schedule->protocol->slot_ms;
        return false;
    }

    struct speaker speaker = speaker_for(schedule, report->settings);
    size_t index = choose_index(schedule, &speaker, report, now_ms);
    struct battery_report counted = *report;
    struct frame_layout frame;

    if (index == NO_FRAME)
        return false;
    if (!speaker_frame(&speaker, index, &frame)) {
        schedule->owed &= ~BIT(index);
        return false;
    }

    counted.repeats = schedule->told[index].count;
    *message = frame_encode(&frame, &counted);

    /* A bus that refuses this frame is left alone for a slot. */
    schedule->quiet_until_ms = now_ms + schedule->protocol->slot_ms;
    schedule->chosen = index;
    schedule->telling = (struct told){
        .count = counted.repeats + 1,
        .at_ms = now_ms,
        .due_ms = frame.period_ms > 0 ? now_ms + frame.period_ms : FAR_AHEAD_MS,
        .flags = frame_flags(&frame, report),
        .charge_v = report->charge_v,
        .charge_a = report->charge_a,
        .discharge_a = report->discharge_a,
    };
    return true;
}

void frame_schedule_sent(struct frame_schedule *schedule)
{
    size_t index = schedule->chosen;
    bool took_slot = schedule->telling.at_ms == schedule->slot_started_ms;
    bool has_limits = (schedule->limits_frames & BIT(index)) != 0;

    schedule->told[index] = schedule->telling;
    schedule->owed &= ~BIT(index);
    schedule->quiet_until_ms = schedule->telling.at_ms + BETWEEN_SLOTS_GAP_MS;
    if (!took_slot)
        return;

    if (index == schedule->turn)
        schedule->turn++;
    schedule->limits_in_a_row =
        has_limits ? (int)fmin(schedule->limits_in_a_row + 1, MOST_LIMITS_IN_A_ROW) : 0;
}

bool frame_schedule_ask(struct frame_schedule *schedule, const struct settings *settings,
                        unsigned request)
{
    struct speaker speaker = speaker_for(schedule, settings);
    unsigned answer = 0;
    struct frame_layout frame;

    for (size_t index = 0; index < speaker_frame_count(&speaker); index++) {
        if (speaker_frame(&speaker, index, &frame) && (frame.answers & request))
            answer |= BIT(index);
    }

    /* An answer that is under way is finished first, or its last frames might never go. */
    if (answer == 0 || (schedule->owed & answer) != 0)
        return false;
    schedule->owed |= answer;
    return true;
}

bool frame_schedule_sent_zero(const struct frame_schedule *schedule)
{
    for (size_t index = 0; index < MAX_PROTOCOL_FRAMES; index++) {
        const struct told *told = &schedule->told[index];

        if ((schedule->limits_frames & BIT(index)) &&
            (is_untold(told) || told->charge_a != 0 || told->discharge_a != 0))
            return false;
    }
    return true;
}

bool frame_schedule_freshen(struct frame_schedule *schedule, const struct settings *settings,
                            int64_t oldest_ms)
{
    bool is_fresh = true;

    /* A request that comes in the meantime waits in the kernel. */
    if (schedule->protocol == NULL || !broadcasts(schedule, settings))
        return schedule->owed == 0;

    for (size_t index = 0; index < MAX_PROTOCOL_FRAMES; index++) {
        if ((schedule->limits_frames & BIT(index)) && schedule->told[index].at_ms < oldest_ms)
            is_fresh = false;
    }
    schedule->limits_wanted_since_ms = oldest_ms;
    return is_fresh && schedule->owed == 0;
}

static void keep_told(const struct archive *archive, struct told *told)
{
    int64_t first_due_ms = told->due_ms;

    KEEP(archive, FOR_RUN, told, at_ms);
    KEEP(archive, FOR_RUN, told, due_ms);
    KEEP(archive, FOR_RUN, told, charge_v);
    KEEP(archive, FOR_RUN, told, charge_a);
    KEEP(archive, FOR_RUN, told, discharge_a);
    KEEP_BYTES(archive, told, flags);

    /* This release or this configuration may give the frame a period, or take it away. */
    if (first_due_ms == FAR_AHEAD_MS || told->due_ms == FAR_AHEAD_MS)
        told->due_ms = first_due_ms;
}

void frame_schedule_keep(const struct archive *whole, struct frame_schedule *schedule)
{
    bool is_inverter = schedule->listener == LISTENER_INVERTER;
    const char *listener = listener_name(schedule->listener);
    const struct archive *archive = GROUP(GROUP(whole, "schedules"), listener);
    char name[NAME_SIZE];

    KEEP_AS(whole, FOR_RUN, is_inverter ? "inverter_sent_ms" : "charger_sent_ms",
            schedule->slot_started_ms);
    KEEP(archive, FOR_RUN, schedule, quiet_until_ms);
    KEEP(archive, FOR_RUN, schedule, turn);
    KEEP(archive, FOR_RUN, schedule, owed);
    KEEP(archive, FOR_RUN, schedule, limits_in_a_row);
    DERIVE(archive, schedule->protocol);
    DERIVE(archive, schedule->listener);
    DERIVE(archive, schedule->limits_frames);
    DERIVE(archive, schedule->limits_wanted_since_ms);
    DERIVE(archive, schedule->chosen);
    DERIVE(archive, schedule->telling);
    for (int index = 0; index < MAX_PROTOCOL_FRAMES; index++) {
        struct told *told = &schedule->told[index];

        text_format(name, sizeof name, "%s_%d", listener, index);
        KEEP_AS(GROUP(whole, "frame_counts"), FOR_RUN, name, told->count);
        if (archive_holds(ITEM(archive, index), !is_untold(told)))
            keep_told(ITEM(archive, index), told);
    }
}
