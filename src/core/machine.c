#include "bmsd/core/machine.h"

#include <string.h>

static const struct machine_table *const tables[] = {
    [MACHINE_REC] = &rec_machine,
};

void machine_init(struct machine *machine, enum machine_id id, int64_t now_ms)
{
    *machine = (struct machine){.id = id, .entered_ms = now_ms};
}

const struct machine_state *machine_state(const struct machine *machine)
{
    return &tables[machine->id]->states[machine->state];
}

bool machine_set_state(struct machine *machine, const char *name)
{
    const struct machine_table *table = tables[machine->id];

    for (size_t state = 0; state < table->state_count; state++) {
        if (strcmp(table->states[state].name, name) == 0) {
            machine->state = (int)state;
            return true;
        }
    }
    return false;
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
    const struct machine_table *table = tables[machine->id];

    for (size_t row = 0; row < table->transition_count; row++) {
        const struct transition *transition = &table->transitions[row];

        if (!matches(transition, machine, signals, now_ms))
            continue;

        machine->state = transition->to;
        machine->entered_ms = now_ms;
        events_add(events, &(struct event){.kind = EVENT_STATE_CHANGED,
                                           .state = machine_state(machine)->name,
                                           .reason = transition->reason});
        return true;
    }
    return false;
}
