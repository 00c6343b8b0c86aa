/* Carries the controller's inputs and effects. Nothing here waits, or decides anything. */
#include "bmsd/daemon/daemon.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/log.h"

struct instant daemon_now(void)
{
    return (struct instant){clock_now_ms(), clock_wall_ms()};
}

static void write_line(const struct journal_line *line)
{
    char text[2 * MESSAGE_SIZE];

    if (journal_line_format(line, text, sizeof text))
        log_event(line->priority, &line->fields, text);
}

static void carry_out(struct daemon *daemon, const struct effect *effect)
{
    struct port *port = &daemon->devices.ports[effect->device];

    switch (effect->kind) {
    case EFFECT_READ_CONTACTS:
        gpio_lines_read(port);
        break;
    case EFFECT_SET_LINES:
        gpio_lines_set(port, effect->lines);
        break;
    case EFFECT_SEND_FRAME:
        can_bus_send(port, &effect->frame);
        break;
    case EFFECT_FLUSH_BUS:
        can_bus_flush(port);
        break;
    case EFFECT_SEND_BYTES:
        serial_port_send(port, effect->bytes, effect->length);
        break;
    case EFFECT_READ_REGISTERS:
        modbus_worker_read(daemon, effect->read);
        break;
    case EFFECT_READ_ADC:
        worker_submit(&daemon->devices.adc.worker);
        break;
    case EFFECT_SAVE_STATE:
        state_store_save(&daemon->state_store, effect->state);
        break;
    case EFFECT_SAVE_EVENTS:
        event_store_save(&daemon->event_store, &effect->events, &daemon->controller.events);
        break;
    case EFFECT_SAVE_BOOT_FILE:
        boot_store_save(&daemon->boot_store, effect->boot);
        break;
    case EFFECT_LOG:
        write_line(effect->line);
        break;
    case EFFECT_FEED_WATCHDOG:
        service_note_step(&daemon->service, &daemon->controller.core);
        break;
    case EFFECT_CHECK_RELOAD:
        hand_over_check(daemon);
        break;
    case EFFECT_HAND_OVER:
        hand_over_execute(daemon);
        break;
    case EFFECT_EXIT:
        ev_break(EV_DEFAULT, EVBREAK_ALL);
        break;
    }
}

void daemon_settle(void *owner)
{
    struct daemon *daemon = owner;
    struct effect effect = {0};

    /* An effect can lead to an input, whose own effects this same loop then finds. */
    if (daemon->is_settling)
        return;

    daemon->is_settling = true;
    while (controller_next(&daemon->controller, &effect))
        carry_out(daemon, &effect);
    hand_over_follow(daemon);
    daemon->is_settling = false;
}

void daemon_take(struct daemon *daemon, struct controller_input input)
{
    controller_take(&daemon->controller, &input, daemon_now());
    daemon_settle(daemon);
}
