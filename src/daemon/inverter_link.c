#include "bmsd/daemon/inverter_link.h"

#include "bmsd/io/clock.h"

static void send_frame(struct inverter_link *link, int64_t now_ms)
{
    struct battery_report report;

    if (!battery_report_of(link->core, &report))
        return;

    struct can_message message = inverter_schedule_choose(&link->schedule, &report, now_ms);

    if (can_bus_send_perishable(link->bus, &message)) {
        inverter_schedule_sent(&link->schedule, &report, now_ms);
        link->sent_ms = now_ms;
    }
}

/* Timed from the last frame rather than on a grid: for a Sunny Island the slot is a minimum. */
static void on_slot(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct inverter_link *link = timer->data;
    int slot_ms = link->schedule.protocol->slot_ms;
    int64_t now_ms = clock_now_ms();

    /* Above zero only where the last frame was that of the bmsd before this one. */
    int64_t early_ms = link->sent_ms + slot_ms - now_ms;

    if (early_ms <= 0)
        send_frame(link, now_ms);

    timer->repeat = (double)(early_ms <= 0 ? slot_ms : early_ms) / 1000;
    ev_now_update(loop);
    ev_timer_again(loop, timer);
}

void inverter_link_start(struct inverter_link *link, const struct core *core, struct can_bus *bus)
{
    const struct inverter_protocol *protocol =
        inverter_protocol_find(core->settings.inverter.protocol);

    *link = (struct inverter_link){
        .core = core, .bus = bus, .sent_ms = LONG_AGO_MS, .heard_ms = LONG_AGO_MS};
    inverter_schedule_init(&link->schedule, protocol);
    if (protocol == NULL)
        return;

    /* After the tick, so that a frame following a stall of bmsd is made from a new step. */
    ev_timer_init(&link->slot, on_slot, 0, 0);
    ev_set_priority(&link->slot, EV_MINPRI + 1);
    link->slot.data = link;
    ev_timer_start(EV_DEFAULT, &link->slot);
}

void inverter_link_receive(struct inverter_link *link, const struct can_message *message)
{
    if (inverter_is_keep_alive(message))
        link->heard_ms = clock_now_ms();
}

bool inverter_link_freshen(struct inverter_link *link, int64_t age_ms, int64_t now_ms)
{
    bool is_fresh = link->bus == NULL || now_ms - link->schedule.limits_sent_ms <= age_ms;

    link->schedule.limits_wanted = !is_fresh;
    return is_fresh;
}
