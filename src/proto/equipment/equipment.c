#include "bmsd/proto/equipment/equipment.h"

#include "bmsd/core/settings/settings_equipment.h"

void equipment_init(struct equipment *equipment, const struct settings *settings)
{
    for (enum listener listener = 0; listener < LISTENER_COUNT; listener++)
        frame_schedule_init(&equipment->schedules[listener], settings, listener);
    equipment->inverter_heard_ms = LONG_AGO_MS;
    chargers_init(&equipment->chargers);
}

/* An owner's field can be so coarse that a small limit is 0 in it, and the flags must agree. */
static double zero_below_step(const struct custom_frames *frames, enum datum datum, double limit_a)
{
    for (int index = 0; index < frames->field_count; index++) {
        const struct custom_field *field = &frames->fields[index];

        if (field->datum == datum && whole_steps(limit_a, fabs(field->step)) < 1)
            return 0;
    }
    return limit_a;
}

void equipment_share(const struct equipment *equipment, enum listener listener,
                     struct battery_report *report, int64_t now_ms)
{
    struct charger_order order = chargers_order(&equipment->chargers, report, now_ms);
    struct speaker speaker = {equipment->schedules[listener].protocol, listener, report->settings};

    report->mains_a = order.mains_a;
    report->clears_errors = order.clears_errors;

    if (listener == LISTENER_CHARGER)
        report->charge_a = order.each_a;
    else if (order.reserved_a > 0 && inverter_charges(report->settings))
        report->charge_a = fmax(report->charge_a - order.reserved_a, 0);

    if (speaker.protocol->takes_custom_frames) {
        const struct custom_frames *frames = speaker_custom_frames(&speaker);

        report->charge_a = zero_below_step(frames, DATUM_CHARGE_A, report->charge_a);
        report->discharge_a = zero_below_step(frames, DATUM_DISCHARGE_A, report->discharge_a);
    }

    report->charge_wanted = report->charge_wanted && allows_current(report->charge_a);
    report->full_charge_wanted = report->full_charge_wanted && allows_current(report->charge_a);
}

bool equipment_choose(struct equipment *equipment, enum listener listener, const struct core *core,
                      int64_t now_ms, struct can_message *message)
{
    struct frame_schedule *schedule = &equipment->schedules[listener];
    struct battery_report report;

    if (now_ms < frame_schedule_wake_ms(schedule))
        return false;
    if (!battery_report_of(core, &report))
        return frame_schedule_choose(schedule, NULL, now_ms, message);

    equipment_share(equipment, listener, &report, now_ms);
    return frame_schedule_choose(schedule, &report, now_ms, message);
}

bool equipment_receive(struct equipment *equipment, enum listener listener,
                       const struct settings *settings, const struct can_message *message,
                       int64_t now_ms)
{
    struct frame_schedule *schedule = &equipment->schedules[listener];
    struct speaker speaker = {schedule->protocol, listener, settings};
    struct frame_layout frame;

    if (!speaker_recognise(&speaker, message, &frame))
        return false;

    if (listener == LISTENER_CHARGER) {
        chargers_receive(&equipment->chargers, settings, &frame, message, now_ms);
        return false;
    }

    equipment->inverter_heard_ms = now_ms;
    return speaker.protocol->request_in != NULL &&
           frame_schedule_ask(schedule, settings, speaker.protocol->request_in(&frame, message));
}

bool equipment_is_stopped(const struct equipment *equipment, const struct settings *settings,
                          int64_t now_ms)
{
    return frame_schedule_sent_zero(&equipment->schedules[LISTENER_INVERTER]) &&
           (frame_schedule_sent_zero(&equipment->schedules[LISTENER_CHARGER]) ||
            chargers_are_absent(&equipment->chargers, settings, now_ms));
}

void equipment_keep(const struct archive *archive, struct equipment *equipment)
{
    KEEP(archive, FOR_RUN, equipment, inverter_heard_ms);
    chargers_keep(GROUP(archive, "chargers"), &equipment->chargers);
    for (enum listener listener = 0; listener < LISTENER_COUNT; listener++)
        frame_schedule_keep(archive, &equipment->schedules[listener]);
}
