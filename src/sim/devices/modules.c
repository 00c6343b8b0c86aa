/* The modules of a rack, their switches, and what a scenario can make them do. */
#include "bmsd/sim/actions.h"

#define USUAL_LIMIT_C 1.0
#define USUAL_LIMIT_AT_MOST_A 200.0

static struct sim_module fresh_module(const struct settings *settings)
{
    double rated_a = fmin(USUAL_LIMIT_C * settings->battery.capacity_ah, USUAL_LIMIT_AT_MOST_A);

    return (struct sim_module){.limit_a = rated_a, .rated_a = rated_a, .guarded_ms = LONG_AGO_MS};
}

void sim_rack_init(struct world *world)
{
    const struct plant_contactor bridged = {.closed = true, .defect = DEFECT_WELDED};

    world->units.rack.is_present = any_unit_has_trait(&world->settings, TRAIT_OWN_SWITCHES);
    for (int index = 0; index < MAX_UNITS; index++)
        world->units.rack.modules[index] = fresh_module(&world->settings);

    if (!settings_can_disconnect(&world->settings)) {
        world->plant.contactors[CONTACTOR_NEGATIVE] = bridged;
        world->plant.contactors[CONTACTOR_POSITIVE] = bridged;
        world->plant.closed = MAIN_PATH;
        world->traced_contactors = MAIN_PATH;
    }
}

unsigned sim_module_open(const struct sim_module *module)
{
    unsigned open = module->forced_open;

    for (enum direction direction = 0; direction < DIRECTION_COUNT && module->tripped != 0;
         direction++)
        open |= causes_against(module->tripped, BIT(direction)) != 0 ? BIT(direction) : 0;
    return open;
}

void sim_rack_act(struct world *world)
{
    struct sim_rack *rack = &world->units.rack;
    struct plant *plant = &world->plant;

    if (!rack->is_present)
        return;

    for (int index = 0; index < plant->string_count; index++)
        plant->strings[index].blocked = 0;

    for (int address = 1; address <= plant->unit_count; address++) {
        struct sim_module *module = &rack->modules[address - 1];

        sim_module_guard(module, &world->settings, plant, address);
        plant->strings[plant_string_of(plant, address)].blocked |= sim_module_open(module);
    }
    plant->is_offered_charge = world->inverter.demand_a > 0 || plant->solar_a > 0;
}

/* Actions */

static struct sim_module *module_of(struct world *world, const struct action *action)
{
    return &world->units.rack.modules[action->address - 1];
}

void set_module_switches(struct world *world, const struct action *action)
{
    module_of(world, action)->forced_open |= (unsigned)action->form->variant;
}

void set_module_warning(struct world *world, const struct action *action)
{
    module_of(world, action)->warnings |= BIT(action->form->variant);
}

void set_module_protection(struct world *world, const struct action *action)
{
    module_of(world, action)->protections |= BIT(action->form->variant);
}

void set_module_limit(struct world *world, const struct action *action)
{
    module_of(world, action)->limit_a = fabs(action->number);
}

void reset_module(struct world *world, const struct action *action)
{
    *module_of(world, action) = fresh_module(&world->settings);
}

void set_module_unprotected(struct world *world, const struct action *action)
{
    module_of(world, action)->guards_only_voltage = true;
}
