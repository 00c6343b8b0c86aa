#include "bmsd/sim/rig.h"

#include "bmsd/core/settings/settings_modbus.h"
#include "bmsd/proto/units/rec/rec_orders.h"

#include <string.h>

static void start_controller(struct rig *rig)
{
    const struct settings *settings = &rig->world.settings;
    int64_t now_ms = rig->world.now_ms;

    rig->is_dead = false;
    rig->stop_requested = false;
    rig->modbus = (struct rig_modbus){0};
    rig->ivt = (struct ivt_receiver){0};
    rig->telemetry = (struct telemetry){0};
    rig->tick_ms = now_ms;
    rig->telemetry_ms = prohelion_is_used(settings) ? now_ms : FAR_AHEAD_MS;

    core_init(&rig->core, settings, now_ms);
    rec_poller_init(&rig->poller, settings, now_ms);
    modbus_poller_init(&rig->modbus.poller, settings, now_ms);
    equipment_init(&rig->equipment, settings);
    if (world_has_module(&rig->world))
        relay_master_init(&rig->relay, settings, now_ms);
}

void rig_init(struct rig *rig, const struct settings *settings, uint32_t seed, int64_t now_ms)
{
    *rig = (struct rig){0};

    world_init(&rig->world, settings, seed, now_ms);
    start_controller(rig);
}

void rig_kill(struct rig *rig)
{
    const struct state_record record = {.sequence = 1, .memory = core_remember(&rig->core)};

    state_record_encode(&record, rig->stored);
    rig->is_dead = true;
    if (!world_has_module(&rig->world))
        world_set_outputs(&rig->world, 0);
}

void rig_revive(struct rig *rig)
{
    struct state_record record = {0};
    struct problem problem;
    bool is_whole = state_record_decode(rig->stored, strlen(rig->stored), &record, &problem);

    start_controller(rig);
    core_restore(&rig->core, &record.memory, is_whole ? MEMORY_WHOLE : MEMORY_LOST);
}

static void take_events(struct rig *rig)
{
    struct event_list *events = &rig->core.events;
    char text[MESSAGE_SIZE];

    for (int index = 0; index < events->count; index++) {
        const struct event *event = &events->list[index];

        if (event->kind == EVENT_FAULT_RAISED || event->kind == EVENT_FAULT_CRITICAL)
            rig->times_raised[event->fault]++;
        if (event->kind == EVENT_STATE_CHANGED)
            text_append(rig->trail, sizeof rig->trail, "%s%s", rig->trail[0] != '\0' ? " " : "",
                        event->state);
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
        .roll_call = settings_use_modbus(&rig->world.settings) ? rig->modbus.poller.roll_call
                                                               : rec_poller_roll_call(&rig->poller),
        .strings_closed = rig->poller.strings_closed,
        .zero_limits_sent =
            equipment_is_stopped(&rig->equipment, &rig->core.settings, rig->world.now_ms),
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

static bool take_message(struct rig *rig, enum can_user bus, const struct can_message *message)
{
    const enum can_user *buses = rig->world.buses;
    struct core *core = &rig->core;
    int64_t now_ms = rig->world.now_ms;

    return (bus == buses[CAN_USER_OUTPUTS] && relay_master_receive(&rig->relay, message, now_ms)) ||
           (bus == buses[CAN_USER_PROHELION] && prohelion_receive(core, message, now_ms)) ||
           (bus == buses[CAN_USER_SENSOR] &&
            ivt_receive(&rig->ivt, &core->settings, message, &core->sensor, now_ms) &&
            core_is_closing(core));
}

static void run_can(struct rig *rig)
{
    struct can_message message;

    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++) {
        while (rig->world.buses[bus] == bus && world_give_can(&rig->world, bus, &message)) {
            rig_equipment_receive(rig, bus, &message);
            if (take_message(rig, bus, &message))
                step(rig);
        }
    }
}

static void run_adc(struct rig *rig)
{
    const struct settings *settings = &rig->core.settings;

    if (settings->sensor.type != SENSOR_IIO || !rig->world.has_measured)
        return;

    for (enum sensed side = SENSED_LOAD_V; side <= SENSED_CHARGER_V; side++) {
        if (sensor_has(settings, side))
            sensor_record(&rig->core.sensor, settings, side,
                          sim_sensor_truth(settings, &rig->world.plant, side), rig->world.now_ms);
    }
    if (core_is_closing(&rig->core))
        step(rig);
}

static void run_telemetry(struct rig *rig)
{
    int64_t now_ms = rig->world.now_ms;
    struct can_message message;

    if (telemetry_next(&rig->telemetry, &rig->core, now_ms, &message))
        world_take_can(&rig->world, rig->world.buses[CAN_USER_PROHELION], &message);
    rig->telemetry_ms = telemetry_wake_ms(&rig->telemetry, &rig->core, now_ms);
}

static int64_t next_moment_ms(const struct rig *rig, int64_t until_ms)
{
    int64_t reply_us = sim_units_next_end_us(&rig->world.units);
    int64_t next_ms = earlier(earlier(rig->tick_ms, rig_equipment_wake_ms(rig)), until_ms);

    next_ms = earlier(next_ms, rig->telemetry_ms);
    if (rig->core.settings.sensor.type != SENSOR_NONE)
        next_ms = earlier(next_ms, rig->world.sensor.due_ms);
    if (core_units_are_up(&rig->core))
        next_ms = earlier(next_ms, settings_use_modbus(&rig->world.settings)
                                       ? rig_modbus_wake_ms(&rig->modbus)
                                       : rec_poller_wake_ms(&rig->poller));
    next_ms = earlier(next_ms, (reply_us - 1) / 1000 + 1);
    return next_ms > rig->world.now_ms ? next_ms : rig->world.now_ms + 1;
}

/* What the devices say meanwhile is heard by nobody. */
static void run_world_alone(struct rig *rig, int64_t now_ms)
{
    uint8_t bytes[2 * REC_MAX_FRAME];
    struct can_message message;

    world_advance(&rig->world, now_ms);
    sim_units_transmit(&rig->world.units, now_ms * 1000, bytes, sizeof bytes);
    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++) {
        while (world_give_can(&rig->world, bus, &message))
            continue;
    }
    rig->tick_ms = now_ms + CORE_TICK_MS;
}

void rig_advance(struct rig *rig, int64_t until_ms)
{
    if (rig->is_dead) {
        run_world_alone(rig, earlier(rig->world.now_ms + CORE_TICK_MS, until_ms));
        return;
    }

    int64_t now_ms = next_moment_ms(rig, until_ms);

    world_advance(&rig->world, now_ms);
    if (settings_use_modbus(&rig->world.settings))
        rig_modbus_run(rig, step);
    else
        run_serial(rig);
    if (now_ms >= rig->tick_ms) {
        rig->tick_ms = now_ms + CORE_TICK_MS;
        step(rig);
    }
    run_can(rig);
    run_adc(rig);
    if (now_ms >= rig->telemetry_ms)
        run_telemetry(rig);
    rig_run_equipment(rig);
}

void rig_run(struct rig *rig, int64_t until_ms)
{
    while (rig->world.now_ms < until_ms)
        rig_advance(rig, until_ms);
}
