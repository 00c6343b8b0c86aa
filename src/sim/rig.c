/* Moves virtual time on, and gives the controller what the world has for it. */
#include "bmsd/sim/rig.h"

#include <string.h>

void rig_init(struct rig *rig, const struct settings *settings, uint32_t seed, int64_t now_ms)
{
    memset(rig, 0, sizeof *rig);
    world_init(&rig->world, settings, seed, now_ms);
    card_init(&rig->card);
    rig->file = *settings;
    rig->tick_ms = now_ms;
    rig->is_dead = true;
    rig_start(rig);
}

static void give_adapter_change(struct rig *rig)
{
    if (rig->world.adapter_unplugged == rig->is_adapter_missing)
        return;

    rig->is_adapter_missing = rig->world.adapter_unplugged;
    rig_take(rig, (struct controller_input){rig->is_adapter_missing ? GOT_DEVICE_LOST
                                                                    : GOT_DEVICE_OPENED,
                                            .device = DEVICE_UNITS});
}

static void give_serial(struct rig *rig)
{
    struct world *world = &rig->world;
    struct modbus_answer answer;
    uint8_t bytes[2 * REC_MAX_FRAME];

    if (poller_reads_registers(&world->settings)) {
        if (modbus_master_listen(&rig->modbus, world, &answer))
            rig_take(rig, (struct controller_input){GOT_REGISTERS, .registers = &answer});
        return;
    }

    size_t length = sim_units_transmit(&world->units, world->now_ms * 1000, bytes, sizeof bytes);

    if (length > 0 && !rig->is_adapter_missing)
        rig_take(rig, (struct controller_input){GOT_UNIT_BYTES, .length = length, .bytes = bytes});
}

static void give_frames(struct rig *rig)
{
    struct can_message frame;

    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++) {
        while (rig->world.buses[bus] == bus && world_give_can(&rig->world, bus, &frame))
            rig_take(rig,
                     (struct controller_input){GOT_FRAME, device_of_bus(bus), .frame = &frame});
    }
}

static void give_adc(struct rig *rig)
{
    const struct world *world = &rig->world;

    if (world->now_ms < rig->adc_ms)
        return;

    const struct adc_values values = {
        sim_sensor_truth(&world->settings, &world->plant, SENSED_LOAD_V),
        sim_sensor_truth(&world->settings, &world->plant, SENSED_CHARGER_V),
    };

    rig->adc_ms = FAR_AHEAD_MS;
    rig_take(rig, (struct controller_input){GOT_ADC, .adc = values});
}

static void give_pilot(struct rig *rig)
{
    const int64_t period_ns = 1000000;
    double percent = rig->world.chargers.pilot_percent;
    int64_t high_ns = llround(percent / 100 * (double)period_ns);
    struct pilot_edge edges[MAX_PILOT_EDGES];

    if (percent <= 0 || percent >= 100 || device_name(&rig->world.settings, DEVICE_PILOT) == NULL)
        return;

    for (int index = 0; index < MAX_PILOT_EDGES; index++) {
        int cycle = index / 2;
        bool rises = index % 2 == 0;

        edges[index] = (struct pilot_edge){cycle * period_ns + (rises ? 0 : high_ns), rises};
    }
    rig_take(rig,
             (struct controller_input){GOT_PILOT_EDGES, .length = MAX_PILOT_EDGES, .edges = edges});
}

static void finish_boot_write(struct rig *rig)
{
    struct runtime_directory *runtime = &rig->runtime;

    if (rig->world.now_ms < runtime->write_ends_ms)
        return;

    runtime->write_ends_ms = FAR_AHEAD_MS;
    runtime->file.state = runtime->writing->state;
    text_format(runtime->file.restraints, RESTRAINTS_SIZE, "%s", runtime->writing->restraints);
    rig_take(rig, (struct controller_input){.kind = GOT_BOOT_FILE_SAVED});
}

static int64_t controller_due_ms(const struct rig *rig)
{
    return rig->booted_ms + controller_wake_ms(&rig->controller);
}

/* As in the daemon, what has arrived goes before the deadline. */
static void give_inputs(struct rig *rig)
{
    struct controller_input answer;

    give_adapter_change(rig);
    give_serial(rig);
    give_frames(rig);
    give_adc(rig);
    give_pilot(rig);
    finish_boot_write(rig);
    while (card_finish_write(&rig->card, rig->world.now_ms, &answer))
        rig_take(rig, answer);

    if (rig->world.now_ms >= controller_due_ms(rig)) {
        rig->wake_ups++;
        rig_take(rig, (struct controller_input){.kind = GOT_TIME});
    }
}

/* What the devices say while bmsd is dead is heard by nobody. */
static void drop_inputs(struct world *world)
{
    uint8_t bytes[2 * REC_MAX_FRAME];
    struct can_message frame;

    sim_units_transmit(&world->units, world->now_ms * 1000, bytes, sizeof bytes);
    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++) {
        while (world_give_can(world, bus, &frame))
            continue;
    }
}

static int64_t next_moment_ms(const struct rig *rig, int64_t until_ms)
{
    const struct world *world = &rig->world;
    int64_t next_ms = earlier(rig->tick_ms, until_ms);

    if (rig->is_dead || world->now_ms < rig->starts_ms)
        return earlier(next_ms, rig->starts_ms);

    next_ms = earlier(next_ms, controller_due_ms(rig));
    next_ms = earlier(next_ms, earlier(card_wake_ms(&rig->card), rig->adc_ms));
    next_ms = earlier(next_ms, rig->runtime.write_ends_ms);
    if (world->buses[CAN_USER_SENSOR] != CAN_USER_COUNT)
        next_ms = earlier(next_ms, world->sensor.due_ms);
    if (rig->modbus.is_asking)
        next_ms = earlier(next_ms, rig->modbus.deadline_ms);
    return earlier(next_ms, (sim_units_next_end_us(&world->units) - 1) / 1000 + 1);
}

void rig_advance(struct rig *rig, int64_t until_ms)
{
    int64_t next_ms = next_moment_ms(rig, until_ms);
    int64_t now_ms = next_ms > rig->world.now_ms ? next_ms : rig->world.now_ms + 1;

    world_advance(&rig->world, now_ms);
    if (now_ms >= rig->tick_ms)
        rig->tick_ms = now_ms + WORLD_TICK_MS;

    if (rig->is_dead)
        drop_inputs(&rig->world);
    if (now_ms < rig->starts_ms)
        return;

    rig_start(rig);
    give_inputs(rig);
}

void rig_run(struct rig *rig, int64_t until_ms)
{
    while (rig->world.now_ms < until_ms)
        rig_advance(rig, until_ms);
}
