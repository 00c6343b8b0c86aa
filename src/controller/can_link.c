#include "bmsd/controller/controller.h"
#include "bmsd/proto/can/slcan.h"

enum {
    STALLED_AFTER_MS = 1000,
    FLUSH_AFTER_MS = 5000,
};

static const char *const troubles[] = {
    [CAN_HEALTH_STALLED] = "frames do not get out; check the other end, the cable, the terminators "
                           "and the bit rate",
    [CAN_HEALTH_BUS_OFF] = "the controller went bus-off; check the cable, the terminators and the "
                           "bit rate",
};

void can_links_start(struct controller *controller)
{
    for (enum can_user user = 0; user < CAN_USER_COUNT; user++)
        controller->buses[user].first_user = can_user_bus(&controller->at_start, user);
}

const struct can_link *can_link_of(const struct controller *controller, enum can_user user)
{
    enum can_user bus = controller->buses[user].first_user;

    return bus < CAN_USER_COUNT ? &controller->buses[bus] : NULL;
}

bool can_link_is_on(const struct controller *controller, enum can_user user, enum device device)
{
    return device_of_bus(controller->buses[user].first_user) == device;
}

bool can_link_is_open(const struct controller *controller, enum can_user user)
{
    return controller->devices[device_of_bus(controller->buses[user].first_user)].is_open;
}

const char *can_link_trouble(const struct controller *controller, enum can_user user)
{
    const struct can_link *link = can_link_of(controller, user);
    const char *trouble = device_trouble(controller, device_of_bus(link->first_user));

    return trouble != NULL ? trouble : troubles[link->health];
}

static const char *interface_of(const struct controller *controller, const struct can_link *link)
{
    return can_user_settings(&controller->at_start, link->first_user)->interface;
}

static void set_health(struct controller *controller, struct can_link *link, enum can_health health)
{
    char text[MESSAGE_SIZE];
    bool is_fine = health == CAN_HEALTH_FINE;

    /* A bad bus goes from one trouble to the other many times a second: report the first. */
    if (is_fine == (link->health == CAN_HEALTH_FINE))
        return;

    link->health = health;
    text_format(text, sizeof text, "%s: %s", interface_of(controller, link),
                is_fine ? "frames get out again" : troubles[health]);
    event_log_note(&controller->events, is_fine ? LOG_NOTICE : LOG_WARNING, "device",
                   interface_of(controller, link), text);
}

static void forget_waiting(struct can_link *link)
{
    link->waiting.running = false;
    link->perishables_waiting = 0;
}

/* Sending */

static void watch_for_stall(struct controller *controller, struct can_link *link)
{
    if (stopwatch_reached(&link->waiting, STALLED_AFTER_MS, controller->now_ms))
        set_health(controller, link, CAN_HEALTH_STALLED);

    if (stopwatch_reached(&link->waiting, FLUSH_AFTER_MS, controller->now_ms)) {
        forget_waiting(link);
        link->is_flush_due = true;
        device_await(controller, device_of_bus(link->first_user));
    }
}

/* One frame more than there are senders may wait, so that a lost confirmation costs nothing. */
static bool is_queue_stuck(const struct controller *controller, const struct can_link *link)
{
    enum device device = device_of_bus(link->first_user);
    int senders = can_link_is_on(controller, CAN_USER_INVERTER, device) +
                  can_link_is_on(controller, CAN_USER_CHARGER, device) +
                  can_link_is_on(controller, CAN_USER_PROHELION, device);

    /* An SLCAN adapter does not say when a frame has left, so its queue cannot be counted. */
    return link->perishables_waiting > senders &&
           slcan_device(interface_of(controller, link)) == NULL;
}

static bool offer(struct controller *controller, enum can_user user, bool is_perishable,
                  struct effect *effect)
{
    struct can_link *link = &controller->buses[controller->buses[user].first_user];

    watch_for_stall(controller, link);
    if (!can_link_is_open(controller, user) ||
        (is_perishable && is_queue_stuck(controller, link))) {
        link->dropped++;
        return false;
    }

    stopwatch_follow(&link->waiting, true, controller->now_ms);
    link->sender = user;
    link->is_perishable = is_perishable;
    effect->kind = EFFECT_SEND_FRAME;
    effect->device = device_of_bus(link->first_user);
    return true;
}

bool can_link_send(struct controller *controller, enum can_user user, struct effect *effect)
{
    return offer(controller, user, false, effect);
}

bool can_link_send_perishable(struct controller *controller, enum can_user user,
                              struct effect *effect)
{
    return offer(controller, user, true, effect);
}

bool can_links_next(struct controller *controller, struct effect *effect)
{
    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++) {
        if (controller->buses[bus].is_flush_due) {
            controller->buses[bus].is_flush_due = false;
            *effect = (struct effect){.kind = EFFECT_FLUSH_BUS, .device = device_of_bus(bus)};
            return true;
        }
    }
    return false;
}

void can_link_take(struct controller *controller, const struct controller_input *input)
{
    struct can_link *link = &controller->buses[bus_of_device(input->device)];

    switch (input->kind) {
    case GOT_FRAME_QUEUED:
        link->sent++;
        link->perishables_waiting += link->is_perishable ? 1 : 0;
        equipment_link_note_sent(controller, link->sender);
        break;
    case GOT_FRAME_REFUSED:
        link->dropped++;
        break;
    case GOT_FRAME_DELIVERED:
        forget_waiting(link);
        set_health(controller, link, CAN_HEALTH_FINE);
        break;
    case GOT_BUS_OFF:
        set_health(controller, link, CAN_HEALTH_BUS_OFF);
        break;
    default: /* It has been restarted, opened or lost, and so its queue is empty. */
        forget_waiting(link);
        break;
    }
}

void can_links_keep(const struct archive *archive, struct controller *controller)
{
    static const char *const health_names[] = {
        [CAN_HEALTH_FINE] = "fine",
        [CAN_HEALTH_STALLED] = "stalled",
        [CAN_HEALTH_BUS_OFF] = "bus_off",
    };

    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++) {
        const struct archive *group = GROUP(archive, can_users[bus].port_name);
        struct can_link *link = &controller->buses[bus];

        if (!archive_holds(group, link->first_user == bus))
            continue;
        KEEP_ENUM(group, FOR_RUN, link, health, NAMES(health_names));
        KEEP(group, FOR_RUN, link, sent);
        KEEP(group, FOR_RUN, link, dropped);
        DERIVE(group, link->first_user);
        DERIVE(group, link->waiting);
        DERIVE(group, link->perishables_waiting);
        DERIVE(group, link->is_flush_due);
        DERIVE(group, link->sender);
        DERIVE(group, link->is_perishable);
    }
}
