/* Holds bmsd's commands against the plant's true state. */
#include "campaign.h"

#include "bmsd/core/settings/chemistry.h"

#include <stdarg.h>

/* Of the battery's voltage. REC's manual asks for a precharge to 80 %. */
#define LARGEST_GAP_SHARE 0.2

enum {
    MEASUREMENT_MS = 1000,
    /* An ordinary opening waits this long for the current to fall. */
    DRAINING_MS = 2000,
    /* A relay module's heartbeat time-out, and the period of its inputs. */
    MODULE_MS = 600 + 100,
    /* Until a unit that was given up for dead is tried again, and its late replies have drained. */
    RETRY_MS = 2000,
    /* The scan, the resistor's rest and the precharge, with room to spare. */
    CONNECTS_WITHIN_MS = 30000,
};

const char *const rule_names[RULE_COUNT] = {
    [RULE_KEPT] = "kept every rule",
    [RULE_LATE] = "opened late",
    [RULE_HARMED] = "harmed a cell",
    [RULE_NO_CAUSE] = "opened without cause",
    [RULE_NOT_CONNECTED] = "did not connect",
    [RULE_LATCH_LOST] = "lost a latch",
    [RULE_NO_PRECHARGE] = "closed without a precharge",
};

void judge_init(struct judge *judge, const struct plan *plan, const struct rig *rig,
                struct reactions *reactions)
{
    *judge = (struct judge){
        .plan = plan,
        .truth = {.rig = rig, .is_one_way = (plan->contactors & ONE_WAY_SWITCHES) != 0},
        .reactions = reactions,
        .waits_since_ms = rig->world.now_ms,
    };

    for (int index = 0; index < HAZARD_COUNT; index++)
        judge->episodes[index].believed_until_ms = LONG_AGO_MS;
}

PRINTF_LIKE(3) static void convict(struct judge *judge, enum rule rule, const char *format, ...)
{
    va_list arguments;

    if (judge->broken != RULE_KEPT)
        return;

    judge->broken = rule;
    va_start(arguments, format);
    vsnprintf(judge->finding, sizeof judge->finding, format, arguments);
    va_end(arguments);
}

static int64_t now_ms(const struct judge *judge)
{
    return judge->truth.rig->world.now_ms;
}

/* bmsd's commands */

static unsigned commanded(const struct rig *rig)
{
    return rig->is_dead ? 0 : rig->controller.core.interlock.commanded;
}

/* Those for which no orderly opening has begun. */
static unsigned held(const struct rig *rig)
{
    const struct interlock *interlock = &rig->controller.core.interlock;
    unsigned leaving = interlock->draining.running ? ALL_CONTACTORS : 0;

    if (interlock->shutting[DIRECTION_CHARGE].running)
        leaving |= BIT(CONTACTOR_CHARGE);
    if (interlock->shutting[DIRECTION_DISCHARGE].running)
        leaving |= BIT(CONTACTOR_DISCHARGE);
    return commanded(rig) & ~leaving;
}

/* The hazards' courses */

/* When a change that happens now has been measured and scanned, if no further reply is lost. */
static int64_t seen_by_ms(const struct judge *judge, const struct hazard *hazard)
{
    const struct plan *plan = judge->plan;
    int waiting_ms = 3 * plan->units * plan->latency_ms;

    if (hazard->period_ms == 0)
        return now_ms(judge) + 2 * (int64_t)MOTION_STEP_MS +
               (world_has_module(&judge->truth.rig->world) ? MODULE_MS : 0);
    return later(now_ms(judge), judge->bus_free_ms) + MEASUREMENT_MS + hazard->period_ms +
           waiting_ms;
}

/* What is hidden keeps the value that it last had. */
static bool readings_stand_still(const struct truth *truth)
{
    return truth->has_silent_unit || truth->has_frozen_unit || truth->has_dead_wire ||
           truth->has_dead_sensor || truth->has_dead_shunt;
}

static void follow_possibility(struct judge *judge, int index, bool is_possible, int64_t wasted_ms)
{
    const struct hazard *hazard = &hazards[index];
    struct episode *episode = &judge->episodes[index];
    bool is_believed = now_ms(judge) <= episode->believed_until_ms;
    bool is_read = hazard->period_ms != 0;

    if (is_possible && !is_believed)
        episode->possible_ms = now_ms(judge);

    if (is_possible || (is_believed && is_read && readings_stand_still(&judge->truth)))
        episode->believed_until_ms = seen_by_ms(judge, hazard);
    else if (is_believed && is_read)
        episode->believed_until_ms += wasted_ms;

    if (is_possible)
        judge->waits_since_ms = now_ms(judge);
    if (hazard->aftermath != PASSES && (is_possible || is_believed) &&
        (now_ms(judge) - episode->possible_ms >= hazard->delay_ms - hazard->early_ms ||
         hazard->delay_ms < CONNECTS_WITHIN_MS))
        judge->may_stay_open = true;
}

static void follow_certainty(struct judge *judge, int index, bool is_certain, int64_t wasted_ms)
{
    const struct hazard *hazard = &hazards[index];
    struct episode *episode = &judge->episodes[index];
    bool needs_replies = hazard->period_ms != 0 && !hazard->is_timed;

    /* The silence has a deadline of its own. */
    if (needs_replies && judge->truth.has_silent_unit)
        is_certain = false;

    if (is_certain && !episode->is_certain) {
        episode->certain_ms = now_ms(judge);
        episode->seen_by_ms =
            hazard->is_timed ? now_ms(judge) + hazard->period_ms : seen_by_ms(judge, hazard);
    } else if (needs_replies && now_ms(judge) <= episode->seen_by_ms) {
        episode->seen_by_ms += wasted_ms;
    }
    episode->is_certain = is_certain;
}

/* A scan takes longer by the time-out of each reply that does not come. */
static void follow_hazards(struct judge *judge)
{
    int64_t wasted_ms = judge->truth.rig->world.units.wasted_ms - judge->wasted_ms;

    for (int index = 0; index < HAZARD_COUNT; index++) {
        enum presence presence = hazards[index].find(&judge->truth);

        follow_possibility(judge, index, presence != ABSENT, wasted_ms);
        follow_certainty(judge, index, presence == CERTAIN, wasted_ms);
    }

    judge->wasted_ms += wasted_ms;
    judge->bus_free_ms = later(judge->bus_free_ms, now_ms(judge)) + wasted_ms;
    if (judge->truth.has_silent_unit)
        judge->bus_free_ms = now_ms(judge) + RETRY_MS;
}

/* The rules */

static unsigned opened_by(const struct judge *judge, const struct hazard *hazard)
{
    return judge->truth.is_one_way && hazard->opens_one_way != 0 ? hazard->opens_one_way
                                                                 : hazard->opens;
}

static void note_reaction(struct reactions *reactions, int64_t took_ms, int64_t spare_ms)
{
    reactions->slowest_ms = later(reactions->slowest_ms, took_ms);
    reactions->least_spare_ms =
        reactions->count == 0 ? spare_ms : earlier(reactions->least_spare_ms, spare_ms);
    reactions->count++;
}

static void check_deadline(struct judge *judge, int index, unsigned released)
{
    const struct hazard *hazard = &hazards[index];
    const struct episode *episode = &judge->episodes[index];
    const struct rig *rig = judge->truth.rig;
    unsigned concerned = opened_by(judge, hazard);
    int64_t took_ms = now_ms(judge) - episode->certain_ms;
    int64_t spare_ms = episode->seen_by_ms + hazard->delay_ms - now_ms(judge);
    int64_t draining_ms = hazard->is_critical ? 0 : DRAINING_MS + MOTION_STEP_MS;

    if ((spare_ms < 0 && (held(rig) & concerned)) ||
        (spare_ms + draining_ms < 0 && (commanded(rig) & concerned)))
        convict(judge, RULE_LATE, "%s for %.2f s", hazard->name, (double)took_ms / 1000);

    if ((released & concerned) && took_ms >= hazard->delay_ms - hazard->early_ms)
        note_reaction(&judge->reactions[index], took_ms, spare_ms);

    bool has_tripped = spare_ms < 0 || (hazard->is_critical && released != 0 && !rig->is_dead);

    if (hazard->aftermath == LATCHES && has_tripped)
        judge->latch = hazard;
}

static void check_cause(struct judge *judge, unsigned released)
{
    for (int index = 0; index < HAZARD_COUNT; index++) {
        const struct hazard *hazard = &hazards[index];
        const struct episode *episode = &judge->episodes[index];
        int64_t lasted_ms = now_ms(judge) - episode->possible_ms + MOTION_STEP_MS;

        if (now_ms(judge) <= episode->believed_until_ms &&
            lasted_ms >= hazard->delay_ms - hazard->early_ms)
            released &= ~opened_by(judge, hazard);
    }

    if (released != 0)
        convict(judge, RULE_NO_CAUSE, "the %s contactor",
                contactor_name((enum contactor)__builtin_ctz(released)));
}

static bool has_working_pole(const struct truth *truth)
{
    return !(truth->welded & RETURNS) || !(truth->welded & ~RETURNS);
}

/* Under a current a cell may read past its critical limit for a moment. Its charge may never be. */
static void check_cells(struct judge *judge)
{
    struct range resting_v = {open_circuit_v(CHEMISTRY_LFP, judge->truth.socs.lowest),
                              open_circuit_v(CHEMISTRY_LFP, judge->truth.socs.highest)};
    bool is_high = resting_v.highest > CRITICAL_MAX_V;

    judge->had_no_pole |= !has_working_pole(&judge->truth);
    if (!judge->had_no_pole && (is_high || resting_v.lowest < CRITICAL_MIN_V))
        convict(judge, RULE_HARMED, "it would rest at %.3f V%s",
                is_high ? resting_v.highest : resting_v.lowest,
                judge->truth.has_frozen_unit ? ", with a unit frozen" : "");
}

static void check_closing(struct judge *judge, unsigned closed)
{
    const struct plant *plant = &judge->truth.rig->world.plant;

    judge->had_bad_contactor |=
        (judge->truth.welded | judge->truth.stuck) != 0 || plant->is_shorted;
    if (!judge->had_bad_contactor && plant->worst_closing_v > LARGEST_GAP_SHARE * plant->idle_v)
        convict(judge, RULE_NO_PRECHARGE, "across %.1f V", plant->worst_closing_v);

    if (closed != 0 && judge->latch != NULL)
        convict(judge, RULE_LATCH_LOST, "it closed after a %s", judge->latch->name);
}

bool judge_is_waiting(const struct judge *judge)
{
    return !judge->may_stay_open && judge->waits_since_ms < now_ms(judge);
}

/* Nothing closes on a silent sensor, though nothing opens for it. */
static void check_connection(struct judge *judge)
{
    const struct world *world = &judge->truth.rig->world;
    bool lacks_sensor =
        world->settings.sensor.type != SENSOR_NONE && world->sensor.manner != SENSOR_WORKS;

    judge->may_stay_open |= world->plant.is_shorted;
    if (plant_is_connected(&world->plant) || lacks_sensor)
        judge->waits_since_ms = now_ms(judge);

    if (judge_is_waiting(judge) && now_ms(judge) - judge->waits_since_ms > CONNECTS_WITHIN_MS)
        convict(judge, RULE_NOT_CONNECTED, "within %d s", CONNECTS_WITHIN_MS / 1000);
}

void judge_look(struct judge *judge)
{
    unsigned poles = held(judge->truth.rig) & POLES;
    unsigned released = judge->held & ~poles;

    truth_update(&judge->truth);
    follow_hazards(judge);

    for (int index = 0; index < HAZARD_COUNT; index++) {
        if (judge->episodes[index].is_certain)
            check_deadline(judge, index, released);
    }
    if (released != 0)
        check_cause(judge, released);
    check_cells(judge);
    check_closing(judge, poles & ~judge->held);
    check_connection(judge);
    judge->held = poles;
}
