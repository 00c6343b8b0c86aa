#include "bmsd/core/contactors/forcing.h"

/* This is less than a solar charger gives at dawn, and more than the offset of a shunt. */
#define CHARGE_FLOWS_ABOVE_A 0.5

enum {
    /* From REC's manual. */
    CONNECTED_MS = 10000,
    PAUSE_MS = 60000,
    /* Beyond the interlock's own pauses. */
    WAITING_MARGIN_S = 10,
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

static void try_automatically(struct forcing *forcing, const struct faults *faults,
                              const struct situation *situation, struct event_list *events)
{
    const struct fault_state *under_voltage = &faults->states[FAULT_CELL_UNDER_VOLTAGE];
    int64_t retry_ms = seconds_to_ms(situation->settings->recovery.retry_s);

    /* With a cell at each limit there is no direction left to offer. */
    if (retry_ms == 0 || !under_voltage->active || faults->states[FAULT_CELL_OVER_VOLTAGE].active)
        return;
    if (situation->now_ms - under_voltage->raised_ms < retry_ms ||
        situation->now_ms - forcing->ended_ms < retry_ms)
        return;

    if (begin(forcing, faults, situation, true) == NULL)
        events_note(events, "forced", 0,
                    "connecting despite error 2, to see whether a charger is ready");
}

static void follow(struct forcing *forcing, const struct situation *situation)
{
    const struct settings *settings = situation->settings;
    const struct pack_summary *pack = situation->summary;
    int64_t hold_ms =
        forcing->is_automatic ? seconds_to_ms(settings->recovery.hold_s) : CONNECTED_MS;
    bool is_connected = contactors_are_connected(situation->commanded);

    if (forcing->phase == FORCING_WAITING && situation->commanded != 0) {
        forcing->phase = FORCING_CLOSED;
        forcing->ends_ms =
            situation->now_ms + seconds_to_ms(settings_precharge_s(settings)) + hold_ms;
    }

    /* A measured precharge ends before its time-out. */
    if (is_connected)
        forcing->ends_ms = earlier(forcing->ends_ms, situation->now_ms + hold_ms);

    if (forcing->is_automatic && is_connected && pack->current_live &&
        is_above(pack->current_a, CHARGE_FLOWS_ABOVE_A))
        forcing->ends_ms = situation->now_ms + hold_ms;
}

void forcing_step(struct forcing *forcing, const struct faults *faults,
                  const struct situation *situation, struct event_list *events)
{
    if (!forcing_is_on(forcing)) {
        try_automatically(forcing, faults, situation, events);
        return;
    }

    follow(forcing, situation);

    bool has_opened = forcing->phase == FORCING_CLOSED && situation->commanded == 0;
    bool is_also_too_high = forcing->is_automatic && faults->states[FAULT_CELL_OVER_VOLTAGE].active;

    if (has_opened || is_also_too_high || situation->now_ms >= forcing->ends_ms ||
        why_not_forced(faults, situation) != NULL) {
        forcing->phase = FORCING_IDLE;
        forcing->ended_ms = situation->now_ms;
    }
}

void forcing_deadlines(const struct forcing *forcing, struct wake *wake)
{
    if (forcing_is_on(forcing))
        wake_at(wake, forcing->ends_ms);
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
    KEEP(archive, FOR_BOOT, forcing, ended_ms);
    if (!archive_is_for_restart(archive))
        return;

    /* A restart ends it, and the usual pause follows. */
    KEEP_AS(archive, FOR_BOOT, "is_on", is_on);
    if (archive_loads(archive, FOR_BOOT) && is_on)
        forcing->ended_ms = now_ms;
}
