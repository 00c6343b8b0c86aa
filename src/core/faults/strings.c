#include "bmsd/core/faults/strings.h"

#include <math.h>

enum {
    /* Dropping a string removes the current that may have caused its fault. */
    SHORTEST_DROP_MS = 60000,
    MATCHED_FOR_MS = 10000,
    /* Time for a fault that has only just opened everything to pass by itself. */
    REPLACE_AFTER_MS = 10000,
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

/* The connected strings that, each by itself, get at least that verdict. */
static unsigned strings_with(enum fault_id id, enum verdict least,
                             const struct situation *situation)
{
    struct pack_summary summary;
    struct evidence evidence;
    unsigned found = 0;

    for (int address = 1; address <= situation->settings->units.count; address++) {
        struct situation alone = situation_of(situation, address, &summary);

        if (fault_judge(id, &alone, &evidence) >= least)
            found |= BIT(address);
    }
    return found & situation->summary->units;
}

/* The strings to drop for an active fault. None where it is the whole battery's. */
static unsigned find_faulty_strings(enum fault_id id, const struct fault_state *state,
                                    const struct situation *situation)
{
    unsigned connected = situation->summary->units;
    unsigned faulty = strings_with(id, VERDICT_PRESENT, situation);

    if (state->present.running)
        faulty |= BIT(state->evidence.unit) & connected;

    /* If every string had the fault, none is dropped while another is still in its hysteresis. */
    if (state->raised_ms != situation->now_ms &&
        (strings_with(id, VERDICT_BETWEEN, situation) & ~faulty))
        return 0;
    return faulty != connected ? faulty : 0;
}

static void drop(struct strings *strings, unsigned faulty, enum fault_id id,
                 struct faults *pack_faults, int64_t now_ms, struct event_list *events)
{
    for (int address = 1; address <= MAX_UNITS; address++) {
        struct dropped_string *string = &strings->states[address - 1];

        if (!(faulty & BIT(address)))
            continue;

        *string = (struct dropped_string){.dropped_ms = now_ms};
        faults_adopt(&string->faults, id, &pack_faults->states[id], address);
        events_note(events, "string", address, "dropped; the other strings carry on");
    }
    strings->dropped |= faulty;
    strings->dropped_ms = now_ms;
    strings->partly_faulty.running = false;
    faults_forget(pack_faults, id);
}

static bool is_healthy(const struct dropped_string *string, const struct pack_summary *alone)
{
    return alone->live && !string->faults.effects.may_not_close;
}

static bool may_rejoin(struct dropped_string *string, int address,
                       const struct situation *situation, struct event_list *events)
{
    struct pack_summary summary;
    struct situation alone = situation_of(situation, address, &summary);
    double difference_v = fabs(summary.voltage_v - situation->summary->voltage_v);

    faults_judge(&string->faults, &alone, events);
    faults_sum(&string->faults, false, (struct fault_effects){0});

    /* At half the limit, so that joining does not trip error 19. */
    stopwatch_follow(&string->matched,
                     is_healthy(string, &summary) && situation->summary->live &&
                         difference_v <= situation->settings->strings.max_difference_v / 2,
                     situation->now_ms);

    bool has_waited = situation->now_ms - string->dropped_ms >= SHORTEST_DROP_MS;

    if (situation->commanded == 0)
        return string->matched.running && (has_waited || !string->is_restored);
    return stopwatch_reached(&string->matched, MATCHED_FOR_MS, situation->now_ms) && has_waited;
}

static bool take_one_back(struct strings *strings, const struct situation *situation,
                          struct event_list *events)
{
    for (int address = 1; address <= MAX_UNITS; address++) {
        if ((strings->dropped & BIT(address)) &&
            may_rejoin(&strings->states[address - 1], address, situation, events)) {
            strings->dropped &= ~BIT(address);
            events_note(events, "string", address,
                        "healthy and at the others' voltage, so it rejoins");
            return true;
        }
    }
    return false;
}

/* The healthy dropped string with the highest voltage, or 0. */
static int find_replacement(const struct strings *strings, const struct situation *situation)
{
    struct pack_summary summary;
    double highest_v = 0;
    int found = 0;

    for (int address = 1; address <= MAX_UNITS; address++) {
        const struct dropped_string *string = &strings->states[address - 1];

        if (!(strings->dropped & BIT(address)) ||
            situation->now_ms - string->dropped_ms < SHORTEST_DROP_MS)
            continue;

        situation_of(situation, address, &summary);
        if (is_healthy(string, &summary) && summary.voltage_v > highest_v) {
            highest_v = summary.voltage_v;
            found = address;
        }
    }
    return found;
}

/* With everything open for a fault that all the connected strings have, a healthy one takes over.
 */
static bool replace_all(struct strings *strings, enum fault_id id, struct faults *pack_faults,
                        const struct situation *situation, struct event_list *events)
{
    unsigned connected = situation->summary->units;

    if (situation->commanded != 0 ||
        situation->now_ms - pack_faults->states[id].raised_ms < REPLACE_AFTER_MS ||
        strings_with(id, VERDICT_BETWEEN, situation) != connected)
        return false;

    int replacement = find_replacement(strings, situation);

    if (replacement == 0)
        return false;

    drop(strings, connected, id, pack_faults, situation->now_ms, events);
    strings->dropped &= ~BIT(replacement);
    events_note(events, "string", replacement, "healthy, so it takes over");
    return true;
}

static struct strings_outcome drop_faulty(struct strings *strings, struct faults *pack_faults,
                                          const struct situation *situation,
                                          struct event_list *events)
{
    int64_t now_ms = situation->now_ms;
    bool is_due = stopwatch_reached(&strings->partly_faulty,
                                    seconds_to_ms(situation->settings->units.timeout_s), now_ms);
    bool is_partly_faulty = false;

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault_state *state = &pack_faults->states[id];
        struct strings_outcome changed = {true, state->critical};

        /* A forced connection is there to cure the string that has the fault. */
        if (!state->active || !fault_table[id].is_of_string ||
            (situation->is_forced && fault_table[id].can_be_forced))
            continue;
        if (replace_all(strings, id, pack_faults, situation, events))
            return changed;

        unsigned faulty = find_faulty_strings(id, state, situation);

        if (faulty != 0 && (state->raised_ms == now_ms || is_due)) {
            drop(strings, faulty, id, pack_faults, now_ms, events);
            return changed;
        }
        is_partly_faulty = is_partly_faulty || faulty != 0;
    }

    stopwatch_follow(&strings->partly_faulty, is_partly_faulty, now_ms);
    return (struct strings_outcome){0};
}

struct strings_outcome strings_step(struct strings *strings, struct faults *pack_faults,
                                    const struct situation *situation, struct event_list *events)
{
    if (!situation->settings->strings.drop_faulty || !situation->pack->roll_call.finished)
        return (struct strings_outcome){0};

    struct strings_outcome outcome = drop_faulty(strings, pack_faults, situation, events);

    if (!outcome.has_changed)
        outcome.has_changed = take_one_back(strings, situation, events);

    /* These effects are still those of the step before. */
    if (pack_faults->effects.opens)
        strings->settling = (struct stopwatch){.running = true, .started_ms = situation->now_ms};
    return outcome;
}

bool strings_are_settling(const struct strings *strings, const struct situation *situation)
{
    return strings->dropped != 0 && situation->commanded == 0 && strings->settling.running &&
           !stopwatch_reached(&strings->settling,
                              seconds_to_ms(situation->settings->units.timeout_s),
                              situation->now_ms);
}

void strings_deadlines(const struct strings *strings, const struct settings *settings,
                       struct wake *wake)
{
    wake_after(wake, &strings->partly_faulty, seconds_to_ms(settings->units.timeout_s));

    for (int address = 1; address <= settings->units.count; address++) {
        if (strings->dropped & BIT(address))
            faults_deadlines(&strings->states[address - 1].faults, settings, wake);
    }
}

static void keep_string(const struct archive *archive, struct dropped_string *string)
{
    KEEP(archive, FOR_BOOT, string, dropped_ms);
    KEEP(archive, FOR_RUN, string, is_restored);
    KEEP(archive, FOR_RUN, string, matched);
    faults_keep(GROUP(archive, "faults"), &string->faults);
    fault_effects_keep(archive, &string->faults.effects);
    if (archive_is_for_restart(archive) && archive_loads(archive, FOR_BOOT))
        string->is_restored = true;
}

void strings_keep(const struct archive *archive, struct strings *strings,
                  const struct settings *settings)
{
    unsigned all = pack_expected_units(settings);

    KEEP(archive, FOR_BOOT, strings, dropped);
    KEEP(archive, FOR_BOOT, strings, dropped_ms);
    KEEP(archive, FOR_RUN, strings, partly_faulty);
    KEEP(archive, FOR_RUN, strings, settling);

    /* Nothing would bring a string back without that setting, or with no other to compare. */
    strings->dropped &= all;
    if (!settings->strings.drop_faulty || strings->dropped == all)
        strings->dropped = 0;

    for (int address = 1; address <= settings->units.count; address++) {
        if (archive_holds(ITEM(archive, address), (strings->dropped & BIT(address)) != 0))
            keep_string(ITEM(archive, address), &strings->states[address - 1]);
    }
}
