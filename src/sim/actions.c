/* What each line of a scenario does. */
#include "bmsd/sim/actions.h"

#include "bmsd/sim/actions/physics.h"
#include "bmsd/sim/rig.h"

#include "bmsd/core/base/timing.h"

static struct sim_unit *unit_of(struct world *world, const struct action *action)
{
    return &world->units.units[action->address - 1];
}

static bool is_on(const struct action *action)
{
    return action->form->variant != 0;
}

static void set_soc(struct world *world, const struct action *action)
{
    plant_set_soc(&world->plant, action->number / 100);
}

static void set_cell_soc(struct world *world, const struct action *action)
{
    plant_set_cell_soc(&world->plant, action->address, action->position, action->number / 100);
}

static void scale_resistance(struct world *world, const struct action *action)
{
    plant_scale_resistance(&world->plant, action->address, action->position,
                           clamp(action->number, 0.01, 100));
}

static void set_temperature(struct world *world, const struct action *action)
{
    world->plant.ambient_c = action->number;
    world->plant.temperature_c = action->number;
    for (int address = 1; address <= MAX_UNITS; address++)
        plant_set_unit_temperature(&world->plant, address, action->number);
}

static void set_demand(struct world *world, const struct action *action)
{
    world->inverter.demand_a = action->number;
}

static void set_short(struct world *world, const struct action *action)
{
    world->plant.is_shorted = is_on(action);
}

static struct override override_of(const struct action *action)
{
    return (struct override){!action->is_truth, is_on(action), action->number};
}

static void override_cell(struct world *world, const struct action *action)
{
    unit_of(world, action)->cells[action->position - 1] = override_of(action);
}

static void override_sensor(struct world *world, const struct action *action)
{
    unit_of(world, action)->sensors[action->position - 1] = override_of(action);
}

static void override_board(struct world *world, const struct action *action)
{
    unit_of(world, action)->board = override_of(action);
}

static void override_current(struct world *world, const struct action *action)
{
    world->units.units[0].current = override_of(action);
}

static void override_string_current(struct world *world, const struct action *action)
{
    unit_of(world, action)->current = override_of(action);
}

static void set_string_soc(struct world *world, const struct action *action)
{
    for (int cell = 1; cell <= MAX_CELLS_PER_UNIT; cell++)
        plant_set_cell_soc(&world->plant, action->address, cell, action->number / 100);
}

static void set_fuse(struct world *world, const struct action *action)
{
    struct plant *plant = &world->plant;

    plant->strings[plant_string_of(plant, action->address)].has_blown_fuse = is_on(action);
}

static void set_own_error(struct world *world, const struct action *action)
{
    unit_of(world, action)->own_error = action->position;
}

static void ignore_orders(struct world *world, const struct action *action)
{
    unit_of(world, action)->ignores_orders = true;
}

static void activate_switch(struct world *world, const struct action *action)
{
    world->switches |= BIT(action->form->variant);
}

static void release_switch(struct world *world, const struct action *action)
{
    world->switches &= ~BIT(action->form->variant);
}

static void set_answering(struct world *world, const struct action *action)
{
    unit_of(world, action)->answers = is_on(action);
    unit_of(world, action)->is_frozen = false;
    unit_of(world, action)->ignores_orders = false;
}

static void freeze_unit(struct world *world, const struct action *action)
{
    unit_of(world, action)->is_frozen = true;
}

static void set_latency(struct world *world, const struct action *action)
{
    unit_of(world, action)->latency_ms = (int)seconds_to_ms(action->number);
}

static void set_cell_count(struct world *world, const struct action *action)
{
    unit_of(world, action)->cell_count = action->position;
}

static void set_sensor_count(struct world *world, const struct action *action)
{
    unit_of(world, action)->sensor_count = action->position;
}

static void set_echo(struct world *world, const struct action *action)
{
    world->units.echoes = is_on(action);
}

static void set_corruption(struct world *world, const struct action *action)
{
    world->units.corrupt_share = action->number / 100;
}

static void set_loss(struct world *world, const struct action *action)
{
    world->units.lost_share = action->number / 100;
}

static void set_lateness(struct world *world, const struct action *action)
{
    world->units.late_share = action->number / 100;
}

static void set_adapter_unplugged(struct world *world, const struct action *action)
{
    world->adapter_unplugged = is_on(action);
}

static void set_defect(struct world *world, const struct action *action)
{
    world->plant.contactors[action->position].defect = (enum contactor_defect)action->form->variant;
}

static void set_module_unplugged(struct world *world, const struct action *action)
{
    world->module.is_unplugged = is_on(action);
}

static void restart_module(struct world *world, const struct action *action)
{
    world->module.cannot_watch = is_on(action);
    relay_module_boot(&world->module);
}

static void set_manner(struct world *world, const struct action *action)
{
    world->inverter.manner = (enum inverter_manner)action->form->variant;
}

static void start_from_sun(struct world *world, const struct action *action)
{
    world->inverter.starts_from_sun = true;
}

static void set_lag(struct world *world, const struct action *action)
{
    world->inverter.lag_ms = seconds_to_ms(action->number);
}

static void set_load_absent(struct world *world, const struct action *action)
{
    world->plant.has_no_load = is_on(action);
    world->plant.leak_ohm = INFINITY;
    world->plant.held_v = NAN;
}

static void set_leak(struct world *world, const struct action *action)
{
    world->plant.leak_ohm = fmax(action->number, 0.001);
}

static void hold_load(struct world *world, const struct action *action)
{
    world->plant.held_v = action->number;
}

static void set_sensor_manner(struct world *world, const struct action *action)
{
    world->sensor.manner = (enum sensor_manner)action->form->variant;
}

static void send_frame(struct world *world, const struct action *action)
{
    can_queue_put(&world->vehicle.sent, action->frame);
}

static void repeat_frame(struct world *world, const struct action *action)
{
    world->vehicle.repeats = is_on(action);
    world->vehicle.repeated = action->frame;
    world->vehicle.due_ms = world->now_ms;
}

static void set_port_manner(struct world *world, const struct action *action)
{
    world->vehicle.manner = (enum port_manner)action->form->variant;
}

static void set_charger_manner(struct world *world, const struct action *action)
{
    world->chargers.manner = (enum charger_manner)action->form->variant;
}

static void set_pilot(struct world *world, const struct action *action)
{
    world->chargers.pilot_percent = action->number;
}

static void run_bmsctl(struct rig *rig, const struct action *action)
{
    rig_run_bmsctl(rig, action->line);
}

static void set_card_time(struct rig *rig, const struct action *action)
{
    rig->card.write_ms = seconds_to_ms(action->number);
}

static void set_card_failing(struct rig *rig, const struct action *action)
{
    rig->card.fails = action->form->variant != 0;
}

static void set_cables_out(struct rig *rig, const struct action *action)
{
    rig->are_cables_out = action->form->variant != 0;
    rig_empty_queues(rig);
}

static void set_queue_full(struct rig *rig, const struct action *action)
{
    rig->full_queues = action->form->variant != 0 ? BIT(CAN_USER_INVERTER) : 0;
}

/* clang-format off */
const struct action_form action_forms[] = {
    {"wait SECONDS", "let time pass",
     .flow = FLOW_WAIT},
    {"until connected", "wait until the main path alone is closed",
     .flow = FLOW_UNTIL_CONNECTED},
    {"until open", "wait until every contactor is open",
     .flow = FLOW_UNTIL_OPEN},
    {"end", "stop the simulator",
     .flow = FLOW_END},
    {"say TEXT", "only print the line",
     .flow = FLOW_NONE},

    {"soc PERCENT", "fill the battery this far",
     .perform = set_soc},
    {"cell UNIT CELL soc PERCENT", "fill one cell this far",
     .perform = set_cell_soc},
    {"cell UNIT CELL resistance NUMBER", "multiply it by 0.01 to 100, as a loose bolt does",
     .perform = scale_resistance},
    {"temperature NUMBER", "of the cells and the room, in °C",
     .perform = set_temperature},
    {"demand NUMBER", "amperes of sun (+) or of load (-)",
     .perform = set_demand},
    {"short on", "short-circuit the load side",
     .perform = set_short, .variant = true},
    {"short off", "clear that",
     .perform = set_short, .variant = false},
    {"load absent", "the load side has no capacitors",
     .perform = set_load_absent, .variant = true},
    {"load leaks NUMBER", "ohms across it",
     .perform = set_leak},
    {"load held NUMBER", "volts, by a charger",
     .perform = hold_load},
    {"load normal", "none of these",
     .perform = set_load_absent, .variant = false},

#include "actions/physics.def"

    {"cell UNIT CELL reads READING", "volts",
     .perform = override_cell},
    {"cell UNIT CELL glitches READING", "the same, for one reply",
     .perform = override_cell, .variant = true},
    {"sensor UNIT SENSOR reads READING", "°C at the cells",
     .perform = override_sensor},
    {"board UNIT reads READING", "°C in the unit",
     .perform = override_board},
    {"current reads READING", "amperes",
     .perform = override_current},
    {"current glitches READING", "the same, for one reply",
     .perform = override_current, .variant = true},

    {"unit UNIT silent", "it stops answering",
     .perform = set_answering, .variant = false},
    {"unit UNIT frozen", "it stops measuring its cells",
     .perform = freeze_unit},
    {"unit UNIT works", "it recovers, or joins the bus",
     .perform = set_answering, .variant = true},
    {"unit UNIT latency SECONDS", "it answers this late",
     .perform = set_latency},
    {"unit UNIT cells CELL", "it reports this many cells",
     .perform = set_cell_count},
    {"unit UNIT sensors SENSOR", "it reports this many sensors",
     .perform = set_sensor_count},
    {"unit UNIT error ERROR", "it reports this error of its own",
     .perform = set_own_error},
    {"unit UNIT ignores orders", "it only answers questions",
     .perform = ignore_orders},

#include "actions/modules.def"

    {"string UNIT soc PERCENT", "fill one unit's cells this far",
     .perform = set_string_soc},
    {"string UNIT reads READING", "amperes in that unit's shunt",
     .perform = override_string_current},
    {"string UNIT fuse blown", "it carries no current",
     .perform = set_fuse, .variant = true},
    {"string UNIT fuse mended", "it does again",
     .perform = set_fuse, .variant = false},

    {"button pressed", "the panel's button goes down",
     .perform = activate_switch, .variant = INPUT_BUTTON},
    {"button released", "it comes up",
     .perform = release_switch, .variant = INPUT_BUTTON},
    {"remote off", "the remote switch says off",
     .perform = activate_switch, .variant = INPUT_REMOTE_OFF},
    {"remote on", "it says on",
     .perform = release_switch, .variant = INPUT_REMOTE_OFF},
    {"supply lost", "the input for the coils' supply drops",
     .perform = release_switch, .variant = INPUT_SUPPLY_GOOD},
    {"supply good", "it returns",
     .perform = activate_switch, .variant = INPUT_SUPPLY_GOOD},
    {"isolation bad", "the isolation monitor's contact closes",
     .perform = activate_switch, .variant = INPUT_ISOLATION_FAULT},
    {"isolation good", "it opens",
     .perform = release_switch, .variant = INPUT_ISOLATION_FAULT},

    {"sensor silent", "the load-side sensor stops",
     .perform = set_sensor_manner, .variant = SENSOR_IS_SILENT},
    {"sensor stuck", "it repeats its last values",
     .perform = set_sensor_manner, .variant = SENSOR_IS_STUCK},
    {"sensor works", "it recovers",
     .perform = set_sensor_manner, .variant = SENSOR_WORKS},

    {"send ID BYTES", "on Prohelion's bus, in hex: 505 7000",
     .perform = send_frame},
    {"repeat ID BYTES", "the same, ten times a second",
     .perform = repeat_frame, .variant = true},
    {"repeat nothing", "silence",
     .perform = repeat_frame, .variant = false},
    {"port works", "the charger on Gen2's port follows bmsd",
     .perform = set_port_manner, .variant = PORT_WORKS},
    {"port ignores", "it follows the demand alone",
     .perform = set_port_manner, .variant = PORT_IGNORES},
    {"port stops", "it ends the charge",
     .perform = set_port_manner, .variant = PORT_STOPS},
    {"port fails", "its controller reports an error",
     .perform = set_port_manner, .variant = PORT_FAILS},
    {"port panics", "it signals an emergency stop",
     .perform = set_port_manner, .variant = PORT_PANICS},
    {"port dead", "it does and says nothing",
     .perform = set_port_manner, .variant = PORT_IS_DEAD},

    {"adapter echo on", "the master hears its own requests",
     .perform = set_echo, .variant = true},
    {"adapter echo off", "it does not",
     .perform = set_echo, .variant = false},
    {"adapter corrupts PERCENT", "of the replies have a bit flipped",
     .perform = set_corruption},
    {"adapter loses PERCENT", "of the replies never come",
     .perform = set_loss},
    {"adapter delays PERCENT", "of the replies come after the time-out",
     .perform = set_lateness},
    {"adapter unplugged", "the RS-485 port vanishes",
     .perform = set_adapter_unplugged, .variant = true},
    {"adapter plugged", "it returns as a new device",
     .perform = set_adapter_unplugged, .variant = false},

    {"contactor ROLE welded", "it is closed whatever its coil does",
     .perform = set_defect, .variant = DEFECT_WELDED},
    {"contactor ROLE stuck", "it is open likewise",
     .perform = set_defect, .variant = DEFECT_STUCK},
    {"contactor ROLE works", "it follows its coil",
     .perform = set_defect, .variant = DEFECT_NONE},

    {"module unplugged", "the relay module leaves the bus",
     .perform = set_module_unplugged, .variant = true},
    {"module plugged", "it returns",
     .perform = set_module_unplugged, .variant = false},
    {"module restarts", "it loses power for a moment",
     .perform = restart_module, .variant = false},
    {"module unsafe", "it restarts unable to watch bmsd",
     .perform = restart_module, .variant = true},

    {"inverter obeys", "it follows the limits",
     .perform = set_manner, .variant = INVERTER_OBEYS},
    {"inverter ignores", "it follows the demand alone",
     .perform = set_manner, .variant = INVERTER_IGNORES},
    {"inverter feeds in", "it charges by the voltage limit alone",
     .perform = set_manner, .variant = INVERTER_FEEDS_IN},
    {"inverter dead", "it draws and says nothing",
     .perform = set_manner, .variant = INVERTER_DEAD},
    {"inverter starts from sun", "it can charge without power from the battery",
     .perform = start_from_sun},
    {"inverter lag SECONDS", "it obeys this late",
     .perform = set_lag},

    {"charger works", "the mains chargers follow their frames",
     .perform = set_charger_manner, .variant = CHARGER_WORKS},
    {"charger overheats", "they stop, and report it",
     .perform = set_charger_manner, .variant = CHARGER_OVERHEATS},
    {"charger unplugged", "they have no mains, and are silent",
     .perform = set_charger_manner, .variant = CHARGER_UNPLUGGED},
    {"charger deaf", "they hear nothing, and time out",
     .perform = set_charger_manner, .variant = CHARGER_DEAF},
    {"pilot PERCENT", "the control pilot's duty; not for serve",
     .perform = set_pilot},

#include "actions/gateway.def"
};
/* clang-format on */

const size_t action_form_count = LENGTH_OF(action_forms);
