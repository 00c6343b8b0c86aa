#include "bmsd/core/interlock.h"

#include <math.h>

enum {
    /* Beyond the precharge time and the contactors' travel: the overlap with the main path. */
    RESISTOR_MARGIN_MS = 1000,
    /* A connection that lasts this long makes up for the tries that failed before it. */
    PROVEN_AFTER_MS = 60000,
};

void interlock_init(struct interlock *interlock)
{
    *interlock = (struct interlock){.resistor_off_ms = LONG_AGO_MS, .opened_ms = LONG_AGO_MS};
}

bool interlock_is_connected(const struct interlock *interlock)
{
    return interlock->commanded == MAIN_PATH;
}

bool interlock_is_precharged(const struct interlock *interlock, const struct settings *settings,
                             int64_t now_ms)
{
    return stopwatch_reached(&interlock->precharging, seconds_to_ms(settings->precharge.time_s),
                             now_ms);
}

bool interlock_may_precharge(const struct interlock *interlock, const struct settings *settings,
                             const struct interlock_inputs *inputs, int64_t now_ms)
{
    bool has_cooled =
        now_ms - interlock->resistor_off_ms >= seconds_to_ms(settings->precharge.cool_s);
    bool has_rested = now_ms - interlock->opened_ms >= seconds_to_ms(settings->opening.reconnect_s);

    /* With a welded contactor, closing the others would complete the circuit unprecharged. */
    return inputs->may_close && inputs->feedback_agrees && has_cooled && has_rested &&
           interlock->failed_precharges < MAX_FAILED_PRECHARGES;
}

static bool resistor_is_overdue(const struct interlock *interlock, const struct settings *settings,
                                int64_t now_ms)
{
    double travel_s = 2 * settings_feedback_delay_s(settings);
    int64_t longest_ms = seconds_to_ms(settings->precharge.time_s + travel_s) + RESISTOR_MARGIN_MS;

    return stopwatch_reached(&interlock->resistor_on, longest_ms, now_ms);
}

/* The main path is not closed: what of the proposal may close, or stay closed? */
static unsigned grant_closing(const struct interlock *interlock, const struct settings *settings,
                              const struct interlock_inputs *inputs, unsigned proposed,
                              int64_t now_ms)
{
    if (!inputs->may_close || inputs->must_open || !(proposed & BIT(CONTACTOR_NEGATIVE)))
        return 0;

    if (!interlock->resistor_on.running) {
        if (interlock_may_precharge(interlock, settings, inputs, now_ms))
            return proposed & PRECHARGE_PATH;
        return interlock->commanded;
    }

    if (interlock_is_precharged(interlock, settings, now_ms))
        return proposed;
    return proposed & PRECHARGE_PATH;
}

/* The main path is closed: breaking it under load wears the contacts, so drain it first. */
static unsigned grant_holding(struct interlock *interlock, const struct settings *settings,
                              const struct interlock_inputs *inputs, unsigned proposed,
                              int64_t now_ms)
{
    if (inputs->must_open || !contactors_include(proposed, MAIN_PATH))
        stopwatch_follow(&interlock->draining, true, now_ms);

    if (!interlock->draining.running)
        return interlock->commanded & proposed;

    /* An alternator that loses its battery destroys itself, so it gets its whole warning. */
    double wait_s =
        fmax(settings->opening.warning_s, inputs->drained ? 0 : settings->opening.wait_s);

    return stopwatch_reached(&interlock->draining, seconds_to_ms(wait_s), now_ms) ? 0 : MAIN_PATH;
}

static void command(struct interlock *interlock, unsigned granted, int64_t now_ms)
{
    bool resistor_on = contactors_include(granted, PRECHARGE_PATH);

    if (interlock->resistor_on.running && !resistor_on)
        interlock->resistor_off_ms = now_ms;
    if (interlock->commanded != 0 && granted == 0)
        interlock->opened_ms = now_ms;

    interlock->commanded = granted;
    stopwatch_follow(&interlock->resistor_on, resistor_on, now_ms);
    stopwatch_follow(&interlock->connected, granted == MAIN_PATH, now_ms);
    if (granted == 0)
        interlock->draining.running = false;
    if (granted != PRECHARGE_PATH)
        interlock->precharging.running = false;
}

void interlock_step(struct interlock *interlock, const struct settings *settings,
                    const struct interlock_inputs *inputs, unsigned proposed, int64_t now_ms)
{
    bool has_failed = (inputs->contactor_failed && interlock->commanded != 0) ||
                      resistor_is_overdue(interlock, settings, now_ms);
    unsigned granted = 0;

    stopwatch_follow(&interlock->precharging,
                     interlock->commanded == PRECHARGE_PATH && inputs->feedback_agrees, now_ms);

    if (stopwatch_reached(&interlock->connected, PROVEN_AFTER_MS, now_ms))
        interlock->failed_precharges = 0;
    if (has_failed)
        interlock->failed_precharges++;

    if (has_failed || inputs->must_open_now)
        granted = 0;
    else if (contactors_include(interlock->commanded, MAIN_PATH))
        granted = grant_holding(interlock, settings, inputs, proposed, now_ms);
    else
        granted = grant_closing(interlock, settings, inputs, proposed, now_ms);

    command(interlock, granted, now_ms);
}
