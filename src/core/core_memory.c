/* Carries the fields that are declared ON_CARD to and from the record of the stored state. */
#include "bmsd/core/core.h"

void core_restore(struct core *core, const struct core_memory *memory, enum memory_health health)
{
    core->state_damaged = core->state_damaged || health == MEMORY_DAMAGED || health == MEMORY_LOST;
    core->latches_lost = health == MEMORY_LOST;
    faults_announce_restored(&core->faults, &core->events);
    if (health == MEMORY_NONE || health == MEMORY_LOST)
        return;

    soc_restore(&core->soc, &core->settings, &memory->count, &memory->model);
    cell_watch_restore(&core->watch, &core->settings, &memory->cells);
    core->housekeeping = memory->housekeeping;
    core->housekeeping.restarts++;
    core->housekeeping.clears_log = false;
    interlock_set_failed_precharges(&core->interlock, memory->failed_precharges);
    discharging_restore(&core->discharging, memory->is_empty);
    controls_restore(&core->controls, &core->settings, memory->is_held_open);

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (memory->latched[id])
            faults_restore(&core->faults, id, &memory->evidence[id], core->now_ms, &core->events);
    }
}

void core_note_lost_setting(struct core *core)
{
    core->state_damaged = true;
}

static bool is_empty(const struct core *core)
{
    return core->discharging.phase == DISCHARGE_EMPTY;
}

static bool is_held_open(const struct core *core)
{
    return core->controls.goal == GOAL_DISCONNECT;
}

bool core_has_latches_of(const struct core *core, const struct core_memory *memory)
{
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (memory->latched[id] != fault_is_latched(id, &core->faults.states[id]))
            return false;
    }
    return memory->failed_precharges == core->interlock.failed_precharges &&
           memory->is_empty == is_empty(core) && memory->is_held_open == is_held_open(core);
}

struct core_memory core_remember(const struct core *core)
{
    struct core_memory memory = {
        .count = core->soc.count,
        .model = soc_remember(&core->soc),
        .cells = core->watch.history,
        .housekeeping = core->housekeeping,
        .failed_precharges = core->interlock.failed_precharges,
        .is_empty = is_empty(core),
        .is_held_open = is_held_open(core),
    };

    /* Strings that are added later start where the first is. */
    for (int index = settings_strings(&core->settings); index < MAX_UNITS; index++)
        memory.count.soc[index] = memory.count.soc[0];

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        memory.latched[id] = fault_is_latched(id, &core->faults.states[id]);
        memory.evidence[id] = core->faults.states[id].evidence;
    }
    return memory;
}
