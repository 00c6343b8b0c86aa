/* What do the modules say of themselves? In the evidence, `position` is a cause + 1. */
#include "bmsd/core/faults/conditions_rack.h"

#include "bmsd/core/settings/unit_makes.h"

/* Returns the causes that one module has. */
typedef unsigned causes_fn(const struct rack *rack, int address);

static const struct rack_unit *unit_at(const struct rack *rack, int address)
{
    return &rack->units[address - 1];
}

/* Names the most severe cause, and the first module to have it. */
static enum verdict judge_causes(const struct situation *situation, causes_fn *causes_of,
                                 struct evidence *evidence)
{
    enum cause worst = CAUSE_COUNT;

    for (int address = 1; address <= situation->settings->units.count; address++) {
        enum cause cause = causes_first(causes_of(&situation->pack->rack, address));

        if (cause < worst) {
            worst = cause;
            evidence->unit = address;
            evidence->position = (int)cause + 1;
        }
    }
    return worst != CAUSE_COUNT ? VERDICT_PRESENT : VERDICT_CLEAR;
}

/* Unlike the other alarms, a fire alarm stays while the module is silent. */
static unsigned fire(const struct rack *rack, int address)
{
    return unit_at(rack, address)->protections & BIT(CAUSE_FIRE);
}

enum verdict judge_unit_fire(const struct situation *situation, struct evidence *evidence)
{
    return judge_causes(situation, fire, evidence);
}

static unsigned warnings(const struct rack *rack, int address)
{
    const struct rack_unit *unit = unit_at(rack, address);

    return (unit->invalid_readings & BIT(CAUSE_SILENT)) != 0 ? 0 : unit->warnings;
}

enum verdict judge_unit_warning(const struct situation *situation, struct evidence *evidence)
{
    return judge_causes(situation, warnings, evidence);
}

static unsigned protections(const struct rack *rack, int address)
{
    const struct rack_unit *unit = unit_at(rack, address);

    if (unit->invalid_readings & BIT(CAUSE_SILENT))
        return 0;
    return unit->protections | (unit->open != 0 ? BIT(CAUSE_OPEN_SWITCH) : 0);
}

enum verdict judge_unit_protection(const struct situation *situation, struct evidence *evidence)
{
    return judge_causes(situation, protections, evidence);
}

static unsigned causes_of_leaving_out(const struct rack *rack, int address)
{
    unsigned causes = unit_at(rack, address)->invalid_readings;

    if (!(rack->left_out & BIT(address)))
        return 0;
    return causes != 0 ? causes : BIT(CAUSE_OPEN_SWITCH);
}

enum verdict judge_unit_left_out(const struct situation *situation, struct evidence *evidence)
{
    evidence->value = __builtin_popcount(situation->summary->units);
    evidence->threshold = situation->settings->units.count;
    return judge_causes(situation, causes_of_leaving_out, evidence);
}

/* Why the rack cannot flow that way on account of this module. */
static unsigned causes_of_stop(const struct situation *situation, int address,
                               enum direction direction)
{
    const struct rack_unit *unit = unit_at(&situation->pack->rack, address);
    double own_a = rack_unit_limit_a(situation->pack, address, direction);

    if (situation->summary->own_limit_a[direction] > 0 ||
        !(situation->summary->units & BIT(address)))
        return unit->stop_causes[direction];

    return unit->stop_causes[direction] | causes_against(unit->protections, BIT(direction)) |
           ((unit->open & BIT(direction)) != 0 ? BIT(CAUSE_OPEN_SWITCH) : 0) |
           (own_a == 0 ? BIT(CAUSE_ZERO_LIMIT) : 0);
}

static enum verdict judge_stop(const struct situation *situation, enum direction direction,
                               struct evidence *evidence)
{
    for (int address = 1; address <= situation->settings->units.count; address++) {
        enum cause cause = causes_first(causes_of_stop(situation, address, direction));

        if (cause != CAUSE_COUNT) {
            evidence->unit = address;
            evidence->position = (int)cause + 1;
            return VERDICT_PRESENT;
        }
    }
    return VERDICT_CLEAR;
}

enum verdict judge_unit_stops_charging(const struct situation *situation, struct evidence *evidence)
{
    return judge_stop(situation, DIRECTION_CHARGE, evidence);
}

enum verdict judge_unit_stops_discharging(const struct situation *situation,
                                          struct evidence *evidence)
{
    return judge_stop(situation, DIRECTION_DISCHARGE, evidence);
}

enum verdict judge_unit_idle(const struct situation *situation, struct evidence *evidence)
{
    for (int address = 1; address <= situation->settings->units.count; address++) {
        if ((situation->summary->units & BIT(address)) &&
            unit_at(&situation->pack->rack, address)->is_idle) {
            evidence->unit = address;
            return VERDICT_PRESENT;
        }
    }
    return VERDICT_CLEAR;
}

enum verdict judge_unit_charge_voltage(const struct situation *situation, struct evidence *evidence)
{
    const struct settings *settings = situation->settings;

    for (int address = 1; address <= settings->units.count; address++) {
        double cell_v = rack_charge_cell_v(situation->pack, settings, address);

        if (is_below(cell_v, settings->cell.charge_v)) {
            evidence->unit = address;
            evidence->value = cell_v;
            evidence->threshold = settings->cell.charge_v;
            return VERDICT_PRESENT;
        }
    }
    return VERDICT_CLEAR;
}

/* Stand-ins */

enum verdict judge_limit_ignored(const struct situation *situation, struct evidence *evidence)
{
    if (judge_charge_not_stopped(situation, evidence) == VERDICT_PRESENT)
        return VERDICT_PRESENT;
    return judge_discharge_not_stopped(situation, evidence);
}

/* A module that has isolated itself, or has been switched off, does not lock the others. */
enum verdict judge_charge_lock(const struct situation *situation, struct evidence *evidence)
{
    return judge_lock_of_units(situation, situation->summary->units, evidence);
}

struct fault_effects rack_alarms(const struct situation *situation)
{
    const struct rack *rack = &situation->pack->rack;
    unsigned stopping = 0;
    unsigned all = 0;

    if (!any_unit_has_trait(situation->settings, TRAIT_OWN_ALARMS))
        return (struct fault_effects){0};

    for (int address = 1; address <= situation->settings->units.count; address++) {
        all |= warnings(rack, address) | protections(rack, address);
        for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
            stopping |= causes_of_stop(situation, address, direction);
    }
    return (struct fault_effects){
        .limiting_alarms = causes_alarms(stopping),
        .all_alarms = causes_alarms(stopping | all),
    };
}
