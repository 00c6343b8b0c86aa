#include "bmsd/sim/world.h"

#include "bmsd/proto/equipment/inverter.h"

#include <stdarg.h>

void world_say(const struct world *world, const char *format, ...)
{
    va_list arguments;

    if (world->trace == NULL)
        return;

    fprintf(world->trace, "%8.3f  ", (double)(world->now_ms - world->started_ms) / 1000);
    va_start(arguments, format);
    vfprintf(world->trace, format, arguments);
    va_end(arguments);
    fputc('\n', world->trace);
}

bool world_has_module(const struct world *world)
{
    return world->settings.outputs.driver == OUTPUT_DRIVER_CANOPEN;
}

void world_init(struct world *world, const struct settings *settings, uint32_t seed, int64_t now_ms)
{
    /* Small seeds would otherwise start alike, and 0 would give no noise at all. */
    uint32_t random = seed * 2654435761U | 1U;

    *world = (struct world){.settings = *settings, .started_ms = now_ms, .now_ms = now_ms};

    for (enum can_user user = 0; user < CAN_USER_COUNT; user++)
        world->buses[user] = can_user_bus(settings, user);

    world->wired_outputs = wired_set(settings->outputs.lines, OUTPUT_COUNT);
    world->wired_inputs = wired_set(settings->outputs.inputs, INPUT_COUNT);
    world->low_inputs = settings_low_inputs(settings);

    plant_init(&world->plant, settings, &random, now_ms);
    sim_units_init(&world->units, settings, random);
    sim_rack_init(world);
    sim_inverter_init(&world->inverter, settings);
    sim_chargers_init(&world->chargers, settings);

    /* With no protocol there is still a load, and nothing to restrain it. */
    if (inverter_protocol_find(settings->inverter.protocol) == NULL)
        world->inverter.manner = INVERTER_IGNORES;

    world->switches = BIT(INPUT_SUPPLY_GOOD);
    world->module.node = settings->outputs.node;
    relay_module_boot(&world->module);
}

void world_set_outputs(struct world *world, unsigned outputs)
{
    /* Not those that blink. */
    static const char *const traced[OUTPUT_COUNT] = {
        [OUTPUT_UNIT_ENABLE] = "unit_enable",
        [OUTPUT_WARNING] = "warning",
        [OUTPUT_RELAY1] = "relay1",
        [OUTPUT_OPTO1] = "opto1",
        [OUTPUT_RELAY] = "relay",
        [OUTPUT_FAN] = "fan",
    };
    unsigned wired = world->wired_outputs;

    for (int output = 0; output < OUTPUT_COUNT && world->trace != NULL; output++) {
        if (traced[output] != NULL && (wired & (outputs ^ world->outputs) & BIT(output)))
            world_say(world, "%s goes %s", traced[output],
                      (outputs & BIT(output)) != 0 ? "on" : "off");
    }

    world->outputs = outputs & wired;
    world->units.are_unpowered = (wired & ~outputs & BIT(OUTPUT_UNIT_ENABLE)) != 0;
    plant_set_coils(&world->plant, outputs & wired);
}

unsigned world_active_inputs(const struct world *world)
{
    return (plant_closed_contactors(&world->plant) | world->switches) & world->wired_inputs;
}

static bool is_on_module(int channel)
{
    return channel != NOT_WIRED && channel < 8 * MODULE_BYTES;
}

static uint32_t module_inputs(const struct world *world)
{
    unsigned high = world_active_inputs(world) ^ world->low_inputs;
    uint32_t channels = 0;

    for (int input = 0; high >> input != 0; input++) {
        int channel = world->settings.outputs.inputs[input];

        if (is_on_module(channel) && (high & BIT(input)))
            channels |= BIT(channel);
    }
    return channels;
}

static void run_module(struct world *world)
{
    unsigned outputs = 0;

    relay_module_advance(&world->module, module_inputs(world), world->now_ms);

    uint32_t relays = relay_module_outputs(&world->module);

    for (int output = 0; world->wired_outputs >> output != 0; output++) {
        int channel = world->settings.outputs.lines[output];

        if (is_on_module(channel) && (relays & BIT(channel)))
            outputs |= BIT(output);
    }
    world_set_outputs(world, outputs);
}

static void trace_heat(struct world *world)
{
    for (enum hot_part part = 0; part < PART_COUNT && world->trace != NULL; part++) {
        bool is_overheated = plant_is_overheated(&world->plant, part);

        if (is_overheated != ((world->traced_heat & BIT(part)) != 0)) {
            world->traced_heat ^= BIT(part);
            world_say(world, "the heat of the %s is %s its limit", hot_part_name(part),
                      is_overheated ? "beyond" : "back within");
        }
    }
}

static void trace_strings(struct world *world)
{
    for (int index = 0; index < world->plant.string_count && world->units.have_contactors;
         index++) {
        bool is_closed = !world->plant.strings[index].is_switched_out;

        if (is_closed != ((world->traced_strings & BIT(index)) != 0)) {
            world->traced_strings ^= BIT(index);
            world_say(world, "string %d %s", index + 1, is_closed ? "closes" : "opens");
        }
    }
}

static void trace_contactors(struct world *world, double bus_before_v, double current_before_a)
{
    unsigned closed = plant_closed_contactors(&world->plant);

    for (enum contactor role = 0; role < CONTACTOR_COUNT && closed != world->traced_contactors;
         role++) {
        if (!((closed ^ world->traced_contactors) & BIT(role)))
            continue;
        if (closed & BIT(role))
            world_say(world, "%s closes, with the load at %.1f V of %.1f V", contactor_name(role),
                      bus_before_v, world->plant.idle_v);
        else
            world_say(world, "%s opens at %.1f A", contactor_name(role), current_before_a + 0.0);
    }
    world->traced_contactors = closed;
}

void world_advance(struct world *world, int64_t now_ms)
{
    double bus_before_v = world->plant.bus_v;
    double current_before_a = world->plant.current_a;

    world->now_ms = now_ms;
    sim_units_act(&world->units, &world->plant);
    sim_rack_act(world);
    trace_strings(world);
    vehicle_advance(&world->vehicle, &world->settings, &world->plant);

    double drawn_a = sim_inverter_advance(&world->inverter, &world->plant, now_ms);

    drawn_a +=
        sim_chargers_advance(&world->chargers, &world->settings, &world->plant, drawn_a, now_ms);
    if (world->plant.contactors[CONTACTOR_CHARGE_POSITIVE].closed)
        drawn_a = vehicle_charge_a(&world->vehicle, world->inverter.demand_a);

    plant_advance(&world->plant, drawn_a, now_ms);
    world->has_measured = sim_sensor_advance(&world->sensor, &world->settings, &world->plant);
    if (world_has_module(world))
        run_module(world);
    trace_contactors(world, bus_before_v, current_before_a);
    trace_heat(world);
}

void world_take_serial(struct world *world, const uint8_t *bytes, size_t length, int64_t now_us)
{
    struct rec_frame request;

    for (size_t index = 0; index < length && !world->adapter_unplugged; index++) {
        if (sim_units_receive(&world->units, &world->plant, bytes[index], now_us, &request) &&
            world->traces_frames)
            world_say(world, "rs485 %d %.*s", request.destination, request.length,
                      (const char *)request.payload);
    }
}

static void trace_frame(const struct world *world, const struct can_message *message)
{
    char data[2 * CAN_DATA_SIZE + 1] = "";

    for (size_t index = 0; index < message->length; index++)
        text_append(data, sizeof data, "%02X", message->data[index]);
    world_say(world, "can %0*X#%s", message->extended ? 8 : 3, message->id, data);
}

void world_take_can(struct world *world, enum can_user bus, const struct can_message *message)
{
    const struct heard_limits *limits = &world->inverter.heard;

    if (world->traces_frames)
        trace_frame(world, message);

    if (bus == CAN_USER_INVERTER &&
        sim_inverter_receive(&world->inverter, &world->settings, message, world->now_ms))
        world_say(world, "inverter may charge at %.1f A up to %.1f V, and discharge at %.1f A",
                  limits->charge_a, limits->charge_v, limits->discharge_a);

    if (bus == world->buses[CAN_USER_PROHELION])
        vehicle_receive(&world->vehicle, &world->settings, message);

    if (bus == world->buses[CAN_USER_CHARGER] &&
        sim_chargers_receive(&world->chargers, &world->settings, message, world->now_ms))
        world_say(world, "charger may charge at %.1f A up to %.1f V",
                  world->chargers.list[0].heard.charge_a, world->chargers.list[0].heard.charge_v);

    if (bus == world->buses[CAN_USER_OUTPUTS]) {
        relay_module_receive(&world->module, message, world->now_ms);
        run_module(world);
    }
}

bool world_give_can(struct world *world, enum can_user bus, struct can_message *message)
{
    struct can_queue *const queues[CAN_USER_COUNT] = {
        [CAN_USER_INVERTER] = &world->inverter.sent, [CAN_USER_OUTPUTS] = &world->module.sent,
        [CAN_USER_CHARGER] = &world->chargers.sent,  [CAN_USER_PROHELION] = &world->vehicle.sent,
        [CAN_USER_SENSOR] = &world->sensor.sent,
    };

    for (enum can_user user = 0; user < CAN_USER_COUNT; user++) {
        if (world->buses[user] == bus && can_queue_take(queues[user], message))
            return true;
    }
    return false;
}
