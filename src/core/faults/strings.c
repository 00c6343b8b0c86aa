#include "bmsd/core/faults/strings.h"

#include <math.h>

enum {
    /* Dropping a string removes the current that may have caused its fault. */
    SHORTEST_DROP_MS = 60000,
    /* Each further drop doubles the time out, which keeps a contactor to 8 openings an hour. */
    MOST_DOUBLINGS = 4,
    FORGIVEN_AFTER_MS = 3600000,
    /* Strings that are dropped this shortly before everything opens have failed together. */
    TOGETHER_MS = 15000,
    MATCHED_FOR_MS = 10000,
    /* On the knee of the curve, the others' voltage passes a string's within seconds. */
    PASSING_FOR_MS = 2000,
    /* Time for strings that have just been parted to relax towards each other. */
    PART_AFTER_MS = 120000,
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

static void take_out(struct strings *strings, int address, int64_t now_ms, const char *why,
                     struct event_list *events)
{
    struct string_record *record = &strings->records[address - 1];

    if (now_ms - record->dropped_ms >= FORGIVEN_AFTER_MS)
        record->drops = 0;
    if (record->drops <= MOST_DOUBLINGS)
        record->drops++;
    record->dropped_ms = now_ms;

    strings->states[address - 1] = (struct dropped_string){.dropped_ms = now_ms};
    strings->dropped |= BIT(address);
    strings->dropped_ms = now_ms;
    events_note(events, "string", address, why);
}

/* Error 19 holds off only because opening hides a blown fuse, which needs a current to show. */
static bool shows_cut_off(const struct fault_state *state, const struct situation *situation)
{
    return situation->commanded != 0 || state->raised_ms <= situation->opened_ms;
}

static void drop(struct strings *strings, unsigned faulty, enum fault_id id,
                 struct faults *pack_faults, const struct situation *situation,
                 struct event_list *events)
{
    const struct fault_state *state = &pack_faults->states[id];
    const struct fault_state *difference = &pack_faults->states[FAULT_STRING_VOLTAGE];
    bool is_cut_off = id == FAULT_STRING_VOLTAGE && shows_cut_off(state, situation);
    bool is_apart = id == FAULT_STRING_VOLTAGE && !is_cut_off;

    for (int address = 1; address <= MAX_UNITS; address++) {
        if (!(faulty & BIT(address)))
            continue;

        take_out(strings, address, situation->now_ms, "dropped; the other strings carry on",
                 events);
        strings->states[address - 1].was_cut_off = is_cut_off;
        strings->states[address - 1].was_apart = is_apart;
        if (!is_apart)
            faults_adopt(&strings->states[address - 1].faults, id, state, address);
    }
    strings->partly_faulty.running = false;
    faults_forget(pack_faults, id);

    /* The strings that are left are compared afresh. */
    if (difference->active && !shows_cut_off(difference, situation))
        faults_forget(pack_faults, FAULT_STRING_VOLTAGE);
}

/* Rejoining */

static bool is_healthy(const struct dropped_string *string, const struct pack_summary *alone)
{
    return alone->live && !string->faults.effects.may_not_close;
}

static int64_t time_out_ms(const struct string_record *record)
{
    return (int64_t)SHORTEST_DROP_MS << (record->drops > 1 ? record->drops - 1 : 0);
}

double strings_wait_s(const struct strings *strings, int address, int64_t now_ms)
{
    int64_t ends_ms =
        strings->states[address - 1].dropped_ms + time_out_ms(&strings->records[address - 1]);

    return (strings->dropped & BIT(address)) && now_ms < ends_ms ? (double)(ends_ms - now_ms) / 1000
                                                                 : 0;
}

/* The error that a current in that direction cures. */
static enum fault_id cured_by(enum direction direction)
{
    return direction == DIRECTION_CHARGE ? FAULT_CELL_UNDER_VOLTAGE : FAULT_CELL_OVER_VOLTAGE;
}

static double flow_a(double current_a, enum direction direction)
{
    return direction == DIRECTION_CHARGE ? current_a : -current_a;
}

/*
 * The direction in which the battery's present current would cure a string's only fault, or
 * DIRECTION_COUNT. Joining such a string is an automatic retry.
 */
static enum direction find_cure(const struct dropped_string *string,
                                const struct pack_summary *alone, const struct situation *situation)
{
    const struct settings *settings = situation->settings;
    double current_a = situation->summary->current_a;
    enum direction cure = current_a > 0 ? DIRECTION_CHARGE : DIRECTION_DISCHARGE;

    if (settings->recovery.retry_s == 0 || situation->commanded == 0 || !alone->live ||
        is_healthy(string, alone) ||
        !is_above(fabs(current_a), settings_tolerated_flow_a(settings)) ||
        span_is_critical(settings, QUANTITY_CELLS, &alone->spans[QUANTITY_CELLS]))
        return DIRECTION_COUNT;

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault_state *state = &string->faults.states[id];

        if (id != cured_by(cure) && fault_table[id].opens &&
            (state->active || state->present.running))
            return DIRECTION_COUNT;
    }
    return cure;
}

/* At half the limit, so that joining does not trip error 19, or wider where the inrush is known. */
static double widest_gap_v(const struct dropped_string *string, int address,
                           const struct situation *situation)
{
    double half_v = situation->settings->strings.max_difference_v / 2;

    if (string->was_cut_off)
        return half_v;
    return fmax(half_v, strings_inrush_limit_v(situation, BIT(address), situation->summary->units));
}

static bool has_stayed_out(const struct strings *strings, int address,
                           const struct situation *situation)
{
    const struct dropped_string *string = &strings->states[address - 1];
    bool has_waited = strings_wait_s(strings, address, situation->now_ms) == 0;

    if (situation->commanded != 0 || string->is_restored || string->was_apart)
        return has_waited;
    return has_waited || strings->records[address - 1].drops == 1 ||
           situation->opened_ms - string->dropped_ms < TOGETHER_MS;
}

/* Sets `cure` as find_cure() does. */
static bool may_rejoin(struct strings *strings, int address, const struct situation *situation,
                       enum direction *cure, struct event_list *events)
{
    struct dropped_string *string = &strings->states[address - 1];
    struct pack_summary summary;
    struct situation alone = situation_of(situation, address, &summary);
    double gap_v = situation->summary->voltage_v - summary.voltage_v;

    faults_judge(&string->faults, &alone, events);
    faults_sum(&string->faults, false, (struct fault_effects){0});
    *cure = find_cure(string, &summary, situation);

    /* A string that needs a cure waits until the inrush too would flow the way that cures it. */
    bool needs_cure = *cure != DIRECTION_COUNT;
    bool is_fit = needs_cure ? flow_a(gap_v, *cure) > 0 : is_healthy(string, &summary);
    int64_t needed_ms = needs_cure ? PASSING_FOR_MS : MATCHED_FOR_MS;

    stopwatch_follow(&string->matched,
                     is_fit && situation->summary->live &&
                         fabs(gap_v) <= widest_gap_v(string, address, situation),
                     situation->now_ms);

    return stopwatch_reached(&string->matched, situation->commanded == 0 ? 0 : needed_ms,
                             situation->now_ms) &&
           has_stayed_out(strings, address, situation);
}

static bool take_one_back(struct strings *strings, unsigned recovering[DIRECTION_COUNT],
                          const struct situation *situation, struct event_list *events)
{
    for (int address = 1; address <= MAX_UNITS; address++) {
        enum direction cure = DIRECTION_COUNT;

        if (!(strings->dropped & BIT(address)) ||
            !may_rejoin(strings, address, situation, &cure, events))
            continue;

        strings->dropped &= ~BIT(address);
        if (cure != DIRECTION_COUNT)
            recovering[cure] |= BIT(address);
        events_note(events, "string", address,
                    cure != DIRECTION_COUNT
                        ? "the others have passed its voltage, so it rejoins to recover"
                        : "healthy and at the others' voltage, so it rejoins");
        return true;
    }
    return false;
}

/* A string's cells count again once they are well, or critical, or the current harms them. */
static bool goes_on_recovering(int address, enum direction cure, const struct situation *situation)
{
    struct pack_summary summary;
    struct situation alone = situation_of(situation, address, &summary);
    struct evidence evidence;
    enum verdict verdict = fault_judge(cured_by(cure), &alone, &evidence);

    return (situation->summary->units & BIT(address)) && situation->commanded != 0 &&
           verdict != VERDICT_CLEAR &&
           !span_is_critical(situation->settings, QUANTITY_CELLS, &summary.spans[QUANTITY_CELLS]) &&
           !is_below(flow_a(summary.current_a, cure),
                     -settings_tolerated_flow_a(situation->settings) / 2);
}

static bool end_one_recovery(unsigned recovering[DIRECTION_COUNT],
                             const struct situation *situation)
{
    for (enum direction cure = 0; cure < DIRECTION_COUNT; cure++) {
        for (int address = 1; address <= MAX_UNITS; address++) {
            if ((recovering[cure] & BIT(address)) &&
                !goes_on_recovering(address, cure, situation)) {
                recovering[cure] &= ~BIT(address);
                return true;
            }
        }
    }
    return false;
}

/* Dropping */

/* The healthy dropped string with the highest voltage, or 0. */
static int find_replacement(const struct strings *strings, const struct situation *situation)
{
    struct pack_summary summary;
    double highest_v = 0;
    int found = 0;

    for (int address = 1; address <= MAX_UNITS; address++) {
        const struct dropped_string *string = &strings->states[address - 1];

        if (!(strings->dropped & BIT(address)) ||
            strings_wait_s(strings, address, situation->now_ms) > 0)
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

    drop(strings, connected, id, pack_faults, situation, events);
    strings->dropped &= ~BIT(replacement);
    events_note(events, "string", replacement, "healthy, so it takes over");
    return true;
}

/* A string whose contactor has lapsed is out already, whatever the settings say. */
static bool drops_its_string(enum fault_id id, const struct settings *settings)
{
    return fault_table[id].is_of_string &&
           (settings->strings.drop_faulty || id == FAULT_STRING_LAPSED);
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
        if (!state->active || !drops_its_string(id, situation->settings) ||
            (situation->is_forced && fault_table[id].can_be_forced))
            continue;
        if (replace_all(strings, id, pack_faults, situation, events))
            return changed;

        unsigned faulty = find_faulty_strings(id, state, situation);

        if (faulty != 0 && (state->raised_ms == now_ms || is_due)) {
            drop(strings, faulty, id, pack_faults, situation, events);
            return changed;
        }
        is_partly_faulty = is_partly_faulty || faulty != 0;
    }

    stopwatch_follow(&strings->partly_faulty, is_partly_faulty, now_ms);
    return (struct strings_outcome){0};
}

/* A unit that the scan has not found has no fault of its own to be dropped for. */
static bool drop_missing(struct strings *strings, const struct situation *situation,
                         struct event_list *events)
{
    unsigned connected = situation->summary->units;
    unsigned missing = connected & ~situation->pack->roll_call.present;

    if (!situation->settings->strings.drop_faulty || missing == 0 || missing == connected)
        return false;

    take_out(strings, __builtin_ctz(missing), situation->now_ms,
             "its unit was not found; the other strings carry on", events);
    return true;
}

static bool is_kept_open_only_by_difference(const struct faults *pack_faults,
                                            const struct situation *situation)
{
    const struct fault_state *difference = &pack_faults->states[FAULT_STRING_VOLTAGE];

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (id != FAULT_STRING_VOLTAGE && pack_faults->states[id].active && fault_table[id].opens)
            return false;
    }
    return difference->active && !difference->evidence.is_reported && situation->summary->live &&
           !shows_cut_off(difference, situation) &&
           situation->now_ms - difference->raised_ms >= PART_AFTER_MS;
}

static double string_v(const struct situation *situation, int address)
{
    return pack_measurement(situation->pack, address, QUANTITY_CELLS)->trusted_sum;
}

/* Open strings never come together by themselves, so the lower go first and a charge does it. */
static bool leave_out_higher(struct strings *strings, struct faults *pack_faults,
                             const struct situation *situation, struct event_list *events)
{
    unsigned connected = situation->summary->units;
    double lowest_v = INFINITY;

    if (!is_kept_open_only_by_difference(pack_faults, situation))
        return false;

    for (int address = 1; address <= MAX_UNITS; address++) {
        if (connected & BIT(address))
            lowest_v = fmin(lowest_v, string_v(situation, address));
    }
    for (int address = 1; address <= MAX_UNITS; address++) {
        double above_v = string_v(situation, address) - lowest_v;

        if (!(connected & BIT(address)) ||
            above_v <= situation->settings->strings.max_difference_v / 2)
            continue;

        take_out(strings, address, situation->now_ms,
                 "it is above the others, and joins once they have been charged to it", events);
        strings->states[address - 1].was_apart = true;
    }
    faults_forget(pack_faults, FAULT_STRING_VOLTAGE);
    return true;
}

void strings_follow_contactors(struct strings *strings, unsigned commanded, unsigned closed,
                               const struct settings *settings, int64_t now_ms)
{
    bool is_first_order = commanded != 0 && strings->confirmed == 0;

    if (commanded == 0 ||
        stopwatch_reached(&strings->joining, seconds_to_ms(settings->units.timeout_s), now_ms))
        strings->joining.running = false;
    if (is_first_order || (commanded & closed & ~strings->confirmed))
        strings->joining = (struct stopwatch){.running = true, .started_ms = now_ms};

    strings->confirmed = commanded & (strings->confirmed | closed);
    strings->lapsed = strings->confirmed & ~closed;
}

struct strings_outcome strings_step(struct strings *strings, struct faults *pack_faults,
                                    unsigned recovering[DIRECTION_COUNT],
                                    const struct situation *situation, struct event_list *events)
{
    if (end_one_recovery(recovering, situation))
        return (struct strings_outcome){.has_changed = true};

    /* While it is connected, every unit that counts has been found, even if a scan is under way. */
    if (!situation->settings->strings.contactors ||
        (!situation->pack->roll_call.finished && situation->commanded == 0))
        return (struct strings_outcome){0};

    struct strings_outcome outcome = drop_faulty(strings, pack_faults, situation, events);

    outcome.has_changed = outcome.has_changed || drop_missing(strings, situation, events) ||
                          leave_out_higher(strings, pack_faults, situation, events) ||
                          take_one_back(strings, recovering, situation, events);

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
    KEEP(archive, FOR_BOOT, string, was_apart);
    KEEP(archive, FOR_BOOT, string, was_cut_off);
    KEEP(archive, FOR_RUN, string, is_restored);
    KEEP(archive, FOR_RUN, string, matched);
    faults_keep(GROUP(archive, "faults"), &string->faults);
    fault_effects_keep(archive, &string->faults.effects);
    if (archive_is_for_restart(archive) && archive_loads(archive, FOR_BOOT))
        string->is_restored = true;
}

static void keep_record(const struct archive *archive, struct string_record *record)
{
    if (!archive_holds(archive, record->drops != 0))
        return;

    KEEP_WITHIN(archive, FOR_BOOT, record, drops, 0, MOST_DOUBLINGS + 1);
    KEEP(archive, FOR_BOOT, record, dropped_ms);
}

void strings_keep(const struct archive *archive, struct strings *strings,
                  const struct settings *settings)
{
    unsigned all = pack_expected_units(settings);

    KEEP(archive, FOR_BOOT, strings, dropped);
    KEEP(archive, FOR_BOOT, strings, dropped_ms);
    KEEP(archive, FOR_RUN, strings, partly_faulty);
    KEEP(archive, FOR_RUN, strings, settling);
    KEEP(archive, FOR_RUN, strings, confirmed);
    KEEP(archive, FOR_RUN, strings, lapsed);
    KEEP(archive, FOR_RUN, strings, joining);

    /* Nothing would bring a string back without its contactor, or with no other to compare. */
    strings->dropped &= all;
    if (!settings->strings.contactors || strings->dropped == all)
        strings->dropped = 0;

    for (int address = 1; address <= settings->units.count; address++) {
        keep_record(ITEM(GROUP(archive, "records"), address), &strings->records[address - 1]);
        if (archive_holds(ITEM(archive, address), (strings->dropped & BIT(address)) != 0))
            keep_string(ITEM(archive, address), &strings->states[address - 1]);
    }
}
