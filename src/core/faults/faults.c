#include "bmsd/core/faults/faults.h"

#include "bmsd/core/faults/conditions.h"
#include "bmsd/core/faults/events.h"
#include "bmsd/core/readings/causes.h"

#include <math.h>

enum {
    /* A unit has already waited for the error's own delay. This one guards against a bad reply. */
    REPORT_DELAY_MS = 2500,

    /* After a start, every unit that answers has been asked for its error by then. */
    REPORT_AWAITED_MS = 30000,
};

static void announce(const struct faults *faults, enum fault_id id, enum event_kind kind,
                     struct event_list *events)
{
    events_add(events,
               &(struct event){.kind = kind, .fault = id, .evidence = faults->states[id].evidence});
}

static void release(struct faults *faults, enum fault_id id, struct event_list *events)
{
    faults->states[id].active = false;
    faults->states[id].critical = false;
    announce(faults, id, EVENT_FAULT_CLEARED, events);
}

bool fault_latches(const struct fault *fault)
{
    return fault->recovery == RECOVERS_ON_ACK || fault->recovery == RECOVERS_ON_WAKING;
}

bool fault_is_latched(enum fault_id id, const struct fault_state *state)
{
    return state->active && fault_latches(&fault_table[id]);
}

static int64_t delay_ms(const struct fault *fault, const struct fault_state *state,
                        const struct settings *settings)
{
    if (state->evidence.is_reported)
        return REPORT_DELAY_MS;
    if (fault->delay_ms == FEEDBACK_DELAY)
        return seconds_to_ms(settings_feedback_delay_s(settings));
    return fault->delay_ms;
}

/* Whether that quantity of one of the units has not been read since, and is not yet stale. */
static bool is_awaited(const struct situation *situation, unsigned units, enum quantity quantity,
                       int64_t since_ms)
{
    for (int address = 1; address <= situation->settings->units.count; address++) {
        if ((units & BIT(address)) &&
            pack_measurement(situation->pack, address, quantity)->read_at_ms <= since_ms &&
            pack_is_fresh(situation->pack, situation->settings, address, quantity,
                          situation->now_ms))
            return true;
    }
    return false;
}

/* On a slow bus one reading can stand for longer than a delay, and one must not stop the loads. */
static bool rests_on_one_reading(const struct fault *fault, const struct fault_state *state,
                                 const struct situation *situation)
{
    bool stops_loads = fault->opens || (fault->forbids & BIT(DIRECTION_DISCHARGE)) != 0;
    int64_t since_ms = state->present.started_ms;

    if (fault->curve != NULL)
        return is_awaited(situation, situation->summary->shunts, QUANTITY_CURRENT, since_ms);
    if (!stops_loads || state->evidence.is_reported ||
        (fault->place != PLACE_CELL && fault->place != PLACE_SENSOR))
        return false;
    return is_awaited(situation, BIT(state->evidence.unit),
                      fault->place == PLACE_CELL ? QUANTITY_CELLS : QUANTITY_TEMPERATURES,
                      since_ms);
}

static bool is_due(const struct fault *fault, const struct fault_state *state,
                   const struct situation *situation)
{
    if (fault->trips_at_start && situation->pack->has_first_reading && !state->evidence.is_reported)
        return state->present.running;
    if (!state->present.running || rests_on_one_reading(fault, state, situation))
        return false;
    if (fault->curve != NULL)
        return overload_is_used_up(&state->overload);
    return stopwatch_reached(&state->present, delay_ms(fault, state, situation->settings),
                             situation->now_ms);
}

/* How long a fault stays active at least. */
static int64_t hold_ms(const struct fault *fault, const struct settings *settings)
{
    switch (fault->recovery) {
    case RECOVERS_AFTER_HOLD_OFF:
        return seconds_to_ms(settings->opening.wait_s + settings->opening.hold_off_s);
    case RECOVERS_AFTER_RECONNECT:
        return seconds_to_ms(settings->opening.reconnect_s);
    case RECOVERS_ON_ACK:
    case RECOVERS_ON_WAKING:
        return FAR_AHEAD_MS;
    case RECOVERS_WHEN_CLEAR:
        break;
    }
    return 0;
}

int64_t fault_remaining_ms(enum fault_id id, const struct fault_state *state,
                           const struct settings *settings, int64_t now_ms)
{
    if (!state->active || fault_latches(&fault_table[id]))
        return 0;

    int64_t remaining_ms = state->raised_ms + hold_ms(&fault_table[id], settings) - now_ms;

    return remaining_ms > 0 ? remaining_ms : 0;
}

enum verdict fault_judge(enum fault_id id, const struct situation *situation,
                         struct evidence *evidence)
{
    const struct evidence blank = {.value = NAN, .threshold = NAN, .release = NAN};
    const struct fault *fault = &fault_table[id];
    struct evidence reported = blank;

    *evidence = blank;
    if (situation->is_one_string && !fault->is_of_string)
        return VERDICT_CLEAR;
    if (!fault_applies(id, situation->settings))
        return VERDICT_CLEAR;

    enum verdict verdict = fault->judge != NULL ? fault->judge(situation, evidence) : VERDICT_CLEAR;

    if (verdict >= VERDICT_PRESENT || !fault->takes_reports ||
        !unit_reports(situation, fault->rec_error, &reported))
        return verdict;

    *evidence = reported;
    return VERDICT_PRESENT;
}

/* Whether the readings that could clear a restored fault have come. */
static bool can_be_judged(const struct fault_state *state, const struct situation *situation)
{
    const struct evidence *evidence = &state->evidence;
    const struct pack *pack = situation->pack;
    bool awaits_report =
        evidence->is_reported && evidence->unit != 0 &&
        pack_measurement(pack, evidence->unit, QUANTITY_ERROR)->read_at_ms == LONG_AGO_MS &&
        situation->now_ms - pack->powered_ms < REPORT_AWAITED_MS;

    return situation->summary->complete && !awaits_report;
}

static void judge(enum fault_id id, struct fault_state *state, const struct situation *situation)
{
    struct evidence evidence;

    state->verdict = fault_judge(id, situation, &evidence);
    state->is_restored = state->is_restored && !can_be_judged(state, situation);
    if (state->is_restored && state->verdict == VERDICT_CLEAR) {
        state->verdict = VERDICT_BETWEEN;
        evidence.value = NAN;
    }
    stopwatch_follow(&state->present, state->verdict >= VERDICT_PRESENT, situation->now_ms);

    /* The evidence follows the value within the hysteresis, and is kept while that is unknown. */
    if (state->present.running || (state->verdict == VERDICT_BETWEEN && !isnan(evidence.value)))
        state->evidence = evidence;
}

/*
 * The limit stays at zero until the fault is clear. Cutting the current brings the value back
 * inside the threshold, so the limit would otherwise go on and off.
 */
static void follow_limiting(struct faults *faults, enum fault_id id, struct event_list *events)
{
    struct fault_state *state = &faults->states[id];

    if (state->verdict == VERDICT_CLEAR) {
        state->is_limiting = false;
    } else if (state->present.running && fault_table[id].forbids_at_once != 0 &&
               !state->is_limiting) {
        state->is_limiting = true;
        announce(faults, id, EVENT_LIMIT_CUT, events);
    }
}

static void count_overload(const struct fault *fault, struct fault_state *state,
                           const struct situation *situation)
{
    struct overload_curve curve = fault->curve(situation);

    if (state->active)
        overload_restart(&state->overload);
    overload_step(&state->overload, &curve, state->present.running && !state->active,
                  situation->now_ms);
}

static void step_one(struct faults *faults, enum fault_id id, const struct situation *situation,
                     struct event_list *events)
{
    const struct fault *fault = &fault_table[id];
    struct fault_state *state = &faults->states[id];
    int64_t now_ms = situation->now_ms;

    judge(id, state, situation);
    if (!situation->is_one_string)
        follow_limiting(faults, id, events);
    if (!situation->is_one_string && fault->curve != NULL)
        count_overload(fault, state, situation);

    if (!state->active)
        state->raised_ms = now_ms;

    if (state->verdict == VERDICT_CRITICAL && !state->critical) {
        state->active = true;
        state->critical = true;
        announce(faults, id, EVENT_FAULT_CRITICAL, events);
    } else if (!state->active) {
        state->active = is_due(fault, state, situation);
        if (state->active)
            announce(faults, id, EVENT_FAULT_RAISED, events);
    } else if (state->verdict == VERDICT_CLEAR &&
               now_ms - state->raised_ms >= hold_ms(fault, situation->settings)) {
        release(faults, id, events);
    }
}

static void zero_the_limits(struct fault_effects *effects, enum fault_id id, unsigned directions)
{
    for (int direction = 0; direction < DIRECTION_COUNT; direction++) {
        if (directions & ~effects->zero_limits & BIT(direction))
            effects->zero_limit_cause[direction] = id;
    }
    effects->zero_limits |= directions;
}

static void add_active(struct fault_effects *effects, enum fault_id id, bool critical,
                       bool stays_closed)
{
    const struct fault *fault = &fault_table[id];

    zero_the_limits(effects, id, fault->forbids);
    effects->switches_to_open |= fault->forbids;
    effects->fails_precharge = effects->fails_precharge || fault->fails_precharge;
    effects->all_alarms |= fault->alarms;
    if (fault->rec_error != 0)
        effects->rec_errors |= REC_ERROR(fault->rec_error);
    if (fault->forbids != 0)
        effects->limiting_alarms |= fault->alarms;

    if (fault->opens && !stays_closed) {
        effects->opening_alarms |= fault->alarms;
        effects->may_not_close = true;
        effects->opens = true;
        if (critical || fault->opens_at_once)
            effects->opens_at_once = true;
    }
}

static void add_pending(struct fault_effects *effects, enum fault_id id,
                        const struct fault_state *state)
{
    const struct fault *fault = &fault_table[id];

    if (state->is_limiting)
        zero_the_limits(effects, id, fault->forbids_at_once);

    /* A contactor that is still moving does not prevent closing: the interlock waits for it. */
    if (state->present.running && fault->opens && fault->delay_ms != FEEDBACK_DELAY)
        effects->may_not_close = true;
}

void faults_judge(struct faults *faults, const struct situation *situation,
                  struct event_list *events)
{
    for (enum fault_id id = 0; id < FAULT_COUNT; id++)
        step_one(faults, id, situation, events);
}

void faults_sum(struct faults *faults, bool stays_closed, struct fault_effects others)
{
    faults->effects = others;

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault_state *state = &faults->states[id];

        if (state->active)
            add_active(&faults->effects, id, state->critical,
                       stays_closed && fault_table[id].can_be_forced &&
                           state->verdict != VERDICT_CRITICAL);
        else
            add_pending(&faults->effects, id, state);
    }
}

/* First one that opens, then one with a number, then one that will outlast the others. */
static int weight_of(const struct fault *fault)
{
    return 1 + (fault->opens ? 4 : 0) + (fault->rec_error != 0 ? 2 : 0) +
           (fault_latches(fault) ? 1 : 0);
}

enum fault_id faults_worst(const struct faults *faults)
{
    enum fault_id worst = FAULT_COUNT;
    int weight = 0;

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (faults->states[id].active && weight_of(&fault_table[id]) > weight) {
            worst = id;
            weight = weight_of(&fault_table[id]);
        }
    }
    return worst;
}

void faults_wake(struct faults *faults, struct event_list *events)
{
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (fault_table[id].recovery == RECOVERS_ON_WAKING && faults->states[id].active) {
            release(faults, id, events);
            faults->states[id].present.running = false;
        }
    }
}

void faults_acknowledge(struct faults *faults, struct event_list *events)
{
    faults_wake(faults, events);

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault_state *state = &faults->states[id];
        enum recovery recovery = fault_table[id].recovery;

        if ((recovery == RECOVERS_ON_ACK || recovery == RECOVERS_AFTER_HOLD_OFF) && state->active &&
            state->verdict == VERDICT_CLEAR)
            release(faults, id, events);
    }
}

void faults_restore(struct faults *faults, enum fault_id id, const struct evidence *evidence,
                    int64_t now_ms, struct event_list *events)
{
    faults->states[id] = (struct fault_state){
        .active = true,
        .verdict = VERDICT_BETWEEN,
        .raised_ms = now_ms,
        .evidence = *evidence,
    };
    announce(faults, id, EVENT_FAULT_RESTORED, events);
}

void faults_announce_restored(const struct faults *faults, struct event_list *events)
{
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (faults->states[id].is_restored && faults->states[id].active)
            events_note(events, fault_table[id].name, 0,
                        "it was active before the restart, and stands until readings clear it");
    }
}

void faults_adopt(struct faults *faults, enum fault_id id, const struct fault_state *state,
                  int unit)
{
    faults->states[id] = *state;
    faults->states[id].evidence.unit = unit;
    faults->states[id].is_limiting = false;
}

void faults_forget(struct faults *faults, enum fault_id id)
{
    faults->states[id] = (struct fault_state){0};
}

void faults_deadlines(const struct faults *faults, const struct settings *settings,
                      struct wake *wake)
{
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault_state *state = &faults->states[id];

        if (state->active)
            wake_at(wake, state->raised_ms + hold_ms(&fault_table[id], settings));
        else if (fault_table[id].curve != NULL)
            overload_deadlines(&state->overload, wake);
        else if (state->present.running)
            wake_after(wake, &state->present, delay_ms(&fault_table[id], state, settings));
    }
}

/* A fault that only warns is raised again after a restart, if its cause is still there. */
static enum lifetime lifetime_of(const struct fault *fault)
{
    if (fault_latches(fault))
        return ON_CARD;
    return fault->opens || fault->forbids != 0 ? FOR_BOOT : FOR_RUN;
}

static void keep_state(const struct archive *archive, enum lifetime lifetime,
                       struct fault_state *state)
{
    enum lifetime of_details = lifetime == FOR_BOOT ? FOR_BOOT : FOR_RUN;
    struct evidence *evidence = &state->evidence;

    KEEP(archive, lifetime, state, active);
    KEEP(archive, of_details, state, critical);
    KEEP(archive, of_details, state, is_limiting);
    KEEP(archive, of_details, state, raised_ms);
    KEEP(archive, FOR_RUN, state, is_restored);
    KEEP(archive, FOR_RUN, state, present);
    DERIVE(archive, state->verdict);
    overload_keep(GROUP(archive, "overload"), of_details, &state->overload);
    KEEP_WITHIN(archive, lifetime, evidence, unit, 0, MAX_UNITS);
    KEEP_WITHIN(archive, lifetime, evidence, position, 0, UINT8_MAX);
    KEEP(archive, lifetime, evidence, value);
    KEEP(archive, lifetime, evidence, threshold);
    KEEP(archive, lifetime, evidence, is_reported);
    KEEP(archive, of_details, evidence, release);
    if (archive_is_for_restart(archive) && archive_loads(archive, lifetime))
        state->is_restored = true;
}

void faults_keep(const struct archive *archive, struct faults *faults)
{
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        struct fault_state *state = &faults->states[id];
        bool is_pending = state->present.running && archive_takes(archive, FOR_RUN);
        bool is_counting = overload_needs_keeping(archive, &state->overload);
        const struct archive *group = GROUP(archive, fault_table[id].name);

        if (archive_holds(group, state->active || state->is_limiting || is_pending || is_counting))
            keep_state(group, lifetime_of(&fault_table[id]), state);
    }
}

/* A step reads these three before it works them out again. */
void fault_effects_keep(const struct archive *archive, struct fault_effects *effects)
{
    DERIVE(archive, *effects);
    keep_set(GROUP(archive, "forbidden"), FOR_RUN, &effects->zero_limits, NAMES(direction_names));
    KEEP(archive, FOR_RUN, effects, may_not_close);
    KEEP(archive, FOR_RUN, effects, opens);
}
