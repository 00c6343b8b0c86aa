/* Copies what the plant and the wires show into the judge's view. */
#include "run.h"

#include <math.h>

enum {
    /* An inverter takes limits that are this old for zero. */
    LIMITS_LAST_MS = 3000,
    SLOW_CARD_MS = 1000,
};

void observe_limits(struct run *run)
{
    const struct world *world = &run->rig.world;
    const struct sim_inverter *inverter = &world->inverter;
    double *limit_a = run->view.limit_a;
    bool is_vehicle = (run->installation.features & IS_VEHICLE) != 0;
    bool is_told =
        is_vehicle ? run->installation.machine == MACHINE_GEN2 : inverter->manner != INVERTER_DEAD;
    int64_t heard_ms = is_vehicle ? run->driver.heard_ms : inverter->heard_ms;

    /* An inverter that has just come back to life has had no time to hear anything. */
    if (!is_told)
        run->deaf_ms = world->now_ms;
    if (world->now_ms - run->deaf_ms < LIMITS_LAST_MS) {
        limit_a[DIRECTION_CHARGE] = limit_a[DIRECTION_DISCHARGE] = NAN;
    } else if (world->now_ms - heard_ms >= LIMITS_LAST_MS) {
        limit_a[DIRECTION_CHARGE] = limit_a[DIRECTION_DISCHARGE] = 0;
    } else if (is_vehicle) {
        limit_a[DIRECTION_CHARGE] = run->driver.limit_a[DIRECTION_CHARGE];
        limit_a[DIRECTION_DISCHARGE] = run->driver.limit_a[DIRECTION_DISCHARGE];
    } else {
        limit_a[DIRECTION_CHARGE] = inverter->heard.charge_a;
        limit_a[DIRECTION_DISCHARGE] = inverter->heard.discharge_a;
    }
}

static bool lasts(const struct override *override)
{
    return override->is_set && !override->is_once;
}

static void observe_readings(const struct sim_unit *unit, struct unit_view *view)
{
    view->cells_read = view->cells;
    view->misreads_cells = unit->is_frozen;
    view->misreads_temperature = false;
    view->misreads_current = lasts(&unit->current);
    view->is_shunt_reversed = unit->is_shunt_reversed;

    for (int cell = 0; cell < unit->cell_count; cell++) {
        if (!lasts(&unit->cells[cell]) && !unit->is_frozen)
            continue;

        double read_v = lasts(&unit->cells[cell]) ? unit->cells[cell].value : unit->cells_v[cell];

        view->misreads_cells = true;
        view->cells_read.lowest_v = fmin(view->cells_read.lowest_v, read_v);
        view->cells_read.highest_v = fmax(view->cells_read.highest_v, read_v);
    }
    for (int sensor = 0; sensor < unit->sensor_count; sensor++)
        view->misreads_temperature = view->misreads_temperature || lasts(&unit->sensors[sensor]);
}

static void observe_unit(const struct world *world, int index, struct unit_view *view)
{
    const struct sim_unit *unit = &world->units.units[index];
    const struct sim_module *module = &world->units.rack.modules[index];

    view->cells = plant_cell_range(&world->plant, index + 1);
    view->temperature_c = plant_unit_temperature_c(&world->plant, index + 1);
    view->answers = unit->answers && !world->adapter_unplugged && !world->units.are_unpowered;
    view->spoiled_replies = unit->spoiled_replies;
    view->has_order_lapsed =
        unit->closed_until_ms != LONG_AGO_MS && world->now_ms >= unit->closed_until_ms;
    observe_readings(unit, view);

    view->is_alarmed =
        (module->warnings | module->protections | module->tripped | module->forced_open) != 0;
    view->flags_short_circuit = (module->tripped & BIT(CAUSE_SHORT_CIRCUIT)) != 0;
    view->offered_a = world->units.rack.is_present ? module->limit_a : INFINITY;
}

void observe_all(struct run *run)
{
    const struct rig *rig = &run->rig;
    const struct world *world = &rig->world;
    struct view *view = &run->view;
    bool has_spoiling = world->units.lost_share > 0 || world->units.corrupt_share > 0;

    view->is_noisy = has_spoiling;
    for (int index = 0; index < run->installation.units; index++) {
        observe_unit(world, index, &view->units[index]);
        view->is_noisy = view->is_noisy && view->units[index].answers;
    }

    /* Requests to a unit that is absent cost time too, but that unit is judged by itself. */
    if (has_spoiling)
        view->wasted_ms += world->units.wasted_ms - run->wasted_ms;
    run->wasted_ms = world->units.wasted_ms;

    observe_limits(run);
    view->is_running = !rig->is_dead;
    view->is_card_bad = rig->card.fails || rig->card.write_ms > SLOW_CARD_MS;
    view->are_coils_in_trouble =
        world->module.is_unplugged || !(world->switches & BIT(INPUT_SUPPLY_GOOD));
    view->is_load_sensor_bad = world->sensor.manner != SENSOR_WORKS;
    view->is_port_in_trouble =
        world->vehicle.manner != PORT_WORKS && world->vehicle.manner != PORT_IGNORES;
    view->is_switched_off = (world->switches & BIT(INPUT_REMOTE_OFF)) || run->changed_settings > 0;
    view->is_key_on_with_cable_in = driver_has_key_on_with_cable_in(&run->driver, world->now_ms);
}
