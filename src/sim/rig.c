#include "bmsd/sim/rig.h"

#include "bmsd/proto/rec_orders.h"

void rig_init(struct rig *rig, const struct settings *settings, uint32_t seed, int64_t now_ms)
{
    const struct inverter_protocol *protocol = inverter_protocol_find(settings->inverter.protocol);

    *rig = (struct rig){.tick_ms = now_ms, .slot_ms = protocol != NULL ? now_ms : FAR_AHEAD_MS};

    world_init(&rig->world, settings, seed, now_ms);
    core_init(&rig->core, settings, now_ms);
    rec_poller_init(&rig->poller, settings, now_ms);
    inverter_schedule_init(&rig->schedule, protocol);
    if (world_has_module(&rig->world))
        relay_master_init(&rig->relay, settings, now_ms);
}

static void take_events(struct rig *rig)
{
    struct event_list *events = &rig->core.events;
    char text[MESSAGE_SIZE];

    for (int index = 0; index < events->count; index++) {
        const struct event *event = &events->list[index];

        if (event->kind == EVENT_FAULT_RAISED || event->kind == EVENT_FAULT_CRITICAL)
            rig->times_raised[event->fault]++;
        event_describe(event, text, sizeof text);
        world_say(&rig->world, "bmsd: %s %s", event_kind_name(event->kind), text);
    }
    events->count = 0;
}

static void sense_outputs(struct rig *rig, struct core_inputs *inputs)
{
    if (world_has_module(&rig->world)) {
        relay_master_watch(&rig->relay, rig->world.now_ms);
        inputs->outputs_ready = relay_master_is_ready(&rig->relay);
        inputs->active_inputs = rig->relay.inputs_active;
    } else {
        inputs->outputs_ready = true;
        inputs->active_inputs = world_active_inputs(&rig->world);
    }
}

static void drive_outputs(struct rig *rig)
{
    unsigned commanded = rig->core.outputs;
    struct can_message message;

    if (!world_has_module(&rig->world)) {
        world_set_outputs(&rig->world, commanded);
        return;
    }
    while (relay_master_next(&rig->relay, commanded, rig->world.now_ms, &message))
        world_take_can(&rig->world, rig->world.buses[CAN_USER_OUTPUTS], &message);
}

static void step(struct rig *rig)
{
    struct core_inputs inputs = {
        .roll_call = rec_poller_roll_call(&rig->poller),
        .strings_closed = rig->poller.strings_closed,
        .zero_limits_sent = inverter_schedule_sent_zero(&rig->schedule),
        .stop_requested = rig->stop_requested,
    };
    bool were_up = core_units_are_up(&rig->core);

    sense_outputs(rig, &inputs);
    core_step(&rig->core, &inputs, rig->world.now_ms);
    take_events(rig);
    drive_outputs(rig);

    if (!were_up && core_units_are_up(&rig->core))
        rec_poller_scan_again(&rig->poller, rig->world.now_ms);
    rec_orders_update(&rig->poller, &rig->core);
}

static void run_serial(struct rig *rig)
{
    int64_t now_ms = rig->world.now_ms;
    uint8_t bytes[2 * REC_MAX_FRAME];
    size_t length = sim_units_transmit(&rig->world.units, now_ms * 1000, bytes, sizeof bytes);
    struct reading reading;

    for (size_t index = 0; index < length; index++) {
        if (!rec_poller_receive(&rig->poller, bytes[index], now_ms, &reading))
            continue;
        if (core_record(&rig->core, &reading, now_ms))
            rec_poller_repeat(&rig->poller, &reading);
        step(rig);
    }

    rec_poller_watch(&rig->poller, now_ms);
    length = core_units_are_up(&rig->core) ? rec_poller_request(&rig->poller, now_ms, bytes) : 0;
    world_take_serial(&rig->world, bytes, length, now_ms * 1000);
}

static void run_can(struct rig *rig)
{
    struct can_message message;

    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++) {
        while (world_give_can(&rig->world, bus, &message)) {
            if (world_has_module(&rig->world) &&
                relay_master_receive(&rig->relay, &message, rig->world.now_ms))
                step(rig);
        }
    }
}

static void run_slot(struct rig *rig)
{
    int64_t now_ms = rig->world.now_ms;
    struct battery_report report;

    rig->slot_ms = now_ms + rig->schedule.protocol->slot_ms;
    if (!battery_report_of(&rig->core, &report))
        return;

    struct can_message message = inverter_schedule_choose(&rig->schedule, &report, now_ms);

    world_take_can(&rig->world, CAN_USER_INVERTER, &message);
    inverter_schedule_sent(&rig->schedule, &report, now_ms);
}

static int64_t next_moment_ms(const struct rig *rig, int64_t until_ms)
{
    int64_t reply_us = sim_units_next_end_us(&rig->world.units);
    int64_t next_ms = earlier(earlier(rig->tick_ms, rig->slot_ms), until_ms);

    if (core_units_are_up(&rig->core))
        next_ms = earlier(next_ms, rec_poller_wake_ms(&rig->poller));
    next_ms = earlier(next_ms, (reply_us - 1) / 1000 + 1);
    return next_ms > rig->world.now_ms ? next_ms : rig->world.now_ms + 1;
}

void rig_run(struct rig *rig, int64_t until_ms)
{
    while (rig->world.now_ms < until_ms) {
        int64_t now_ms = next_moment_ms(rig, until_ms);

        world_advance(&rig->world, now_ms);
        run_serial(rig);
        if (now_ms >= rig->tick_ms) {
            rig->tick_ms = now_ms + CORE_TICK_MS;
            step(rig);
        }
        run_can(rig);
        if (now_ms >= rig->slot_ms)
            run_slot(rig);
    }
}
