/* The inverter's and the chargers' part of the snapshot. */
#include "bmsd/host/snapshot/snapshot.h"

static const char *const number_names[NEWS_NUMBERS] = {
    [NEWS_OUTPUT_V] = "voltage_v",
    [NEWS_OUTPUT_A] = "current_a",
    [NEWS_MAINS_V] = "mains_v",
    [NEWS_MAINS_A] = "mains_a",
    [NEWS_TEMPERATURE_C] = "temperature_c",
};

static void keep_charger(struct archive archive, struct charger_status *status,
                         struct charger_note *note)
{
    keep_int64(archive, "heard_ms", &status->heard_ms);
    keep_count(archive, "flags", &status->flags);
    keep_flag(archive, "has_error", &status->has_error);
    keep_flag(archive, "has_link_error", &status->has_link_error);
    for (int news = NEWS_OUTPUT_V; news < NEWS_NUMBERS; news++)
        keep_number(archive, number_names[news], &status->numbers[news]);

    keep_flag(archive, "noted_as_heard", &note->is_heard);
    keep_count(archive, "noted_flags", &note->flags);
}

/* A device may take a counter that jumps for a lost frame. */
static void keep_frame_counts(struct archive archive, struct frame_schedule *schedule,
                              const struct settings *settings)
{
    struct speaker speaker = {schedule->protocol, schedule->listener, settings};
    char name[NAME_SIZE];

    for (size_t index = 0; index < speaker_frame_count(&speaker); index++) {
        text_format(name, sizeof name, "%s_%zu", listener_name(speaker.listener), index);
        keep_set(archive, name, &schedule->told[index].count);
    }
}

void keep_equipment(struct archive archive, struct controller *controller)
{
    struct equipment_link *link = &controller->equipment;
    struct equipment *equipment = &link->equipment;
    struct archive chargers = archive_group(archive, "chargers");

    keep_int64(archive, "inverter_sent_ms",
               &equipment->schedules[LISTENER_INVERTER].slot_started_ms);
    keep_int64(archive, "inverter_heard_ms", &equipment->inverter_heard_ms);
    for (enum listener listener = 0; listener < LISTENER_COUNT; listener++)
        keep_frame_counts(archive_group(archive, "frame_counts"), &equipment->schedules[listener],
                          &controller->core.settings);

    keep_number(chargers, "pilot_duty_percent", &equipment->chargers.pilot.duty_percent);
    keep_int64(chargers, "pilot_read_ms", &equipment->chargers.pilot.read_ms);
    for (int index = 0; index < MAX_CHARGERS; index++)
        keep_charger(archive_item(chargers, index + 1), &equipment->chargers.list[index],
                     &link->notes[index]);
}
