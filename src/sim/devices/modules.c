/* What a module does by itself, and what a scenario can make it do. */
#include "bmsd/sim/actions.h"

/* Its thresholds lie this far outside those of a bmsd that is set up well. */
#define TRIP_ABOVE_CHARGE_V 0.10
#define TRIP_BELOW_MIN_V 0.20
#define RELEASE_V 0.20

#define USUAL_LIMIT_C 1.0
#define USUAL_LIMIT_AT_MOST_A 200.0

static struct sim_module fresh_module(const struct settings *settings)
{
    return (struct sim_module){
        .limit_a = fmin(USUAL_LIMIT_C * settings->battery.capacity_ah, USUAL_LIMIT_AT_MOST_A)};
}

void sim_rack_init(struct world *world)
{
    const struct plant_contactor bridged = {.closed = true, .defect = DEFECT_WELDED};

    for (int index = 0; index < MAX_UNITS; index++)
        world->units.rack.modules[index] = fresh_module(&world->settings);

    if (!settings_can_disconnect(&world->settings)) {
        world->plant.contactors[CONTACTOR_NEGATIVE] = bridged;
        world->plant.contactors[CONTACTOR_POSITIVE] = bridged;
        world->traced_contactors = MAIN_PATH;
    }
}

static void trip_or_release(struct sim_module *module, enum cause cause, double excess_v)
{
    if (excess_v > 0)
        module->tripped |= BIT(cause);
    else if (excess_v < -RELEASE_V)
        module->tripped &= ~BIT(cause);
}

static void guard_cells(struct world *world, int address)
{
    const struct settings *settings = &world->settings;
    struct sim_module *module = &world->units.rack.modules[address - 1];
    double lowest_v = INFINITY;
    double highest_v = 0;

    for (int cell = 1; cell <= per_unit_value(&settings->units.cells, address); cell++) {
        double cell_v = plant_cell_v(&world->plant, address, cell);

        lowest_v = fmin(lowest_v, cell_v);
        highest_v = fmax(highest_v, cell_v);
    }
    trip_or_release(module, CAUSE_HIGH_VOLTAGE, highest_v - sim_module_trip_v(settings));
    trip_or_release(module, CAUSE_LOW_VOLTAGE, settings->cell.min_v - TRIP_BELOW_MIN_V - lowest_v);
}

double sim_module_trip_v(const struct settings *settings)
{
    return settings->cell.charge_v + TRIP_ABOVE_CHARGE_V;
}

unsigned sim_module_open(const struct sim_module *module)
{
    unsigned open = module->forced_open;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
        open |= causes_against(module->tripped, BIT(direction)) != 0 ? BIT(direction) : 0;
    return open;
}

/* An open switch still has a diode, which passes the other direction. */
static enum direction pushed_direction(const struct world *world, const struct plant_string *string)
{
    const struct plant *plant = &world->plant;
    double push = isfinite(plant->resistance_ohm)
                      ? plant->idle_v + plant->current_a * plant->resistance_ohm - string->idle_v
                      : 0;

    /* A module by itself, with no current, goes by what the inverter would like. */
    if (!is_above(fabs(push), 0))
        push = world->inverter.demand_a;
    return push > 0 ? DIRECTION_CHARGE : DIRECTION_DISCHARGE;
}

void sim_rack_act(struct world *world)
{
    if (!any_unit_has_trait(&world->settings, TRAIT_OWN_SWITCHES))
        return;

    for (int address = 1; address <= world->plant.unit_count; address++) {
        struct plant_string *string =
            &world->plant.strings[plant_string_of(&world->plant, address)];

        guard_cells(world, address);
        if (sim_module_open(&world->units.rack.modules[address - 1]) &
            BIT(pushed_direction(world, string)))
            string->is_switched_out = true;
    }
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
