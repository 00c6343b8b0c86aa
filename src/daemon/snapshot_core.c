/* The core's part of the snapshot. Times are those of the boot clock, which an exec leaves alone.
 */
#include "bmsd/daemon/snapshot.h"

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

static void keep_unit(struct archive archive, struct unit *unit)
{
    static const char *const names[QUANTITY_COUNT] = {
        [QUANTITY_CELLS] = "cells",
        [QUANTITY_CURRENT] = "current",
        [QUANTITY_TEMPERATURES] = "temperatures",
        [QUANTITY_UNIT_TEMPERATURE] = "unit_temperature",
    };

    for (int quantity = 0; quantity < QUANTITY_COUNT; quantity++)
        keep_measurement(archive_group(archive, names[quantity]), &unit->measurements[quantity]);

    keep_int(archive, "sensors_seen", &unit->sensors_seen);
    keep_number(archive, "current_at_change_a", &unit->current_at_change_a);
    keep_stopwatch(archive, "current_stepped", &unit->current_stepped);
    keep_flag(archive, "frozen", &unit->frozen);
}

static void keep_pack(struct archive archive, struct pack *pack, int unit_count)
{
    keep_set(archive, "present", &pack->roll_call.present);
    keep_flag(archive, "scan_finished", &pack->roll_call.finished);
    keep_int64(archive, "present_since_ms", &pack->present_since_ms);
    keep_int64(archive, "anything_changed_ms", &pack->anything_changed_ms);
    keep_flag(archive, "complete", &pack->summary.complete);
    keep_number(archive, "mean_temperature_c", &pack->summary.mean_temperature_c);

    for (int address = 1; address <= unit_count; address++)
        keep_unit(archive_item(archive_group(archive, "units"), address),
                  &pack->units[address - 1]);
}

static void keep_soc(struct archive archive, struct soc_counter *soc)
{
    keep_number(archive, "soc", &soc->count.soc);
    keep_number(archive, "charged_wh", &soc->count.charged_wh);
    keep_number(archive, "discharged_wh", &soc->count.discharged_wh);
    keep_int64(archive, "since_ms", &soc->since_ms);
    keep_number(archive, "current_a", &soc->current_a);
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

static bool keep_machine(struct archive archive, struct machine *machine, struct problem *problem)
{
    char name[NAME_SIZE];

    text_format(name, sizeof name, "%s", machine_state(machine)->name);
    keep_text(archive, "state", name, sizeof name);
    keep_int64(archive, "entered_ms", &machine->entered_ms);

    return machine_set_state(machine, name) ||
           problem_set(problem, "this release does not know the state %s", name);
}

static void keep_interlock(struct archive archive, struct interlock *interlock)
{
    keep_set(archive, "commanded", &interlock->commanded);
    keep_int(archive, "failed_precharges", &interlock->failed_precharges);
    keep_stopwatch(archive, "resistor_on", &interlock->resistor_on);
    keep_stopwatch(archive, "precharging", &interlock->precharging);
    keep_stopwatch(archive, "connected", &interlock->connected);
    keep_stopwatch(archive, "draining", &interlock->draining);
    keep_int64(archive, "resistor_off_ms", &interlock->resistor_off_ms);
    keep_int64(archive, "opened_ms", &interlock->opened_ms);
}

static void keep_brake(struct archive archive, struct charge_brake *brake)
{
    keep_stopwatch(archive, "ignored", &brake->ignored);
    keep_flag(archive, "is_applied", &brake->is_applied);
    keep_number(archive, "limit_v", &brake->limit_v);
    keep_int64(archive, "stepped_ms", &brake->stepped_ms);
}

bool keep_core(struct archive archive, struct core *core, struct problem *problem)
{
    keep_pack(archive_group(archive, "pack"), &core->pack, core->settings.units.count);
    keep_soc(archive_group(archive, "soc"), &core->soc);
    keep_interlock(archive_group(archive, "interlock"), &core->interlock);
    keep_brake(archive_group(archive, "brake"), &core->brake);
    keep_set(archive, "forbidden", &core->faults.effects.forbidden);
    keep_int64(archive, "offered_ms", &core->offered_ms);
    keep_flag(archive, "state_damaged", &core->state_damaged);
    keep_flag(archive, "latches_lost", &core->latches_lost);

    return keep_faults(archive_group(archive, "faults"), &core->faults, problem) &&
           keep_machine(archive_group(archive, "machine"), &core->machine, problem);
}
