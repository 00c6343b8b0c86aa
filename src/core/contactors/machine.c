#include "bmsd/core/contactors/machine.h"

#include <string.h>

const struct machine_table *const machine_tables[MACHINE_COUNT] = {
    [MACHINE_REC] = &rec_machine,
    [MACHINE_48V] = &prohelion_48v_machine,
    [MACHINE_GEN1] = &prohelion_gen1_machine,
    [MACHINE_GEN2] = &prohelion_gen2_machine,
};

void machine_init(struct machine *machine, enum machine_id id, int64_t now_ms)
{
    *machine = (struct machine){.id = id, .entered_ms = now_ms};
}

const struct machine_state *machine_state(const struct machine *machine)
{
    return &machine_tables[machine->id]->states[machine->state];
}

bool machine_set_state(struct machine *machine, const char *name)
{
    const struct machine_table *table = machine_tables[machine->id];

    for (size_t state = 0; state < table->state_count; state++) {
        if (strcmp(table->states[state].name, name) == 0) {
            machine->state = (int)state;
            return true;
        }
    }
    return false;
}

static void note_entry(struct machine *machine, const char *reason, int64_t now_ms,
                       struct event_list *events)
{
    machine->entered_ms = now_ms;
    events_add(events, &(struct event){.kind = EVENT_STATE_CHANGED,
                                       .state = machine_state(machine)->name,
                                       .reason = reason});
}

void machine_enter(struct machine *machine, const char *name, const char *reason, int64_t now_ms,
                   struct event_list *events)
{
    if (strcmp(machine_state(machine)->name, name) != 0 && machine_set_state(machine, name))
        note_entry(machine, reason, now_ms, events);
}

static bool matches(const struct transition *transition, const struct machine *machine,
                    unsigned signals, int64_t now_ms)
{
    return (transition->from & BIT(machine->state)) != 0 &&
           (signals & transition->with) == transition->with &&
           (signals & transition->without) == 0 &&
           now_ms - machine->entered_ms >= transition->after_ms;
}

bool machine_advance(struct machine *machine, unsigned signals, int64_t now_ms,
                     struct event_list *events)
{
    const struct machine_table *table = machine_tables[machine->id];

    for (size_t row = 0; row < table->transition_count; row++) {
        const struct transition *transition = &table->transitions[row];

        if (!matches(transition, machine, signals, now_ms))
            continue;

        machine->state = transition->to;
        note_entry(machine, transition->reason, now_ms, events);
        return true;
    }
    return false;
}

const char *signal_name(unsigned signal)
{
    static const struct choice names[] = {
        {"enabled", SIGNAL_ENABLED, NULL},
        {"switched_off", SIGNAL_SWITCHED_OFF, NULL},
        {"scanned", SIGNAL_SCANNED, NULL},
        {"fault", SIGNAL_FAULT, NULL},
        {"may_precharge", SIGNAL_MAY_PRECHARGE, NULL},
        {"precharged", SIGNAL_PRECHARGED, NULL},
        {"settled", SIGNAL_SETTLED, NULL},
        {"lacks_discharge", SIGNAL_LACKS_DISCHARGE, NULL},
        {"poles_open", SIGNAL_POLES_OPEN, NULL},
        {"all_open", SIGNAL_ALL_OPEN, NULL},
        {"pack_enable", SIGNAL_PACK_ENABLE, NULL},
        {"over_volt", SIGNAL_OVER_VOLT, NULL},
        {"under_volt", SIGNAL_UNDER_VOLT, NULL},
        {"critical", SIGNAL_CRITICAL, NULL},
        {"precharge_fail", SIGNAL_PRECHARGE_FAIL, NULL},
        {"key_off", SIGNAL_KEY_OFF, NULL},
        {"key_start", SIGNAL_KEY_START, NULL},
        {"fuel_door", SIGNAL_FUEL_DOOR, NULL},
        {"key_kept", SIGNAL_KEY_KEPT, NULL},
        {"command_idle", SIGNAL_COMMAND_IDLE, NULL},
        {"command_connect", SIGNAL_COMMAND_CONNECT, NULL},
        {"command_enable", SIGNAL_COMMAND_ENABLE, NULL},
        {"command_charge_init", SIGNAL_COMMAND_CHARGE_INIT, NULL},
        {"command_charge_enable", SIGNAL_COMMAND_CHARGE_ENABLE, NULL},
        {"evse", SIGNAL_EVSE, NULL},
        {"external", SIGNAL_EXTERNAL, NULL},
        {"controller_ready", SIGNAL_CONTROLLER_READY, NULL},
        {"controller_close", SIGNAL_CONTROLLER_CLOSE, NULL},
        {"controller_finished", SIGNAL_CONTROLLER_FINISHED, NULL},
        {"controller_error", SIGNAL_CONTROLLER_ERROR, NULL},
        {"controller_emergency", SIGNAL_CONTROLLER_EMERGENCY, NULL},
        {0},
    };

    return choice_name(names, (int)signal);
}

void machine_deadlines(const struct machine *machine, struct wake *wake)
{
    const struct machine_table *table = machine_tables[machine->id];

    for (size_t row = 0; row < table->transition_count; row++) {
        if (table->transitions[row].from & BIT(machine->state))
            wake_at(wake, machine->entered_ms + table->transitions[row].after_ms);
    }
}

struct names machine_state_names(const struct machine *machine)
{
    const struct machine_table *table = machine_tables[machine->id];

    return NAMES_IN(table->states, table->state_count, .name);
}

void machine_keep(const struct archive *archive, struct machine *machine)
{
    DERIVE(archive, machine->id);
    keep_enum(GROUP(archive, "state"), FOR_RUN, (unsigned *)&machine->state,
              machine_state_names(machine));
    KEEP(archive, FOR_RUN, machine, entered_ms);
}
