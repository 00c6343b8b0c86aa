/* The core's state as JSON. What is unknown or stale is null, never an old or invented number. */
#include "bmsd/host/api/commands.h"
#include "bmsd/host/api/soc_json.h"
#include "bmsd/io/json_text.h"

/* Faults */

static void put_place(json_t *object, enum evidence_place place, const struct evidence *evidence)
{
    int position = evidence->position;

    json_put(object, "unit", positive_or_null(evidence->unit));
    json_put(object, "cell", positive_or_null(place == PLACE_CELL ? position : 0));
    json_put(object, "sensor", positive_or_null(place == PLACE_SENSOR ? position : 0));
    json_put(object, "contactor",
             text_json(place == PLACE_CONTACTOR ? contactor_name((enum contactor)(position - 1))
                                                : NULL));
}

/* `is_of_dropped_string`: it opens that string alone. */
static json_t *fault_json(const struct core *core, enum fault_id id,
                          const struct fault_state *state, bool is_of_dropped_string)
{
    bool is_one_way = fault_table[id].can_be_forced && settings_block_one_way(&core->settings);
    const struct fault *fault = &fault_table[id];
    const struct evidence *evidence = &state->evidence;
    json_t *object = json_object();
    char text[MESSAGE_SIZE];

    json_put(object, "name", json_string(fault->name));
    json_put(object, "rec_error", positive_or_null(fault->rec_error));
    json_put(object, "opens", json_boolean(fault->opens && !is_of_dropped_string && !is_one_way));
    json_put(object, "critical", json_boolean(state->critical));
    json_put(object, "latched", json_boolean(fault_is_latched(id, state)));
    json_put(object, "reported_by_unit", json_boolean(evidence->is_reported));
    json_put(object, "age_s",
             age_json(state->active ? state->raised_ms : state->present.started_ms, core->now_ms));

    put_place(object, fault->place, evidence);
    json_put(object, "value", number_if(!evidence->is_reported, evidence->value));
    json_put(object, "threshold", number_json(evidence->threshold));
    json_put(object, "release", number_json(evidence->release));

    fault_report(id, evidence, text, sizeof text);
    json_put(object, "message", text_json(text));
    fault_clears_when(id, evidence, text, sizeof text);
    json_put(object, "clears_when", text_json(text));
    json_put(
        object, "clears_in_s",
        json_real((double)fault_remaining_ms(id, state, &core->settings, core->now_ms) / 1000));
    json_put(object, "remedy", json_string(fault->remedy));
    return object;
}

static void append_active(json_t *list, const struct core *core, const struct faults *faults,
                          bool is_of_dropped_string)
{
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (faults->states[id].active)
            json_array_append_new(list,
                                  fault_json(core, id, &faults->states[id], is_of_dropped_string));
    }
}

json_t *active_faults_json(const struct core *core)
{
    json_t *list = json_array();

    append_active(list, core, &core->faults, false);
    for (int address = 1; address <= MAX_UNITS; address++) {
        if (core->strings.dropped & BIT(address))
            append_active(list, core, &core->strings.states[address - 1].faults, true);
    }
    return list;
}

static json_t *pending_faults_json(const struct core *core)
{
    json_t *list = json_array();

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault_state *state = &core->faults.states[id];

        if (!state->active && (state->present.running || state->is_limiting))
            json_array_append_new(list, fault_json(core, id, state, false));
    }
    return list;
}

/* Units */

static bool is_fresh(const struct core *core, int address, enum quantity quantity)
{
    return pack_is_fresh(&core->pack, &core->settings, address, quantity, core->now_ms);
}

static json_t *values_json(const struct core *core, int address, enum quantity quantity, int count)
{
    const struct measurement *measurement = pack_measurement(&core->pack, address, quantity);
    bool is_known = is_fresh(core, address, quantity);
    json_t *values = json_array();

    for (int index = 0; index < count && index < MAX_CELLS_PER_UNIT; index++)
        json_array_append_new(
            values, number_if(is_known && index < measurement->count, measurement->read[index]));
    return values;
}

static void put_cell_details(json_t *unit, const struct core *core, int address)
{
    const double *resistances_ohm = core->pack.units[address - 1].resistance.ohm;
    json_t *resistances = json_array();
    json_t *balancing = json_array();

    for (int index = 0; index < per_unit_value(&core->settings.units.cells, address); index++) {
        json_array_append_new(resistances,
                              number_if(resistances_ohm[index] > 0, resistances_ohm[index]));
        if (core->balancing.cells[address - 1] & BIT(index))
            json_array_append_new(balancing, json_integer(index + 1));
    }
    json_put(unit, "resistances_ohm", resistances);
    json_put(unit, "resistance_ratios", resistance_ratios_json(core, address));
    json_put(unit, "balancing_cells", balancing);
}

/* In series these belong to the whole battery, and are null here. */
static void put_string(json_t *unit, const struct core *core, int address)
{
    bool is_string = core->settings.battery.topology == TOPOLOGY_PARALLEL;
    bool is_closed = (core_strings_commanded(core) & BIT(address)) != 0;

    json_put(unit, "voltage_v",
             number_if(is_fresh(core, address, QUANTITY_CELLS),
                       pack_measurement(&core->pack, address, QUANTITY_CELLS)->trusted_sum));
    json_put(unit, "current_a",
             number_if(is_string,
                       pack_live_current_a(&core->pack, &core->settings, address, core->now_ms)));
    json_put(unit, "soc_percent", number_if(is_string, 100 * core->soc.count.soc[address - 1]));
    json_put(unit, "dropped", json_boolean(core->strings.dropped & BIT(address)));
    json_put(unit, "rejoin_wait_s",
             number_if(is_string, strings_wait_s(&core->strings, address, core->now_ms)));
    json_put(unit, "contactor",
             core->settings.strings.contactors ? json_boolean(is_closed) : json_null());
}

static json_t *unit_json(const struct core *core, int address)
{
    const struct measurement *measurements = core->pack.units[address - 1].measurements;
    int cells = per_unit_value(&core->settings.units.cells, address);
    int sensors = measurements[QUANTITY_TEMPERATURES].count;
    json_t *unit = json_object();

    json_put(unit, "address", json_integer(address));
    json_put(unit, "stale", json_boolean(!is_fresh(core, address, QUANTITY_CELLS)));
    json_put(unit, "age_s", age_json(measurements[QUANTITY_CELLS].read_at_ms, core->now_ms));
    json_put(unit, "cells_v", values_json(core, address, QUANTITY_CELLS, cells));
    json_put(unit, "temperatures_c", values_json(core, address, QUANTITY_TEMPERATURES, sensors));
    json_put(unit, "board_temperature_c",
             number_if(is_fresh(core, address, QUANTITY_UNIT_TEMPERATURE),
                       measurements[QUANTITY_UNIT_TEMPERATURE].read[0]));
    put_cell_details(unit, core, address);
    put_string(unit, core, address);
    json_put(unit, "module", module_json(core, address));
    return unit;
}

static json_t *located_json(struct located located, bool is_known, const char *position_key,
                            const char *value_key)
{
    if (!is_known || located.unit == 0)
        return json_null();
    return json_pack("{s:i, s:i, s:o}", "unit", located.unit, position_key, located.position,
                     value_key, number_json(located.value));
}

static bool all_cells_are_live(const struct core *core)
{
    return core->pack.summary.units_live == __builtin_popcount(core->pack.summary.units);
}

static bool all_sensors_are_live(const struct core *core)
{
    for (int address = 1; address <= core->settings.units.count; address++) {
        if ((core->pack.summary.units & BIT(address)) &&
            !is_fresh(core, address, QUANTITY_TEMPERATURES))
            return false;
    }
    return all_cells_are_live(core);
}

static void put_units(json_t *object, const struct core *core)
{
    const struct span *cells = &core->pack.summary.spans[QUANTITY_CELLS];
    const struct span *sensors = &core->pack.summary.spans[QUANTITY_TEMPERATURES];
    bool cells_live = all_cells_are_live(core);
    bool sensors_live = all_sensors_are_live(core);
    json_t *units = json_array();

    json_put(object, "lowest_cell", located_json(cells->lowest, cells_live, "cell", "voltage_v"));
    json_put(object, "highest_cell", located_json(cells->highest, cells_live, "cell", "voltage_v"));
    json_put(object, "coldest_sensor",
             located_json(sensors->lowest, sensors_live, "sensor", "temperature_c"));
    json_put(object, "hottest_sensor",
             located_json(sensors->highest, sensors_live, "sensor", "temperature_c"));

    for (int address = 1; address <= core->settings.units.count; address++)
        json_array_append_new(units, unit_json(core, address));
    json_put(object, "units", units);
}

json_t *cells_json(const struct core *core)
{
    json_t *object = json_object();

    json_put(object, "min_v", number_json(core->settings.cell.min_v));
    json_put(object, "max_v", number_json(core->settings.cell.max_v));
    put_units(object, core);
    return object;
}

/* Decisions */

/* With no words, both fields are null. */
static void put_words(json_t *limits, const char *limit_name, const struct limit_words *words)
{
    char key[NAME_SIZE];

    text_format(key, sizeof key, "%s_explanation", limit_name);
    json_put(limits, key, text_json(words != NULL ? words->cause : NULL));
    text_format(key, sizeof key, "%s_clears_when", limit_name);
    json_put(limits, key, text_json(words != NULL ? words->clears_when : NULL));
}

static void put_explanations(json_t *limits, const struct core *core)
{
    struct limit_inputs inputs = core_limit_inputs(core);
    struct limit_words words;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        limit_explain(&core->limits, direction, &inputs, &words);
        put_words(limits, direction == DIRECTION_CHARGE ? "charge" : "discharge", &words);
    }

    /* Stale cells may not be quoted, and a fault then explains the currents. */
    bool is_lowered =
        all_cells_are_live(core) && limit_explain_voltage(&core->limits, &inputs, &words);

    put_words(limits, "charge_v", is_lowered ? &words : NULL);
}

static json_t *limits_json(const struct core *core)
{
    const struct current_limit *charge = &core->limits.currents[DIRECTION_CHARGE];
    const struct current_limit *discharge = &core->limits.currents[DIRECTION_DISCHARGE];
    json_t *limits = json_object();

    json_put(limits, "charge_a", number_json(charge->current_a));
    json_put(limits, "discharge_a", number_json(discharge->current_a));
    json_put(limits, "charge_v", number_json(core->limits.charge_v));
    json_put(limits, "discharge_v", number_json(core->limits.discharge_v));
    json_put(limits, "charge_reason", json_string(limit_reason_name(charge)));
    json_put(limits, "discharge_reason", json_string(limit_reason_name(discharge)));
    put_explanations(limits, core);
    return limits;
}

static json_t *contactors_json(const struct core *core)
{
    struct feedback feedback = core_feedback(core);
    json_t *contactors = json_object();

    for (enum contactor role = 0; role < CONTACTOR_COUNT; role++) {
        bool is_known = (feedback.known & BIT(role)) != 0;

        if (core->settings.outputs.lines[role] == NOT_WIRED)
            continue;
        json_put(contactors, contactor_name(role),
                 json_pack("{s:b, s:o}", "commanded", (core->interlock.commanded & BIT(role)) != 0,
                           "measured",
                           is_known ? json_boolean(feedback.closed & BIT(role)) : json_null()));
    }
    return contactors;
}

static void put_account(json_t *status, const struct core *core)
{
    const struct charge_count *count = &core->soc.count;

    json_put(status, "soh_percent", number_json(soc_health_percent(&core->soc, &core->settings)));
    json_put(status, "cycles", json_integer((json_int_t)count->cycles));
    json_put(status, "charged_wh", number_json(count->charged_wh));
    json_put(status, "discharged_wh", number_json(count->discharged_wh));
    json_put(status, "since_full_s", number_json(count->since_full_s));
    json_put(status, "full_charge_due", json_boolean(soc_wants_full_charge(&core->soc)));
    json_put(status, "restarts", json_integer(core->housekeeping.restarts));
}

static const char *balancing_name(const struct core *core)
{
    if (!core->settings.units.control)
        return "not controlled";
    return balancing_is_active(&core->balancing) ? "on" : "off";
}

void put_core(json_t *status, const struct core *core)
{
    const struct pack_summary *pack = &core->pack.summary;

    json_put(status, "state", json_string(machine_state(&core->machine)->name));
    json_put(status, "state_age_s", age_json(core->machine.entered_ms, core->now_ms));
    json_put(status, "connected", json_boolean(interlock_is_connected(&core->interlock)));
    json_put(status, "can_disconnect", json_boolean(settings_can_disconnect(&core->settings)));
    json_put(status, "forced", json_boolean(forcing_is_on(&core->forcing)));
    json_put(status, "stale", json_boolean(!pack->live));
    json_put(status, "soc_percent", number_if(pack->complete, soc_percent(&core->soc)));
    json_put(status, "voltage_v", number_if(all_cells_are_live(core), pack->voltage_v));
    json_put(status, "current_a", number_if(pack->current_live, pack->current_a));
    put_soc_model(status, core);
    put_account(status, core);

    json_put(status, "limits", limits_json(core));
    json_put(status, "charge_phase", json_string(charge_phase_name(core->charging.phase)));
    json_put(status, "discharge_phase", json_string(discharge_phase_name(core->discharging.phase)));
    json_put(status, "contactors", contactors_json(core));
    json_put(status, "string_contactors", json_boolean(core->settings.strings.contactors));
    json_put(status, "balancing", json_string(balancing_name(core)));
    json_put(status, "relay1", json_boolean(core->outputs & BIT(OUTPUT_RELAY1)));
    json_put(status, "opto1", json_boolean(core->outputs & BIT(OUTPUT_OPTO1)));

    json_put(status, "faults", active_faults_json(core));
    json_put(status, "pending_faults", pending_faults_json(core));
    put_units(status, core);
}
