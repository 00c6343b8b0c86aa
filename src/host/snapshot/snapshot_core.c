/* The core's part of the snapshot. Times are those of the boot clock, which an exec leaves alone.
 */
#include "bmsd/host/snapshot/snapshot.h"

#include "bmsd/host/api/soc_json.h"

static void keep_located(struct archive archive, const char *name, struct located *located)
{
    struct archive group = archive_group(archive, name);

    keep_number(group, "value", &located->value);
    keep_int(group, "unit", &located->unit);
    keep_int(group, "position", &located->position);
}

static void keep_measurement(struct archive archive, struct measurement *measurement)
{
    keep_int64(archive, "read_at_ms", &measurement->read_at_ms);
    keep_int(archive, "count", &measurement->count);
    keep_int(archive, "trusted_count", &measurement->trusted_count);

    keep_numbers(archive, "read", measurement->read,
                 (size_t)clamp(measurement->count, 0, MAX_CELLS_PER_UNIT));
    keep_numbers(archive, "trusted", measurement->trusted,
                 (size_t)clamp(measurement->trusted_count, 0, MAX_CELLS_PER_UNIT));
    keep_number(archive, "trusted_sum", &measurement->trusted_sum);

    keep_located(archive, "implausible", &measurement->implausible);
    keep_located(archive, "lowest", &measurement->span.lowest);
    keep_located(archive, "highest", &measurement->span.highest);
    keep_located(archive, "previous_lowest", &measurement->previous_span.lowest);
    keep_located(archive, "previous_highest", &measurement->previous_span.highest);
}

static void keep_resistance(struct archive archive, struct resistance_meter *meter)
{
    keep_numbers(archive, "ohm", meter->ohm, MAX_CELLS_PER_UNIT);
    keep_number(archive, "current_a", &meter->current_a);
}

static void keep_freezing(struct archive archive, struct freezing *freezing)
{
    keep_number(archive, "current_at_change_a", &freezing->current_at_change_a);
    keep_stopwatch(archive, "current_stepped", &freezing->current_stepped);
    keep_number(archive, "passed_share", &freezing->passed_share);
    keep_flag(archive, "frozen", &freezing->is_frozen);
}

static void keep_unit(struct archive archive, struct unit *unit)
{
    static const char *const names[QUANTITY_COUNT] = {
        [QUANTITY_CELLS] = "cells",
        [QUANTITY_CURRENT] = "current",
        [QUANTITY_TEMPERATURES] = "temperatures",
        [QUANTITY_UNIT_TEMPERATURE] = "unit_temperature",
        [QUANTITY_ERROR] = "error",
        [QUANTITY_OWN_ALARMS] = "own_alarms",
        [QUANTITY_OWN_LIMITS] = "own_limits",
        [QUANTITY_OWN_COUNTS] = "own_counts",
    };

    for (int quantity = 0; quantity < QUANTITY_COUNT; quantity++)
        keep_measurement(archive_group(archive, names[quantity]), &unit->measurements[quantity]);

    keep_resistance(archive_group(archive, "resistance"), &unit->resistance);
    keep_located(archive, "lowest_open_circuit", &unit->open_circuit.lowest);
    keep_located(archive, "highest_open_circuit", &unit->open_circuit.highest);
    keep_int(archive, "sensors_seen", &unit->sensors_seen);
    keep_freezing(archive, &unit->freezing);
}

static void keep_pack(struct archive archive, struct pack *pack, int unit_count)
{
    keep_set(archive, "present", &pack->roll_call.present);
    keep_flag(archive, "scan_finished", &pack->roll_call.finished);
    keep_int64(archive, "present_since_ms", &pack->present_since_ms);
    keep_int64(archive, "powered_ms", &pack->powered_ms);
    keep_int64(archive, "anything_changed_ms", &pack->anything_changed_ms);
    keep_flag(archive, "complete", &pack->summary.complete);
    keep_number(archive, "mean_temperature_c", &pack->summary.mean_temperature_c);

    for (int address = 1; address <= unit_count; address++)
        keep_unit(archive_item(archive_group(archive, "units"), address),
                  &pack->units[address - 1]);
}

static void keep_soc(struct archive archive, struct soc_counter *soc)
{
    keep_numbers(archive, "soc", soc->count.soc, MAX_UNITS);
    keep_number(archive, "cycles", &soc->count.cycles);
    keep_number(archive, "wear_cycles", &soc->count.wear_cycles);
    keep_number(archive, "since_full_s", &soc->count.since_full_s);
    keep_number(archive, "charged_wh", &soc->count.charged_wh);
    keep_number(archive, "discharged_wh", &soc->count.discharged_wh);
    keep_int64(archive, "since_ms", &soc->since_ms);
    keep_numbers(archive, "currents_a", soc->currents_a, MAX_UNITS);
    keep_number(archive, "voltage_v", &soc->voltage_v);
}

static void keep_fault(struct archive archive, struct fault_state *state)
{
    keep_flag(archive, "active", &state->active);
    keep_flag(archive, "critical", &state->critical);
    keep_flag(archive, "is_limiting", &state->is_limiting);
    keep_stopwatch(archive, "present", &state->present);
    keep_int64(archive, "raised_ms", &state->raised_ms);
    keep_int(archive, "unit", &state->evidence.unit);
    keep_int(archive, "position", &state->evidence.position);
    keep_number(archive, "value", &state->evidence.value);
    keep_number(archive, "threshold", &state->evidence.threshold);
    keep_number(archive, "release", &state->evidence.release);
    keep_flag(archive, "is_reported", &state->evidence.is_reported);
}

/* Only the faults that are doing something are saved, so any unknown one matters. */
static bool keep_faults(struct archive archive, struct faults *faults, struct problem *problem)
{
    const char *name = NULL;
    json_t *fields = NULL;

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        struct fault_state *state = &faults->states[id];

        if (archive.is_loading || state->active || state->is_limiting || state->present.running)
            keep_fault(archive_group(archive, fault_table[id].name), state);
    }

    json_object_foreach(archive.object, name, fields) {
        if (fault_find(name) == FAULT_COUNT)
            return problem_set(problem, "this release does not know the fault %s", name);
    }
    return true;
}

static void keep_brake(struct archive archive, struct charge_brake *brake)
{
    keep_stopwatch(archive, "ignored", &brake->ignored);
    keep_flag(archive, "is_applied", &brake->is_applied);
    keep_number(archive, "limit_v", &brake->limit_v);
    keep_int64(archive, "stepped_ms", &brake->stepped_ms);
}

static void keep_forcing(struct archive archive, struct forcing *forcing)
{
    forcing->phase = (enum forcing_phase)keep_phase(archive, (int)forcing->phase, FORCING_CLOSED);
    keep_flag(archive, "is_automatic", &forcing->is_automatic);
    keep_int64(archive, "ends_ms", &forcing->ends_ms);
    keep_int64(archive, "ended_ms", &forcing->ended_ms);
}

static void keep_limits(struct archive archive, struct core *core)
{
    keep_brake(archive_group(archive, "brake"), &core->brake);
    keep_flag(archive, "is_derated", &core->limits.is_derated);
    keep_number(archive, "allowed_charge_a", &core->limits.currents[DIRECTION_CHARGE].unreduced_a);
    keep_number(archive, "allowed_discharge_a",
                &core->limits.currents[DIRECTION_DISCHARGE].unreduced_a);
    keep_charge_control(archive, core);
    keep_set(archive, "forbidden", &core->faults.effects.zero_limits);
    keep_int64(archive, "offered_ms", &core->offered_ms);
}

static void keep_panel(struct archive archive, struct core *core)
{
    keep_flag(archive, "is_switched_off", &core->panel.is_switched_off);
    keep_flag(archive, "is_silenced", &core->panel.is_silenced);
    keep_int(archive, "error_code", &core->panel.error.code);
    keep_flag(archive, "relay1_triggered", &core->tasks[TASK_RELAY1].is_triggered);
    keep_flag(archive, "opto1_triggered", &core->tasks[TASK_OPTO1].is_triggered);
    keep_stopwatch(archive, "units_enabled", &core->units_enabled);
}

static bool keep_strings(struct archive archive, struct strings *strings, struct problem *problem)
{
    keep_set(archive, "dropped", &strings->dropped);
    keep_int64(archive, "dropped_ms", &strings->dropped_ms);

    for (int address = 1; address <= MAX_UNITS; address++) {
        if (!(strings->dropped & BIT(address)))
            continue;

        struct dropped_string *string = &strings->states[address - 1];
        struct archive item = archive_item(archive, address);

        keep_int64(item, "dropped_ms", &string->dropped_ms);
        if (!keep_faults(archive_group(item, "faults"), &string->faults, problem))
            return false;
    }
    return true;
}

/* Format 1 holds some flags as 0.0 and 1.0. */
static void keep_flag_as_number(struct archive archive, const char *name, bool *flag)
{
    double number = *flag ? 1 : 0;

    keep_number(archive, name, &number);
    *flag = number > 0;
}

static void keep_housekeeping(struct archive archive, struct housekeeping *housekeeping)
{
    const double most_restarts = 1e15;
    double restarts = (double)housekeeping->restarts;

    keep_number(archive, "restarts", &restarts);
    housekeeping->restarts = (int64_t)clamp(restarts, 0, most_restarts);
    keep_number(archive, "clock_offset_s", &housekeeping->clock_offset_s);
    keep_flag_as_number(archive, "clears_log", &housekeeping->clears_log);
    keep_flag_as_number(archive, "soc_is_set", &housekeeping->soc_is_set);
}

bool keep_core(struct archive archive, struct core *core, struct problem *problem)
{
    keep_pack(archive_group(archive, "pack"), &core->pack, core->settings.units.count);
    keep_soc(archive_group(archive, "soc"), &core->soc);
    keep_flag_as_number(archive_group(archive, "learning"), "held_low", &core->soc.count.held_low);
    keep_learning(archive_group(archive, "learning"), core);
    keep_forcing(archive_group(archive, "forcing"), &core->forcing);
    keep_limits(archive_group(archive, "limits"), core);
    keep_panel(archive_group(archive, "panel"), core);

    keep_housekeeping(archive, &core->housekeeping);
    keep_flag(archive, "state_damaged", &core->state_damaged);
    keep_flag(archive, "latches_lost", &core->latches_lost);

    return keep_faults(archive_group(archive, "faults"), &core->faults, problem) &&
           keep_strings(archive_group(archive, "strings"), &core->strings, problem) &&
           keep_switching(archive, core, problem);
}
