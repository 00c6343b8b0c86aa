/* For the rows in actions/physics.def, which say what each does. */
#pragma once

#include "bmsd/sim/actions.h"

void set_resistance_following(struct world *world, const struct action *action);
void set_unit_temperature(struct world *world, const struct action *action);
void set_wiring_rating(struct world *world, const struct action *action);
void set_resistor_rating(struct world *world, const struct action *action);
void set_dc_load(struct world *world, const struct action *action);
void set_solar_current(struct world *world, const struct action *action);
void set_solar_voltage(struct world *world, const struct action *action);
void set_shunt_reversed(struct world *world, const struct action *action);
void set_shunt_range(struct world *world, const struct action *action);
