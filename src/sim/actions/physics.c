#include "bmsd/sim/actions/physics.h"

#include <math.h>

void set_resistance_following(struct world *world, const struct action *action)
{
    plant_let_resistance_follow(&world->plant, action->form->variant != 0);
}

void set_unit_temperature(struct world *world, const struct action *action)
{
    plant_set_unit_temperature(&world->plant, action->address, action->number);
}

void set_wiring_rating(struct world *world, const struct action *action)
{
    world->plant.heat.rated_a = fmax(action->number, 1);
}

void set_resistor_rating(struct world *world, const struct action *action)
{
    world->plant.heat.resistor_j = fmax(action->number, 1);
}

void set_dc_load(struct world *world, const struct action *action)
{
    world->plant.dc_load_s = fabs(action->number) / world->plant.idle_v;
}

void set_solar_current(struct world *world, const struct action *action)
{
    world->plant.solar_a = fabs(action->number);
}

void set_solar_voltage(struct world *world, const struct action *action)
{
    world->plant.solar_v = fabs(action->number);
}

void set_shunt_reversed(struct world *world, const struct action *action)
{
    world->units.units[action->address - 1].is_shunt_reversed = action->form->variant != 0;
}

void set_shunt_range(struct world *world, const struct action *action)
{
    world->units.units[action->address - 1].shunt_range_a = fabs(action->number);
}
