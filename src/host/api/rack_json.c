/* What the units with alarms of their own say of themselves, as JSON. */
#include "bmsd/core/settings/unit_makes.h"
#include "bmsd/host/api/commands.h"
#include "bmsd/io/json_text.h"

static json_t *causes_json(unsigned causes)
{
    json_t *names = json_array();

    for (int cause = 0; cause < CAUSE_COUNT; cause++) {
        if (causes & BIT(cause))
            json_array_append_new(names, json_string(cause_table[cause].name));
    }
    return names;
}

static json_t *own_json(const struct core *core, int address)
{
    const struct rack_unit *unit = &core->pack.rack.units[address - 1];
    const double *limits = pack_measurement(&core->pack, address, QUANTITY_OWN_LIMITS)->read;
    const double *counts = pack_measurement(&core->pack, address, QUANTITY_OWN_COUNTS)->read;

    if (unit->invalid_readings & BIT(CAUSE_SILENT))
        return json_null();

    json_t *own = json_object();

    json_put(own, "soc_percent", number_json(counts[OWN_SOC_PERCENT]));
    json_put(own, "soh_percent", number_json(counts[OWN_SOH_PERCENT]));
    json_put(own, "cycles", number_json(counts[OWN_CYCLES]));
    json_put(own, "capacity_ah", number_json(counts[OWN_CAPACITY_AH]));
    json_put(own, "charge_a", number_json(limits[OWN_CHARGE_A]));
    json_put(own, "discharge_a", number_json(limits[OWN_DISCHARGE_A]));
    json_put(own, "charge_cell_v", number_json(limits[OWN_CHARGE_CELL_V]));
    json_put(own, "charge_switch", json_boolean(!(unit->open & BIT(DIRECTION_CHARGE))));
    json_put(own, "discharge_switch", json_boolean(!(unit->open & BIT(DIRECTION_DISCHARGE))));
    json_put(own, "warnings", causes_json(unit->warnings));
    json_put(own, "protections", causes_json(unit->protections));
    return own;
}

json_t *module_json(const struct core *core, int address)
{
    const struct rack *rack = &core->pack.rack;

    if (!unit_has_trait(&core->settings, address, TRAIT_OWN_ALARMS))
        return json_null();

    json_t *module = json_object();

    json_put(module, "address", json_integer(unit_wire_address(&core->settings, address)));
    json_put(module, "left_out", json_boolean(rack->left_out & BIT(address)));
    json_put(module, "idle", json_boolean(rack->units[address - 1].is_idle));
    json_put(module, "doubts", causes_json(rack->units[address - 1].invalid_readings));
    json_put(module, "own", own_json(core, address));
    return module;
}
