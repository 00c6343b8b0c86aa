/* The reasons to open, as the plant has them. The delays are typed from docs/faults.md. */
#include "campaign.h"

#include <math.h>

/* More than a unit's noise and steps. */
#define ERROR_V 0.001
#define ERROR_C 1.0
#define ERROR_A 0.1

#define PLAUSIBLE_MIN_V 0.8
#define PLAUSIBLE_MAX_V 4.5
#define TELLING_STEP_A (0.1 * CAPACITY_AH)
#define BEARABLE_NOISE 0.02

enum {
    REPLY_TIMEOUT_MS = 350,
    /* bmsd takes the current that goes with a measurement within this time. */
    PAIRED_WITHIN_MS = 2500,
};

static const struct range nothing = {INFINITY, -INFINITY};

static void include(struct range *range, double value)
{
    if (value < range->lowest)
        range->lowest = value;
    if (value > range->highest)
        range->highest = value;
}

static bool is_dead(const struct override *override)
{
    return override->is_set && !override->is_once;
}

static void look_at_cells(struct truth *truth, int address)
{
    const struct plant *plant = &truth->rig->world.plant;
    const struct sim_unit *unit = &truth->rig->world.units.units[address - 1];

    for (int cell = 1; cell <= unit->cell_count; cell++) {
        double cell_v = plant_cell_v(plant, address, cell);
        bool is_plausible = cell_v > PLAUSIBLE_MIN_V && cell_v < PLAUSIBLE_MAX_V;

        include(&truth->cells_v, cell_v);
        include(&truth->socs, plant_cell_soc(plant, address, cell));
        if (is_dead(&unit->cells[cell - 1]))
            truth->has_dead_wire = true;
        else if (!unit->is_frozen && is_plausible)
            include(&truth->readable_v, cell_v);
    }
}

/* A restart knows nothing of the current before it. */
static void look_for_step(struct truth *truth, int address, double current_a)
{
    const struct rig *rig = truth->rig;
    const struct sim_unit *unit = &rig->world.units.units[address - 1];
    struct range *before = &truth->measured_a[address - 1];
    int64_t *measured_ms = &truth->measured_ms[address - 1];

    if (unit->measured_ms > *measured_ms || rig->is_dead) {
        *measured_ms = rig->world.now_ms;
        *before = nothing;
    }
    if (rig->world.now_ms - *measured_ms < PAIRED_WITHIN_MS)
        include(before, current_a);

    if (unit->is_frozen && (current_a > before->highest + TELLING_STEP_A + ERROR_A ||
                            current_a < before->lowest - TELLING_STEP_A - ERROR_A))
        truth->has_frozen_step = true;
}

static void look_at_unit(struct truth *truth, int address)
{
    const struct world *world = &truth->rig->world;
    const struct sim_unit *unit = &world->units.units[address - 1];
    double current_a = world->plant.strings[plant_string_of(&world->plant, address)].current_a;

    look_at_cells(truth, address);
    look_for_step(truth, address, current_a);

    truth->string_a = fmax(truth->string_a, fabs(current_a));
    truth->has_silent_unit |= !unit->answers || unit->latency_ms > REPLY_TIMEOUT_MS;
    truth->has_frozen_unit |= unit->is_frozen;
    truth->has_dead_sensor |= is_dead(&unit->sensors[0]);
    truth->has_dead_shunt |= is_dead(&unit->current);
}

void truth_update(struct truth *truth)
{
    const struct world *world = &truth->rig->world;

    truth->cells_v = truth->socs = truth->readable_v = nothing;
    truth->string_a = 0;
    truth->has_silent_unit = world->adapter_unplugged;
    truth->has_frozen_unit = truth->has_frozen_step = false;
    truth->has_dead_wire = truth->has_dead_sensor = truth->has_dead_shunt = false;
    for (int address = 1; address <= world->plant.unit_count; address++)
        look_at_unit(truth, address);

    truth->welded = truth->stuck = truth->coils = 0;
    for (enum contactor role = 0; role < CONTACTOR_COUNT; role++) {
        const struct plant_contactor *contactor = &world->plant.contactors[role];

        truth->welded |= contactor->defect == DEFECT_WELDED ? BIT(role) : 0;
        truth->stuck |= contactor->defect == DEFECT_STUCK ? BIT(role) : 0;
        truth->coils |= contactor->coil ? BIT(role) : 0;
    }
}

static enum presence presence(bool is_possible, bool is_certain)
{
    if (!is_possible)
        return ABSENT;
    return is_certain ? CERTAIN : POSSIBLE;
}

/* The cells */

static enum presence above(const struct truth *truth, double limit_v)
{
    return presence(truth->cells_v.highest > limit_v - ERROR_V,
                    truth->readable_v.highest > limit_v + ERROR_V);
}

static enum presence below(const struct truth *truth, double limit_v)
{
    return presence(truth->cells_v.lowest < limit_v + ERROR_V,
                    truth->readable_v.lowest < limit_v - ERROR_V);
}

static enum presence over_voltage(const struct truth *truth)
{
    return above(truth, CELL_MAX_V);
}

static enum presence under_voltage(const struct truth *truth)
{
    return below(truth, CELL_MIN_V);
}

static enum presence critically_high(const struct truth *truth)
{
    return above(truth, CRITICAL_MAX_V);
}

static enum presence critically_low(const struct truth *truth)
{
    return below(truth, CRITICAL_MIN_V);
}

static enum presence heat(const struct truth *truth)
{
    double temperature_c = truth->rig->world.plant.temperature_c;

    return presence(temperature_c > CELL_MAX_C - ERROR_C, temperature_c > CELL_MAX_C + ERROR_C);
}

/* It only forbids a direction, which one-way switches do by opening. */
static enum presence frost(const struct truth *truth)
{
    return presence(truth->is_one_way && truth->rig->world.plant.temperature_c < ERROR_C, false);
}

/* The current */

static enum presence short_circuit(const struct truth *truth)
{
    return presence(truth->string_a > CRITICAL_A, !truth->has_dead_shunt);
}

static enum presence over_current(const struct truth *truth)
{
    double current_a = truth->rig->world.plant.current_a;
    double excess_a = fmax(current_a - 1.2 * MAX_CHARGE_A, -current_a - 1.2 * MAX_DISCHARGE_A);

    return presence(excess_a > -ERROR_A, excess_a > ERROR_A && !truth->has_dead_shunt);
}

static enum presence forbidden_current(const struct truth *truth)
{
    const struct world *world = &truth->rig->world;
    double current_a = world->plant.current_a;
    double excess_a = fabs(current_a) - 0.01 * CAPACITY_AH * world->plant.string_count;
    double limit_a =
        current_a > 0 ? world->inverter.heard.charge_a : world->inverter.heard.discharge_a;
    bool charges_in_frost = current_a > 0 && world->plant.temperature_c < -ERROR_C;

    return presence(excess_a > -ERROR_A && (limit_a == 0 || charges_in_frost),
                    excess_a > ERROR_A && charges_in_frost && !truth->has_dead_shunt);
}

/* The readings */

static enum presence silent_unit(const struct truth *truth)
{
    return presence(truth->has_silent_unit, true);
}

static enum presence frozen_unit(const struct truth *truth)
{
    return presence(truth->has_frozen_unit, truth->has_frozen_step && !truth->has_dead_shunt);
}

static enum presence dead_wire(const struct truth *truth)
{
    return presence(truth->has_dead_wire, true);
}

static enum presence dead_sensor(const struct truth *truth)
{
    return presence(truth->has_dead_sensor, true);
}

static enum presence dead_shunt(const struct truth *truth)
{
    return presence(truth->has_dead_shunt, true);
}

static enum presence bad_bus(const struct truth *truth)
{
    const struct sim_units *line = &truth->rig->world.units;

    return presence(line->corrupt_share + line->lost_share + line->late_share > BEARABLE_NOISE,
                    false);
}

/* The contactors, and who commands them */

static bool module_is_lost(const struct truth *truth)
{
    return world_has_module(&truth->rig->world) && truth->rig->world.module.is_unplugged;
}

static unsigned watched_contactors(const struct truth *truth)
{
    if (truth->rig->is_dead || module_is_lost(truth))
        return 0;
    return settings_feedback_wired(&truth->rig->world.settings);
}

static enum presence weld(const struct truth *truth)
{
    return presence(truth->welded != 0,
                    (truth->welded & ~truth->coils & watched_contactors(truth)) != 0);
}

static enum presence stuck_contactor(const struct truth *truth)
{
    return presence(truth->stuck != 0,
                    (truth->stuck & truth->coils & watched_contactors(truth)) != 0);
}

static enum presence lost_driver(const struct truth *truth)
{
    const struct world *world = &truth->rig->world;

    return presence(world->settings.machine != MACHINE_REC && !world->vehicle.repeats, false);
}

static enum presence interruption(const struct truth *truth)
{
    return presence(truth->rig->is_dead || truth->rig->controller.stop.is_requested ||
                        module_is_lost(truth),
                    false);
}

/* clang-format off */

#define CELLS .period_ms = 250
#define CURRENT .period_ms = 250
#define SENSORS .period_ms = 1000

const struct hazard hazards[HAZARD_COUNT] = {
    {"over-voltage", over_voltage, .delay_ms = 2500, CELLS,
     .opens = POLES, .opens_one_way = BIT(CONTACTOR_CHARGE), .aftermath = LINGERS},
    {"under-voltage", under_voltage, .delay_ms = 2000, CELLS,
     .opens = POLES, .opens_one_way = BIT(CONTACTOR_DISCHARGE), .aftermath = LINGERS},
    {"critically high cell", critically_high, CELLS,
     .is_critical = true, .opens = POLES, .aftermath = LINGERS},
    {"critically low cell", critically_low, CELLS,
     .is_critical = true, .opens = POLES, .aftermath = LINGERS},
    {"heat", heat, .delay_ms = 2500, SENSORS,
     .opens = POLES},
    {"frost", frost, .delay_ms = 2500, SENSORS,
     .opens = POLES},

    {"short circuit", short_circuit, CURRENT,
     .is_critical = true, .opens = POLES, .aftermath = LATCHES},
    /* Rule 4 gives 60 s at 1.2 x, and 10 s at 3 x, which no run exceeds. */
    {"over-current", over_current, .delay_ms = 60000, CURRENT, .early_ms = 50000,
     .opens = POLES, .aftermath = LINGERS},
    /* Its 60 s are counted in all, and earlier spells and an earlier life of bmsd count too. */
    {"forbidden current", forbidden_current, .delay_ms = 60000, SENSORS, .early_ms = 50000,
     .opens = POLES, .opens_one_way = BIT(CONTACTOR_CHARGE), .aftermath = LINGERS},

    {"silent unit", silent_unit, .delay_ms = 3000, CELLS, .early_ms = 1000, .is_timed = true,
     .opens = POLES},
    {"frozen unit", frozen_unit, .delay_ms = 10000, CELLS, .early_ms = 1000,
     .opens = POLES},
    {"dead sense wire", dead_wire, .delay_ms = 15000, CELLS,
     .opens = POLES},
    {"dead temperature sensor", dead_sensor, .delay_ms = 2500, SENSORS,
     .opens = POLES},
    {"dead shunt", dead_shunt, .delay_ms = 2500, CURRENT,
     .opens = POLES},
    {"bad bus", bad_bus, .delay_ms = 3000, CELLS, .early_ms = 1000,
     .opens = POLES},

    {"weld", weld, .delay_ms = 500,
     .opens = POLES, .aftermath = LATCHES},
    {"stuck contactor", stuck_contactor, .delay_ms = 500,
     .is_critical = true, .opens = ALL_CONTACTORS, .aftermath = LINGERS},
    {"lost driver", lost_driver, .delay_ms = 1000, .early_ms = 100,
     .opens = POLES},
    {"interruption", interruption,
     .opens = POLES},
};

/* clang-format on */
