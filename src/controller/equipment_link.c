#include "bmsd/controller/controller.h"

#include <math.h>

enum can_user can_user_of(enum listener listener)
{
    return listener == LISTENER_INVERTER ? CAN_USER_INVERTER : CAN_USER_CHARGER;
}

static void describe_errors(const struct charger_status *status, const struct settings *settings,
                            char text[MESSAGE_SIZE])
{
    const char *names[MAX_CHARGER_FLAGS];
    size_t count = charger_flag_names(status, settings, true, names);

    for (size_t index = 0; index < count; index++)
        text_append(text, MESSAGE_SIZE, "%s%s", index > 0 ? ", " : "reports ", names[index]);
}

/* Falling silent is no warning: it is what a charger does when it is unplugged from the mains. */
static void note_charger(struct controller *controller, int index)
{
    struct equipment_link *link = &controller->equipment;
    const struct settings *settings = &controller->core.settings;
    const struct charger_status *status = &link->equipment.chargers.list[index];
    bool is_heard =
        charger_is_heard(&link->equipment.chargers, settings, index, controller->now_ms);
    struct charger_note note = {is_heard, is_heard && status->has_error ? status->flags : 0};
    char text[MESSAGE_SIZE];

    if (note.is_heard == link->notes[index].is_heard && note.flags == link->notes[index].flags)
        return;

    link->notes[index] = note;
    text_format(text, sizeof text, "charger %d ", index + 1);
    if (note.flags != 0)
        describe_errors(status, settings, text);
    else
        text_append(text, sizeof text, "%s", is_heard ? "is ready" : "has fallen silent");
    event_log_note(&controller->events, note.flags != 0 ? LOG_WARNING : LOG_NOTICE, "device",
                   "charger", text);
}

void equipment_link_take(struct controller *controller, const struct controller_input *input)
{
    struct equipment *equipment = &controller->equipment.equipment;

    if (input->kind == GOT_PILOT_EDGES) {
        control_pilot_take(&equipment->chargers.pilot, input->edges, input->length,
                           controller->now_ms);
        return;
    }

    for (enum listener listener = 0; listener < LISTENER_COUNT; listener++) {
        if (can_link_is_on(controller, can_user_of(listener), input->device))
            equipment_receive(equipment, listener, &controller->core.settings, input->frame,
                              controller->now_ms);
    }
}

bool equipment_link_next(struct controller *controller, struct effect *effect)
{
    struct equipment *equipment = &controller->equipment.equipment;
    int64_t now_ms = controller->now_ms;

    for (enum listener listener = 0; listener < LISTENER_COUNT; listener++) {
        if (now_ms < frame_schedule_wake_ms(&equipment->schedules[listener]))
            continue;

        for (int index = 0; listener == LISTENER_CHARGER && index < MAX_CHARGERS; index++)
            note_charger(controller, index);
        if (equipment_choose(equipment, listener, &controller->core, now_ms, &effect->frame) &&
            can_link_send_perishable(controller, can_user_of(listener), effect))
            return true;
    }
    return false;
}

void equipment_link_note_sent(struct controller *controller, enum can_user sender)
{
    for (enum listener listener = 0; listener < LISTENER_COUNT; listener++) {
        if (sender == can_user_of(listener))
            frame_schedule_sent(&controller->equipment.equipment.schedules[listener]);
    }
}

bool equipment_link_is_plugged_in(const struct controller *controller)
{
    return !isnan(control_pilot_duty_percent(&controller->equipment.equipment.chargers.pilot,
                                             controller->now_ms));
}

int64_t equipment_link_wake_ms(const struct controller *controller)
{
    const struct frame_schedule *schedules = controller->equipment.equipment.schedules;

    return earlier(frame_schedule_wake_ms(&schedules[LISTENER_INVERTER]),
                   frame_schedule_wake_ms(&schedules[LISTENER_CHARGER]));
}

bool equipment_link_freshen(struct controller *controller, int64_t age_ms)
{
    return frame_schedule_freshen(&controller->equipment.equipment.schedules[LISTENER_INVERTER],
                                  &controller->core.settings, controller->now_ms - age_ms);
}

void equipment_link_keep(const struct archive *archive, struct equipment_link *link)
{
    equipment_keep(archive, &link->equipment);
    for (int index = 0; index < MAX_CHARGERS; index++) {
        const struct archive *item = ITEM(GROUP(archive, "chargers"), index + 1);

        KEEP_AS(item, FOR_RUN, "noted_as_heard", link->notes[index].is_heard);
        KEEP_AS(item, FOR_RUN, "noted_flags", link->notes[index].flags);
    }
}
