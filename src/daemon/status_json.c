/* The daemon's state as JSON. What is unknown or stale is null, never an old or invented number. */
#include "bmsd/daemon/commands.h"
#include "bmsd/io/json_text.h"
#include "bmsd/version.h"

#include <math.h>
#include <time.h>

/* A unit's binary32 holds about seven digits; more would show only its rounding. */
static json_t *number_json(double number)
{
    const double steps_per_one = 1e5;

    return isfinite(number) ? json_real(round(number * steps_per_one) / steps_per_one + 0.0)
                            : json_null();
}

static json_t *number_if(bool is_known, double number)
{
    return number_json(is_known ? number : NAN);
}

static json_t *positive_or_null(int number)
{
    return number > 0 ? json_integer(number) : json_null();
}

static json_t *age_json(int64_t then_ms, int64_t now_ms)
{
    return number_if(then_ms != LONG_AGO_MS, fmax(0, (double)(now_ms - then_ms) / 1000));
}

static void put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new(object, key, value);
}

/* Faults */

static json_t *phrase_json(const struct fault *fault, const char *sentence,
                           const struct evidence *evidence)
{
    char text[MESSAGE_SIZE];

    fault_phrase(fault, sentence, evidence, text, sizeof text);
    return text_json(text);
}

static void put_place(json_t *object, enum evidence_place place, const struct evidence *evidence)
{
    int position = evidence->position;

    put(object, "unit", positive_or_null(evidence->unit));
    put(object, "cell", positive_or_null(place == PLACE_CELL ? position : 0));
    put(object, "sensor", positive_or_null(place == PLACE_SENSOR ? position : 0));
    put(object, "contactor",
        text_json(place == PLACE_CONTACTOR ? contactor_name((enum contactor)(position - 1))
                                           : NULL));
}

json_t *fault_json(const struct core *core, enum fault_id id)
{
    const struct fault *fault = &fault_table[id];
    const struct fault_state *state = &core->faults.states[id];
    json_t *object = json_object();

    put(object, "name", json_string(fault->name));
    put(object, "rec_error", positive_or_null(fault->rec_error));
    put(object, "opens", json_boolean(fault->opens));
    put(object, "critical", json_boolean(state->critical));
    put(object, "latched", json_boolean(state->active && fault->recovery == RECOVERS_ON_ACK));
    put(object, "age_s",
        age_json(state->active ? state->raised_ms : state->present.started_ms, core->now_ms));
    put_place(object, fault->place, &state->evidence);
    put(object, "value", number_json(state->evidence.value));
    put(object, "threshold", number_json(state->evidence.threshold));
    put(object, "release", number_json(state->evidence.release));
    put(object, "message", phrase_json(fault, fault->report, &state->evidence));
    put(object, "clears_when", phrase_json(fault, fault->clears_when, &state->evidence));
    put(object, "remedy", json_string(fault->remedy));
    return object;
}

static void put_faults(json_t *status, const struct core *core)
{
    json_t *active = json_array();
    json_t *pending = json_array();

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault_state *state = &core->faults.states[id];

        if (state->active || state->present.running || state->is_limiting)
            json_array_append_new(state->active ? active : pending, fault_json(core, id));
    }
    put(status, "faults", active);
    put(status, "pending_faults", pending);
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

static json_t *unit_json(const struct core *core, int address)
{
    const struct measurement *measurements = core->pack.units[address - 1].measurements;
    int cells = per_unit_value(&core->settings.units.cells, address);
    int sensors = measurements[QUANTITY_TEMPERATURES].count;
    json_t *unit = json_object();

    put(unit, "address", json_integer(address));
    put(unit, "stale", json_boolean(!is_fresh(core, address, QUANTITY_CELLS)));
    put(unit, "age_s", age_json(measurements[QUANTITY_CELLS].read_at_ms, core->now_ms));
    put(unit, "cells_v", values_json(core, address, QUANTITY_CELLS, cells));
    put(unit, "temperatures_c", values_json(core, address, QUANTITY_TEMPERATURES, sensors));
    put(unit, "board_temperature_c",
        number_if(is_fresh(core, address, QUANTITY_UNIT_TEMPERATURE),
                  measurements[QUANTITY_UNIT_TEMPERATURE].read[0]));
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
    return core->pack.summary.units_live == core->settings.units.count;
}

static bool all_sensors_are_live(const struct core *core)
{
    for (int address = 1; address <= core->settings.units.count; address++) {
        if (!is_fresh(core, address, QUANTITY_TEMPERATURES))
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

    put(object, "lowest_cell", located_json(cells->lowest, cells_live, "cell", "voltage_v"));
    put(object, "highest_cell", located_json(cells->highest, cells_live, "cell", "voltage_v"));
    put(object, "coldest_sensor",
        located_json(sensors->lowest, sensors_live, "sensor", "temperature_c"));
    put(object, "hottest_sensor",
        located_json(sensors->highest, sensors_live, "sensor", "temperature_c"));

    for (int address = 1; address <= core->settings.units.count; address++)
        json_array_append_new(units, unit_json(core, address));
    put(object, "units", units);
}

json_t *cells_json(const struct core *core)
{
    json_t *object = json_object();

    put(object, "min_v", number_json(core->settings.cell.min_v));
    put(object, "max_v", number_json(core->settings.cell.max_v));
    put_units(object, core);
    return object;
}

/* Decisions */

static json_t *explanation_json(const struct core *core, enum direction direction)
{
    char text[MESSAGE_SIZE];

    limit_explain(&core->limits, direction, &core->settings, &core->faults, text, sizeof text);
    return text_json(text);
}

static json_t *limits_json(const struct core *core)
{
    const struct current_limit *charge = &core->limits.currents[DIRECTION_CHARGE];
    const struct current_limit *discharge = &core->limits.currents[DIRECTION_DISCHARGE];
    json_t *limits = json_object();

    put(limits, "charge_a", number_json(charge->current_a));
    put(limits, "discharge_a", number_json(discharge->current_a));
    put(limits, "charge_v", number_json(core->limits.charge_v));
    put(limits, "discharge_v", number_json(core->limits.discharge_v));
    put(limits, "charge_reason", json_string(limit_reason_name(charge)));
    put(limits, "discharge_reason", json_string(limit_reason_name(discharge)));
    put(limits, "charge_explanation", explanation_json(core, DIRECTION_CHARGE));
    put(limits, "discharge_explanation", explanation_json(core, DIRECTION_DISCHARGE));
    return limits;
}

static json_t *contactors_json(const struct core *core)
{
    struct feedback feedback = core->inputs.feedback;
    json_t *contactors = json_object();

    for (enum contactor role = 0; role < CONTACTOR_COUNT; role++) {
        bool is_known = (feedback.known & BIT(role)) != 0;

        if (core->settings.outputs.lines[role] == NOT_WIRED)
            continue;
        put(contactors, contactor_name(role),
            json_pack("{s:b, s:o}", "commanded", (core->interlock.commanded & BIT(role)) != 0,
                      "measured",
                      is_known ? json_boolean(feedback.closed & BIT(role)) : json_null()));
    }
    return contactors;
}

/* Devices */

static json_t *unit_bus_json(const struct unit_bus *bus)
{
    json_t *object = json_object();

    put(object, "device", text_json(bus->settings->units.device));
    put(object, "trouble", text_json(port_trouble(&bus->port)));
    put(object, "replies", json_integer((json_int_t)bus->poller.replies));
    put(object, "timeouts", json_integer((json_int_t)bus->poller.timeouts));
    return object;
}

static json_t *inverter_json(const struct inverter_link *link, int64_t now_ms)
{
    if (link->bus == NULL)
        return json_null();

    json_t *object = json_object();

    put(object, "protocol", json_string(link->schedule.protocol->name));
    put(object, "interface", text_json(link->bus->settings->interface));
    put(object, "trouble", text_json(can_bus_trouble(link->bus)));
    put(object, "heard_age_s", age_json(link->heard_ms, now_ms));
    put(object, "frames_sent", json_integer((json_int_t)link->bus->sent));
    put(object, "frames_dropped", json_integer((json_int_t)link->bus->dropped));
    return object;
}

static json_t *outputs_json(const struct outputs *outputs)
{
    const struct choice *drivers = setting_find("outputs.driver")->choices;
    json_t *object = json_object();

    put(object, "driver", json_string(choice_name(drivers, outputs->settings->outputs.driver)));
    put(object, "trouble", text_json(outputs->operations->trouble(outputs)));
    return object;
}

json_t *reload_json(const struct reload *reload)
{
    return json_pack("{s:i, s:b, s:o}", "attempts", reload->attempts, "running",
                     reload->phase != RELOAD_IDLE, "error",
                     text_json(reload->error[0] != '\0' ? reload->error : NULL));
}

json_t *status_json(const struct daemon *daemon)
{
    const struct core *core = &daemon->core;
    const struct pack_summary *pack = &core->pack.summary;
    json_t *status = json_object();

    put(status, "version", json_string(BMSD_VERSION));
    put(status, "state", json_string(machine_state(&core->machine)->name));
    put(status, "state_age_s", age_json(core->machine.entered_ms, core->now_ms));
    put(status, "connected", json_boolean(interlock_is_connected(&core->interlock)));
    put(status, "stale", json_boolean(!pack->live));
    put(status, "soc_percent", number_if(pack->complete, soc_percent(&core->soc)));
    put(status, "voltage_v", number_if(all_cells_are_live(core), pack->voltage_v));
    put(status, "current_a", number_if(pack->current_live, pack->current_a));
    put(status, "charged_wh", number_json(core->soc.count.charged_wh));
    put(status, "discharged_wh", number_json(core->soc.count.discharged_wh));
    put(status, "limits", limits_json(core));
    put(status, "contactors", contactors_json(core));
    put(status, "precharge", json_string("timed"));
    put(status, "balancing", json_string("not controlled"));
    put_faults(status, core);
    put_units(status, core);
    put(status, "unit_bus", unit_bus_json(&daemon->units));
    put(status, "inverter", inverter_json(&daemon->inverter, core->now_ms));
    put(status, "outputs", outputs_json(&daemon->outputs));
    put(status, "real_time", json_boolean(daemon->is_real_time));
    put(status, "locked_memory", json_boolean(daemon->has_locked_memory));
    put(status, "reload", reload_json(&daemon->reload));
    return status;
}

/* Events */

static json_t *time_json(int64_t wall_ms)
{
    time_t seconds = (time_t)(wall_ms / 1000);
    char text[NAME_SIZE] = "";
    struct tm utc = {0};

    gmtime_r(&seconds, &utc);
    strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", &utc);
    text_append(text, sizeof text, ".%03dZ", (int)(wall_ms % 1000));
    return json_string(text);
}

json_t *events_json(const struct event_log *log)
{
    json_t *events = json_array();

    for (size_t index = 0; index < event_log_length(log); index++) {
        const struct logged_event *event = event_log_at(log, index);
        json_t *object = json_object();

        put(object, "sequence", json_integer((json_int_t)event->sequence));
        put(object, "time", time_json(event->wall_ms));
        put(object, "kind", json_string(event->fields.kind));
        put(object, "name", text_json(event->fields.name));
        put(object, "rec_error", positive_or_null(event->fields.rec_error));
        put(object, "message", text_json(event->text));
        json_array_append_new(events, object);
    }
    return json_pack("{s:o}", "events", events);
}
