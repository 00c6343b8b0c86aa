/* Carries the controller's effects out in the world. Nothing here decides anything. */
#include "bmsd/sim/rig.h"

#include <string.h>

/* Midnight UTC on 1 January 2026. */
#define WALL_AT_ZERO_MS INT64_C(1767225600000)

enum {
    /* The successor's start, on a Raspberry Pi. What arrives meanwhile waits in the kernel. */
    EXEC_MS = 100,

    /* For a worker to wake, and to write a file in memory. */
    BOOT_WRITE_MS = 2,
};

struct instant rig_now(const struct rig *rig)
{
    return (struct instant){rig->world.now_ms - rig->booted_ms,
                            WALL_AT_ZERO_MS + rig->world.now_ms};
}

static void answer(struct rig *rig, struct controller_input input)
{
    controller_take(&rig->controller, &input, rig_now(rig));
}

static void send_frame(struct rig *rig, const struct effect *effect)
{
    enum can_user bus = bus_of_device(effect->device);

    if (rig->full_queues & BIT(bus)) {
        answer(rig, (struct controller_input){GOT_FRAME_REFUSED, .device = effect->device});
        return;
    }
    answer(rig, (struct controller_input){GOT_FRAME_QUEUED, .device = effect->device});
    world_take_can(&rig->world, bus, &effect->frame);
    answer(rig, (struct controller_input){GOT_FRAME_DELIVERED, .device = effect->device});
}

static bool is_of_kind(const struct journal_line *line, enum event_kind kind)
{
    return strcmp(line->fields.kind, event_kind_name(kind)) == 0;
}

static void trace_line(struct rig *rig, const struct journal_line *line)
{
    if (is_of_kind(line, EVENT_FAULT_RAISED) || is_of_kind(line, EVENT_FAULT_CRITICAL))
        rig->times_raised[fault_find(line->fields.name)]++;
    if (is_of_kind(line, EVENT_STATE_CHANGED))
        text_append(rig->trail, sizeof rig->trail, "%s%s", rig->trail[0] != '\0' ? " " : "",
                    line->fields.name);
    world_say(&rig->world, "bmsd: %s %s", line->fields.kind, line->text);
}

static void check_reload(struct rig *rig)
{
    struct problem problem;
    bool is_accepted = rig_check_reload(rig, &problem);

    answer(rig, (struct controller_input){is_accepted ? GOT_RELOAD_ACCEPTED : GOT_RELOAD_FAILED,
                                          .text = problem.text});
}

static void end_process(struct rig *rig)
{
    bool restarts = rig->restarts_at_exit;

    rig_kill(rig);
    if (restarts)
        rig->starts_ms = rig->world.now_ms + EXEC_MS;
}

static void carry_out(struct rig *rig, const struct effect *effect)
{
    struct world *world = &rig->world;

    switch (effect->kind) {
    case EFFECT_READ_CONTACTS:
        answer(rig, (struct controller_input){GOT_CONTACTS,
                                              .active_inputs = world_active_inputs(world)});
        break;
    case EFFECT_SET_LINES:
        world_set_outputs(world, effect->lines);
        break;
    case EFFECT_SEND_FRAME:
        send_frame(rig, effect);
        break;
    case EFFECT_FLUSH_BUS:
        answer(rig, (struct controller_input){GOT_DEVICE_OPENED, .device = effect->device});
        break;
    case EFFECT_SEND_BYTES:
        if (effect->device == DEVICE_UNITS)
            world_take_serial(world, effect->bytes, effect->length, world->now_ms * 1000);
        break;
    case EFFECT_READ_REGISTERS:
        modbus_master_ask(&rig->modbus, world, effect->read);
        break;
    case EFFECT_READ_ADC:
        rig->adc_ms = world->now_ms + 1;
        break;
    case EFFECT_SAVE_STATE:
    case EFFECT_SAVE_EVENTS:
        card_begin_write(&rig->card, effect, &rig->controller.events, world->now_ms);
        break;
    case EFFECT_SAVE_BOOT_FILE:
        rig->runtime.writing = effect->boot;
        rig->runtime.write_ends_ms = world->now_ms + BOOT_WRITE_MS;
        break;
    case EFFECT_LOG:
        trace_line(rig, effect->line);
        break;
    case EFFECT_FEED_WATCHDOG:
        break;
    case EFFECT_CHECK_RELOAD:
        check_reload(rig);
        break;
    case EFFECT_HAND_OVER:
        rig_hand_over(rig);
        rig->starts_ms = world->now_ms + EXEC_MS;
        break;
    case EFFECT_EXIT:
        end_process(rig);
        break;
    }
}

static bool is_running(const struct rig *rig)
{
    return !rig->is_dead && rig->world.now_ms >= rig->starts_ms;
}

void rig_settle(void *owner)
{
    struct rig *rig = owner;
    struct effect effect = {0};

    while (is_running(rig) && controller_next(&rig->controller, &effect)) {
        if (rig->watch != NULL)
            rig->watch(rig, &effect);
        carry_out(rig, &effect);
    }
}

void rig_take(struct rig *rig, struct controller_input input)
{
    if (!rig->is_dead)
        answer(rig, input);
    rig_settle(rig);
}
