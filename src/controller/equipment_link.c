#include "bmsd/controller/equipment_link.h"

#include "bmsd/core/settings/settings_equipment.h"
#include "bmsd/io/clock.h"

static void describe_errors(const struct charger_status *status, const struct settings *settings,
                            char text[MESSAGE_SIZE])
{
    const char *names[MAX_CHARGER_FLAGS];
    size_t count = charger_flag_names(status, settings, true, names);

    for (size_t index = 0; index < count; index++)
        text_append(text, MESSAGE_SIZE, "%s%s", index > 0 ? ", " : "reports ", names[index]);
}

/* Falling silent is no warning: it is what a charger does when it is unplugged from the mains. */
static void note_charger(struct equipment_link *link, int index, int64_t now_ms)
{
    const struct settings *settings = &link->core->settings;
    const struct charger_status *status = &link->equipment.chargers.list[index];
    bool is_heard = charger_is_heard(&link->equipment.chargers, settings, index, now_ms);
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
    event_log_note(link->events, note.flags != 0 ? LOG_WARNING : LOG_NOTICE, "device", "charger",
                   text);
}

static void set_timer(struct equipment_link *link, enum listener listener, int64_t now_ms)
{
    int64_t delay_ms = frame_schedule_wake_ms(&link->equipment.schedules[listener]) - now_ms;
    ev_timer *timer = &link->timers[listener];

    ev_now_update(EV_DEFAULT);
    ev_timer_stop(EV_DEFAULT, timer);
    ev_timer_set(timer, fmax((double)delay_ms, 0) / 1000, 0);
    ev_timer_start(EV_DEFAULT, timer);
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct equipment_link *link = timer->data;
    enum listener listener = (enum listener)(timer - link->timers);
    int64_t now_ms = clock_now_ms();
    struct can_message message;

    if (equipment_choose(&link->equipment, listener, link->core, now_ms, &message) &&
        can_bus_send_perishable(link->buses[listener], &message))
        frame_schedule_sent(&link->equipment.schedules[listener]);

    for (int index = 0; listener == LISTENER_CHARGER && index < MAX_CHARGERS; index++)
        note_charger(link, index, now_ms);
    set_timer(link, listener, now_ms);
}

bool equipment_link_start(struct equipment_link *link, const struct settings *at_start,
                          struct problem *problem)
{
    equipment_init(&link->equipment, at_start);

    for (enum listener listener = 0; listener < LISTENER_COUNT; listener++) {
        ev_timer *timer = &link->timers[listener];

        /* After the tick, so that a frame following a stall of bmsd is made from a new step. */
        ev_timer_init(timer, on_timer, 0, 0);
        ev_set_priority(timer, EV_MINPRI + 1);
        timer->data = link;
        if (link->buses[listener] != NULL)
            ev_timer_start(EV_DEFAULT, timer);
    }

    if (!settings_have_pilot(at_start))
        return true;
    link->pilot = (struct pilot_input){
        .settings = at_start, .events = link->events, .pilot = &link->equipment.chargers.pilot};
    return pilot_input_start(&link->pilot, problem);
}

void equipment_link_receive(struct equipment_link *link, const struct can_bus *bus,
                            const struct can_message *message)
{
    int64_t now_ms = clock_now_ms();

    for (enum listener listener = 0; listener < LISTENER_COUNT; listener++) {
        if (bus == link->buses[listener] &&
            equipment_receive(&link->equipment, listener, &link->core->settings, message, now_ms))
            set_timer(link, listener, now_ms);
    }
}

bool equipment_link_freshen(struct equipment_link *link, int64_t age_ms, int64_t now_ms)
{
    return frame_schedule_freshen(&link->equipment.schedules[LISTENER_INVERTER],
                                  &link->core->settings, now_ms - age_ms);
}
