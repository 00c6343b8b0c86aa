#include "bmsd/core/contactors/forcing.h"

#include "bmsd/core/faults/conditions.h"

#include <math.h>

/* This is less than a solar charger gives at dawn, and more than the offset of a shunt. */
#define FLOWS_ABOVE_A 0.5

/* A retry needs this much room, and twice what the last one used, since the curve steepens. */
#define LEAST_ROOM_V 0.025
#define ROOM_FOR_RETRIES 2

enum {
    /* From REC's manual. */
    CONNECTED_MS = 10000,
    PAUSE_MS = 60000,
    /* Beyond the interlock's own pauses. */
    WAITING_MARGIN_S = 10,
    /* A unit's current can be this old, and so still be the precharge's. */
    HARMFUL_FLOW_MS = 1250,
};

void forcing_init(struct forcing *forcing)
{
    *forcing = (struct forcing){.ended_ms = LONG_AGO_MS};
}

bool forcing_is_on(const struct forcing *forcing)
{
    return forcing->phase != FORCING_IDLE;
}

/* Why a forced connection may neither begin nor go on, or NULL. */
static const char *why_not_forced(const struct faults *faults, const struct situation *situation)
{
    bool has_voltage_fault = false;

    if (span_is_critical(situation->settings, QUANTITY_CELLS,
                         &situation->summary->spans[QUANTITY_CELLS]))
        return "a cell is beyond its critical limit";

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (!faults->states[id].active || !fault_table[id].opens)
            continue;
        if (!fault_table[id].can_be_forced)
            return "a fault other than error 1 or 2 is active";
        has_voltage_fault = true;
    }
    return has_voltage_fault ? NULL : "neither error 1 nor error 2 is active";
}

static const char *begin(struct forcing *forcing, const struct faults *faults,
                         const struct situation *situation, bool is_automatic)
{
    const struct settings *settings = situation->settings;
    const char *why_not = why_not_forced(faults, situation);
    double pauses_s =
        settings->precharge.cool_s + settings->opening.reconnect_s + settings->opening.wait_s;

    if (why_not != NULL)
        return why_not;
    if (forcing_is_on(forcing) || situation->commanded != 0)
        return "the contactors are closed, or about to be";
    if (situation->now_ms - forcing->ended_ms < PAUSE_MS)
        return "the last forced connection ended less than a minute ago";

    forcing->phase = FORCING_WAITING;
    forcing->is_automatic = is_automatic;
    forcing->ends_ms = situation->now_ms + seconds_to_ms(pauses_s + WAITING_MARGIN_S);
    return NULL;
}

const char *forcing_request(struct forcing *forcing, const struct faults *faults,
                            const struct situation *situation, struct event_list *events)
{
    const char *why_not = begin(forcing, faults, situation, false);

    if (why_not == NULL)
        events_note(events, "forced", 0, "connecting for 10 s despite the fault, as asked");
    return why_not;
}

/* Retries */

static bool is_too_high(const struct faults *faults)
{
    return faults->states[FAULT_CELL_OVER_VOLTAGE].active;
}

static bool is_too_low(const struct faults *faults)
{
    return faults->states[FAULT_CELL_UNDER_VOLTAGE].active;
}

/* How far the cell is from its critical limit, or from deep sleep. */
static double room_v(const struct faults *faults, const struct situation *situation)
{
    const struct settings *settings = situation->settings;
    const struct span *cells = &situation->summary->spans[QUANTITY_CELLS];
    double sleep_v =
        fault_applies(FAULT_DEEP_SLEEP, settings) ? SLEEP_SHARE * settings->cell.min_v : 0;

    if (is_too_high(faults))
        return settings->cell.critical_max_v - cells->highest.value;
    return cells->lowest.value - fmax(sleep_v, settings->cell.critical_min_v);
}

static bool has_room(const struct forcing *forcing, double left_v)
{
    return left_v > fmax(LEAST_ROOM_V, ROOM_FOR_RETRIES * (forcing->last_room_v - left_v));
}

int64_t forcing_retry_ms(const struct forcing *forcing, const struct faults *faults,
                         const struct situation *situation, int64_t from_ms)
{
    int64_t retry_ms = seconds_to_ms(situation->settings->recovery.retry_s);
    enum fault_id id = is_too_high(faults) ? FAULT_CELL_OVER_VOLTAGE : FAULT_CELL_UNDER_VOLTAGE;

    /* With a cell at each limit there is no direction left to offer. */
    if (retry_ms == 0 || forcing_is_on(forcing) || is_too_high(faults) == is_too_low(faults))
        return FAR_AHEAD_MS;
    if (why_not_forced(faults, situation) != NULL || !situation->summary->live ||
        !has_room(forcing, room_v(faults, situation)))
        return FAR_AHEAD_MS;
    return later(from_ms, later(faults->states[id].raised_ms, forcing->ended_ms) + retry_ms);
}

static void retry_if_due(struct forcing *forcing, const struct faults *faults,
                         const struct situation *situation, int64_t from_ms,
                         struct event_list *events)
{
    if (!is_too_high(faults) && !is_too_low(faults))
        forcing->last_room_v = 0;
    if (situation->now_ms < forcing_retry_ms(forcing, faults, situation, from_ms) ||
        begin(forcing, faults, situation, true) != NULL)
        return;

    forcing->last_room_v = room_v(faults, situation);
    events_note(events, "forced", 0,
                is_too_high(faults)
                    ? "connecting despite error 1, to see whether a load is ready"
                    : "connecting despite error 2, to see whether a charger is ready");
}

/* Positive where it takes the cell back towards its limits. Zero outside a retry's connection. */
static double helpful_current_a(const struct forcing *forcing, const struct faults *faults,
                                const struct situation *situation)
{
    const struct pack_summary *pack = situation->summary;

    if (!forcing->is_automatic || !contactors_are_connected(situation->commanded) ||
        !pack->current_live || is_too_high(faults) == is_too_low(faults))
        return 0;
    return is_too_high(faults) ? -pack->current_a : pack->current_a;
}

static bool does_harm(const struct forcing *forcing, const struct faults *faults,
                      const struct situation *situation)
{
    return stopwatch_reached(&forcing->harmful_flow,
                             room_v(faults, situation) > 0 ? HARMFUL_FLOW_MS : 0,
                             situation->now_ms);
}

/* Following a forced connection of either kind */

static void follow(struct forcing *forcing, const struct faults *faults,
                   const struct situation *situation)
{
    const struct settings *settings = situation->settings;
    int64_t hold_ms =
        forcing->is_automatic ? seconds_to_ms(settings->recovery.hold_s) : CONNECTED_MS;
    double helpful_a = helpful_current_a(forcing, faults, situation);

    if (forcing->phase == FORCING_WAITING && situation->commanded != 0) {
        forcing->phase = FORCING_CLOSED;
        forcing->ends_ms =
            situation->now_ms + seconds_to_ms(settings_precharge_s(settings)) + hold_ms;
    }

    /* A measured precharge ends before its time-out. */
    if (contactors_are_connected(situation->commanded))
        forcing->ends_ms = earlier(forcing->ends_ms, situation->now_ms + hold_ms);

    if (is_above(helpful_a, FLOWS_ABOVE_A))
        forcing->ends_ms = situation->now_ms + hold_ms;
    stopwatch_follow(&forcing->harmful_flow, is_above(-helpful_a, FLOWS_ABOVE_A),
                     situation->now_ms);
}

bool forcing_step(struct forcing *forcing, const struct faults *faults,
                  const struct situation *situation, int64_t retries_from_ms,
                  struct event_list *events)
{
    if (!forcing_is_on(forcing)) {
        retry_if_due(forcing, faults, situation, retries_from_ms, events);
        return false;
    }

    follow(forcing, faults, situation);

    bool has_opened = forcing->phase == FORCING_CLOSED && situation->commanded == 0;
    bool is_at_both_limits = forcing->is_automatic && is_too_high(faults) && is_too_low(faults);
    bool is_harmful = does_harm(forcing, faults, situation);

    if (is_harmful)
        events_note(events, "forced", 0, "the retry has ended: current flowed the forbidden way");
    if (has_opened || is_at_both_limits || is_harmful || situation->now_ms >= forcing->ends_ms ||
        why_not_forced(faults, situation) != NULL) {
        forcing->phase = FORCING_IDLE;
        forcing->ended_ms = situation->now_ms;
        forcing->harmful_flow.running = false;
    }
    return is_harmful;
}

void forcing_deadlines(const struct forcing *forcing, struct wake *wake)
{
    if (forcing_is_on(forcing))
        wake_at(wake, forcing->ends_ms);
    wake_after(wake, &forcing->harmful_flow, HARMFUL_FLOW_MS);
}

static const char *const phase_names[] = {
    [FORCING_IDLE] = "idle",
    [FORCING_WAITING] = "waiting",
    [FORCING_CLOSED] = "closed",
};

void forcing_keep(const struct archive *archive, struct forcing *forcing, int64_t now_ms)
{
    bool is_on = forcing_is_on(forcing);

    KEEP_ENUM(archive, FOR_RUN, forcing, phase, NAMES(phase_names));
    KEEP(archive, FOR_RUN, forcing, is_automatic);
    KEEP(archive, FOR_RUN, forcing, ends_ms);
    KEEP(archive, FOR_RUN, forcing, harmful_flow);
    KEEP(archive, FOR_BOOT, forcing, ended_ms);
    KEEP(archive, FOR_BOOT, forcing, last_room_v);
    if (!archive_is_for_restart(archive))
        return;

    /* A restart ends it, and the usual pause follows. */
    KEEP_AS(archive, FOR_BOOT, "is_on", is_on);
    if (archive_loads(archive, FOR_BOOT) && is_on)
        forcing->ended_ms = now_ms;
}
