#include "bmsd/core/strings.h"

#include <math.h>

enum {
    /* Dropping a string removes the current that may have caused its fault. */
    SHORTEST_ABSENCE_MS = 60000,
    MATCHED_FOR_MS = 10000,
};

/* The situation of one string by itself. It points at `summary`, which this fills in. */
static struct situation situation_of(const struct situation *whole, int address,
                                     struct pack_summary *summary)
{
    struct situation alone = *whole;

    *summary = (struct pack_summary){0};
    pack_summarise(whole->pack, whole->settings, BIT(address), whole->now_ms, summary);
    alone.summary = summary;
    alone.is_one_string = true;
    return alone;
}

static unsigned find_offenders(enum fault_id id, const struct fault_state *state,
                               const struct situation *situation)
{
    unsigned offenders = BIT(state->evidence.unit);
    struct pack_summary summary;
    struct evidence evidence;

    /* Where the whole battery had the fault, each string has its hysteresis to get through. */
    enum verdict guilty = state->raised_ms == situation->now_ms ? VERDICT_PRESENT : VERDICT_BETWEEN;

    for (int address = 1; address <= situation->settings->units.count; address++) {
        struct situation alone = situation_of(situation, address, &summary);

        if (fault_judge(id, &alone, &evidence) >= guilty)
            offenders |= BIT(address);
    }
    return offenders & situation->summary->units;
}

static void drop(struct strings *strings, int address, enum fault_id id,
                 const struct fault_state *state, int64_t now_ms, struct event_list *events)
{
    struct dropped_string *string = &strings->states[address - 1];

    *string = (struct dropped_string){.dropped_ms = now_ms};
    string->faults.states[id] = *state;
    string->faults.states[id].evidence.unit = address;
    string->faults.states[id].is_limiting = false;
    strings->dropped |= BIT(address);
    strings->dropped_ms = now_ms;
    events_note(events, "string", address, "dropped; the other strings carry on");
}

/* A fault that every string has is the whole battery's. */
static bool drop_for(struct strings *strings, enum fault_id id, struct fault_state *state,
                     const struct situation *situation, struct event_list *events)
{
    unsigned offenders = find_offenders(id, state, situation);

    if (offenders == 0 || offenders == situation->summary->units)
        return false;

    for (int address = 1; address <= MAX_UNITS; address++) {
        if (offenders & BIT(address))
            drop(strings, address, id, state, situation->now_ms, events);
    }
    *state = (struct fault_state){0};
    return true;
}

static bool may_rejoin(struct dropped_string *string, int address,
                       const struct situation *situation, struct event_list *events)
{
    struct pack_summary summary;
    struct situation alone = situation_of(situation, address, &summary);
    double difference_v = fabs(summary.voltage_v - situation->summary->voltage_v);

    faults_judge(&string->faults, &alone, events);
    faults_sum(&string->faults, false);

    /* At half the limit, so that joining does not trip error 19. */
    stopwatch_follow(&string->matched,
                     summary.live && !string->faults.effects.blocks_closing &&
                         difference_v <= situation->settings->strings.max_difference_v / 2,
                     situation->now_ms);

    return stopwatch_reached(&string->matched, MATCHED_FOR_MS, situation->now_ms) &&
           situation->now_ms - string->dropped_ms >= SHORTEST_ABSENCE_MS;
}

struct strings_outcome strings_step(struct strings *strings, struct faults *pack_faults,
                                    const struct situation *situation, struct event_list *events)
{
    if (!situation->settings->strings.drop_faulty || !situation->summary->complete)
        return (struct strings_outcome){0};

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        struct fault_state *state = &pack_faults->states[id];
        bool is_critical = state->critical;

        if (state->active && fault_table[id].is_of_string &&
            drop_for(strings, id, state, situation, events))
            return (struct strings_outcome){true, is_critical};
    }

    for (int address = 1; address <= MAX_UNITS; address++) {
        if ((strings->dropped & BIT(address)) &&
            may_rejoin(&strings->states[address - 1], address, situation, events)) {
            strings->dropped &= ~BIT(address);
            events_note(events, "string", address,
                        "healthy and at the others' voltage, so it rejoins");
            return (struct strings_outcome){.has_changed = true};
        }
    }
    return (struct strings_outcome){0};
}
