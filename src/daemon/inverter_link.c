#include "bmsd/daemon/inverter_link.h"

#include "bmsd/io/clock.h"

static void on_slot(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct inverter_link *link = timer->data;
    int64_t now_ms = clock_now_ms();
    struct battery_report report;

    if (battery_report_of(link->core, &report)) {
        struct can_message message = inverter_schedule_choose(&link->schedule, &report, now_ms);

        if (can_bus_send_perishable(link->bus, &message))
            inverter_schedule_sent(&link->schedule, &report, now_ms);
    }

    /* Timed from this frame rather than on a grid: for a Sunny Island the slot is a minimum. */
    ev_now_update(loop);
    ev_timer_again(loop, timer);
}

void inverter_link_start(struct inverter_link *link, const struct core *core, struct can_bus *bus)
{
    const struct inverter_protocol *protocol =
        inverter_protocol_find(core->settings.inverter.protocol);

    *link = (struct inverter_link){.core = core, .bus = bus, .heard_ms = LONG_AGO_MS};
    inverter_schedule_init(&link->schedule, protocol);
    if (protocol == NULL)
        return;

    /* After the tick, so that a frame following a stall of bmsd is made from a new step. */
    ev_timer_init(&link->slot, on_slot, 0, protocol->slot_ms / 1000.0);
    ev_set_priority(&link->slot, EV_MINPRI + 1);
    link->slot.data = link;
    ev_timer_again(EV_DEFAULT, &link->slot);
}

void inverter_link_receive(struct inverter_link *link, const struct can_message *message)
{
    if (inverter_is_keep_alive(message))
        link->heard_ms = clock_now_ms();
}
