/* Each numbered rule is that of docs/safety.md. tests/safety/ removes them one by one. */
#include "bmsd/core/contactors/interlock.h"

#include <math.h>

enum {
    /* For the inrush of one coil to pass before the next is switched. */
    COIL_GAP_MS = 200,
    /* The resistor stays in until the poles have travelled, or the load would sag. */
    OVERLAP_MS = 200,
    /* Beyond the precharge time and the contactors' travel. */
    RESISTOR_MARGIN_MS = 1000,
    /* A connection that lasts this long resets the count of failed precharges. */
    FAILURES_RESET_AFTER_MS = 60000,
};

/* All that one call of interlock_step() works with. */
struct decision {
    struct interlock *interlock;
    const struct settings *settings;
    const struct interlock_inputs *inputs;
    unsigned proposed;
    unsigned wanted; /* poles */
    int64_t now_ms;
};

void interlock_init(struct interlock *interlock)
{
    *interlock = (struct interlock){.resistor_off_ms = LONG_AGO_MS, .opened_ms = LONG_AGO_MS};
}

/* Questions */

static unsigned switch_for(enum direction direction)
{
    return BIT(direction == DIRECTION_CHARGE ? CONTACTOR_CHARGE : CONTACTOR_DISCHARGE);
}

unsigned interlock_switches_for(unsigned directions)
{
    return ((directions & BIT(DIRECTION_CHARGE)) ? switch_for(DIRECTION_CHARGE) : 0) |
           ((directions & BIT(DIRECTION_DISCHARGE)) ? switch_for(DIRECTION_DISCHARGE) : 0);
}

bool interlock_is_connected(const struct interlock *interlock)
{
    return contactors_are_connected(interlock->commanded);
}

bool interlock_conducts(const struct interlock *interlock, enum direction direction)
{
    unsigned poles =
        direction == DIRECTION_CHARGE ? POLES & ~BIT(CONTACTOR_DISCHARGE) : FEEDING_POLES;

    return (interlock->commanded & poles) != 0;
}

unsigned interlock_wanted_poles(const struct settings *settings,
                                const struct interlock_inputs *inputs, unsigned proposed)
{
    unsigned wanted = proposed & POLES & wired_set(settings->outputs.lines, CONTACTOR_COUNT);

    /* Rule 4 */
    return wanted & ~interlock_switches_for(inputs->switches_to_open);
}

bool interlock_is_precharged(const struct interlock *interlock, const struct settings *settings,
                             const struct interlock_inputs *inputs, int64_t now_ms)
{
    bool is_port = (interlock->commanded & PORT_PATH) != 0;

    if (settings_precharge_method(settings, is_port) != PRECHARGE_TIMED)
        return interlock->precharging.running && inputs->is_matched;
    return stopwatch_reached(&interlock->precharging, seconds_to_ms(settings->precharge.time_s),
                             now_ms);
}

int64_t interlock_cooled_ms(const struct interlock *interlock, const struct settings *settings)
{
    return interlock->resistor_off_ms + seconds_to_ms(settings->precharge.cool_s);
}

int64_t interlock_rested_ms(const struct interlock *interlock, const struct settings *settings)
{
    return interlock->opened_ms + seconds_to_ms(settings->opening.reconnect_s);
}

/* Rules 1, 3 and 9. With a welded contactor, closing another would complete the circuit. */
static bool may_begin(const struct interlock *interlock, const struct settings *settings,
                      const struct interlock_inputs *inputs, int64_t now_ms)
{
    bool has_cooled = now_ms >= interlock_cooled_ms(interlock, settings);
    bool has_tries_left = interlock->failed_precharges < MAX_FAILED_PRECHARGES;

    return inputs->may_close && inputs->feedback_agrees && has_cooled && has_tries_left &&
           !inputs->backs_off;
}

/* With the negative contactor closed alone, the sensor shows where the load starts, or a weld. */
static bool tests_for_weld(const struct settings *settings)
{
    return settings_precharge_method(settings, false) == PRECHARGE_MEASURED &&
           settings->outputs.lines[CONTACTOR_NEGATIVE] != NOT_WIRED;
}

static bool has_paused(const struct interlock *interlock, const struct settings *settings,
                       int64_t now_ms)
{
    if (interlock->commanded == 0)
        return now_ms >= interlock_rested_ms(interlock, settings);

    int64_t alone_ms =
        tests_for_weld(settings) ? seconds_to_ms(settings_feedback_delay_s(settings)) : COIL_GAP_MS;

    return stopwatch_reached(&interlock->negative_alone, alone_ms, now_ms);
}

bool interlock_may_precharge(const struct interlock *interlock, const struct settings *settings,
                             const struct interlock_inputs *inputs, int64_t now_ms)
{
    return inputs->is_idle && may_begin(interlock, settings, inputs, now_ms) &&
           has_paused(interlock, settings, now_ms);
}

/* Granting */

/* Rules 2 and 9. While the discharge switch is closed, the load is at the battery's voltage. */
static unsigned poles_to_close(const struct decision *decision)
{
    const struct interlock *interlock = decision->interlock;
    const struct interlock_inputs *inputs = decision->inputs;
    unsigned due = decision->wanted & ~(inputs->charge_backs_off ? BIT(CONTACTOR_CHARGE) : 0);

    if (!inputs->may_close || !inputs->feedback_agrees)
        return 0;
    if (interlock_is_precharged(interlock, decision->settings, inputs, decision->now_ms))
        return due;
    if (interlock->commanded & BIT(CONTACTOR_DISCHARGE))
        return due & BIT(CONTACTOR_CHARGE);
    return 0;
}

static bool keeps_resistor(const struct decision *decision, unsigned poles)
{
    const struct interlock *interlock = decision->interlock;
    const struct settings *settings = decision->settings;
    const struct interlock_inputs *inputs = decision->inputs;
    bool is_needed = poles == 0 || (decision->wanted & ~poles & FEEDING_POLES) != 0;

    if (!is_needed)
        return interlock->resistor_on.running &&
               !stopwatch_reached(&interlock->bypassed, OVERLAP_MS, decision->now_ms);
    if (!(decision->proposed & BIT(CONTACTOR_PRECHARGE)))
        return false;
    if (interlock->resistor_on.running)
        return inputs->may_close;
    if (poles != 0)
        return may_begin(interlock, settings, inputs, decision->now_ms);
    return interlock_may_precharge(interlock, settings, inputs, decision->now_ms);
}

static unsigned with_poles(const struct decision *decision, unsigned poles)
{
    return (decision->proposed & RETURNS) | poles |
           (keeps_resistor(decision, poles) ? BIT(CONTACTOR_PRECHARGE) : 0);
}

/* No pole is closed: what of the proposal may close, or stay closed? */
static unsigned grant_closing(const struct decision *decision)
{
    const struct interlock *interlock = decision->interlock;
    const struct interlock_inputs *inputs = decision->inputs;

    /* Rule 1 */
    if (!inputs->may_close || inputs->must_open || !(decision->proposed & RETURNS))
        return 0;
    if (interlock->commanded != 0)
        return with_poles(decision, poles_to_close(decision));

    if (!interlock_may_precharge(interlock, decision->settings, inputs, decision->now_ms))
        return 0;
    return tests_for_weld(decision->settings) ? decision->proposed & RETURNS
                                              : with_poles(decision, 0);
}

/*
 * Rule 5. An alternator that loses its battery destroys itself, so the warning output always gets
 * its full time, even if the current has already fallen.
 */
static bool has_waited(const struct decision *decision, const struct stopwatch *waiting,
                       bool is_drained)
{
    const struct settings *settings = decision->settings;
    bool waits_for_charger = decision->inputs->waits_for_charger && !decision->inputs->must_open;
    double longest_s = waits_for_charger ? CHARGER_STOP_MS / 1000.0 : settings->opening.wait_s;
    double wait_s = fmax(settings->opening.warning_s, is_drained ? 0 : longest_s);

    return stopwatch_reached(waiting, seconds_to_ms(wait_s), decision->now_ms);
}

/* Of the closed poles, those that stay when one switch is no longer wanted. */
static unsigned poles_to_keep(const struct decision *decision)
{
    struct interlock *interlock = decision->interlock;
    unsigned kept = interlock->commanded & POLES;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        struct stopwatch *shutting = &interlock->shutting[direction];
        bool is_drained = (decision->inputs->drained_directions & BIT(direction)) != 0;

        if (kept & ~decision->wanted & switch_for(direction))
            stopwatch_follow(shutting, true, decision->now_ms);
        if (has_waited(decision, shutting, is_drained))
            kept &= ~switch_for(direction);
    }
    return kept;
}

/* A pole is closed: breaking it under load wears the contacts, so drain it first. */
static unsigned grant_holding(const struct decision *decision)
{
    struct interlock *interlock = decision->interlock;
    const struct interlock_inputs *inputs = decision->inputs;
    unsigned kept = poles_to_keep(decision);
    bool is_unwanted = !(decision->proposed & RETURNS) || !(decision->wanted & kept);

    if (inputs->must_open || is_unwanted)
        stopwatch_follow(&interlock->draining, true, decision->now_ms);

    if (kept == 0)
        return 0;
    if (!interlock->draining.running)
        return with_poles(decision, kept | (poles_to_close(decision) & ~interlock->commanded));
    if (!has_waited(decision, &interlock->draining, inputs->drained))
        return (interlock->commanded & RETURNS) | kept;

    /* A charge controller looks for a weld while the port's return is still closed. */
    return inputs->must_open ? 0 : decision->proposed & BIT(CONTACTOR_CHARGE_NEGATIVE);
}

/* Keeping count */

static int64_t longest_resistor_ms(const struct settings *settings)
{
    double travel_s = 2 * settings_feedback_delay_s(settings);

    return seconds_to_ms(settings_precharge_s(settings) + travel_s) + RESISTOR_MARGIN_MS;
}

/* Rule 3 */
bool interlock_resistor_is_overdue(const struct interlock *interlock,
                                   const struct settings *settings, int64_t now_ms)
{
    return stopwatch_reached(&interlock->resistor_on, longest_resistor_ms(settings), now_ms);
}

static bool is_precharging(unsigned commanded)
{
    return commanded == BIT(CONTACTOR_CHARGE_NEGATIVE) ||
           (contactors_include(commanded, PRECHARGE_PATH) && !(commanded & FEEDING_POLES));
}

/* These two run only from when the contacts have followed the last command. */
static void follow_feedback(const struct decision *decision)
{
    struct interlock *interlock = decision->interlock;
    unsigned commanded = interlock->commanded;
    bool agrees = decision->inputs->feedback_agrees;
    bool is_bypassed = interlock->resistor_on.running && (commanded & POLES) != 0 &&
                       (decision->wanted & ~commanded & FEEDING_POLES) == 0;

    stopwatch_follow(&interlock->precharging, agrees && is_precharging(commanded),
                     decision->now_ms);
    stopwatch_follow(&interlock->bypassed, agrees && is_bypassed, decision->now_ms);
}

static void command(struct interlock *interlock, unsigned granted, int64_t now_ms)
{
    bool resistor_on = contactors_include(granted, PRECHARGE_PATH);
    bool is_on_load = contactors_are_connected(granted) && !(granted & PORT_PATH);

    if (interlock->resistor_on.running && !resistor_on)
        interlock->resistor_off_ms = now_ms;
    if (interlock->commanded != 0 && granted == 0)
        interlock->opened_ms = now_ms;

    interlock->commanded = granted;
    stopwatch_follow(&interlock->negative_alone, granted == BIT(CONTACTOR_NEGATIVE), now_ms);
    stopwatch_follow(&interlock->resistor_on, resistor_on, now_ms);
    stopwatch_follow(&interlock->connected, is_on_load, now_ms);

    if (!(granted & POLES))
        interlock->draining.running = false;
    if (!is_precharging(granted))
        interlock->precharging.running = false;
    if (!resistor_on)
        interlock->bypassed.running = false;
    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        if (!(granted & switch_for(direction)))
            interlock->shutting[direction].running = false;
    }
}

/* The load and the charge port are never connected together. The one in use goes on. */
static unsigned one_circuit(unsigned proposed, unsigned commanded)
{
    bool is_port =
        commanded != 0 ? (commanded & PORT_PATH) != 0 : !(proposed & BIT(CONTACTOR_NEGATIVE));

    return proposed & (is_port ? PORT_PATH : ~PORT_PATH);
}

void interlock_step(struct interlock *interlock, const struct settings *settings,
                    const struct interlock_inputs *inputs, unsigned proposed, int64_t now_ms)
{
    struct decision decision = {interlock, settings, inputs, 0, 0, now_ms};

    decision.proposed = one_circuit(proposed, interlock->commanded);
    decision.wanted = interlock_wanted_poles(settings, inputs, decision.proposed);
    follow_feedback(&decision);

    bool has_failed = (inputs->precharge_failed && interlock->commanded != 0) ||
                      interlock_resistor_is_overdue(interlock, settings, now_ms);

    if (stopwatch_reached(&interlock->connected, FAILURES_RESET_AFTER_MS, now_ms))
        interlock->failed_precharges = 0;
    if (has_failed && inputs->looks_shorted)
        interlock->failed_precharges++;

    if (has_failed || inputs->must_open_now)
        command(interlock, 0, now_ms);
    else if (interlock->commanded & POLES)
        command(interlock, grant_holding(&decision), now_ms);
    else
        command(interlock, grant_closing(&decision), now_ms);
}

void interlock_set_failed_precharges(struct interlock *interlock, int count)
{
    interlock->failed_precharges = count;
}

void interlock_step_unswitched(struct interlock *interlock, bool is_connected, bool is_stopping,
                               int64_t now_ms)
{
    interlock->commanded = is_connected ? MAIN_PATH : 0;
    stopwatch_follow(&interlock->draining, is_stopping, now_ms);
}

static void opening_deadlines(const struct stopwatch *waiting, const struct settings *settings,
                              struct wake *wake)
{
    wake_soon_if(wake, waiting->running);
    wake_after(wake, waiting, seconds_to_ms(settings->opening.warning_s));
    wake_after(wake, waiting, seconds_to_ms(settings->opening.wait_s));
    wake_after(wake, waiting, CHARGER_STOP_MS);
}

void interlock_deadlines(const struct interlock *interlock, const struct settings *settings,
                         struct wake *wake)
{
    bool is_closing = interlock->commanded != 0 && !interlock_is_connected(interlock);

    wake_soon_if(wake, is_closing || interlock->resistor_on.running);
    wake_after(wake, &interlock->resistor_on, longest_resistor_ms(settings));
    wake_after(wake, &interlock->connected, FAILURES_RESET_AFTER_MS);
    wake_at(wake, interlock_cooled_ms(interlock, settings));
    wake_at(wake, interlock_rested_ms(interlock, settings));

    opening_deadlines(&interlock->draining, settings, wake);
    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
        opening_deadlines(&interlock->shutting[direction], settings, wake);
}

void interlock_keep(const struct archive *archive, struct interlock *interlock, int64_t now_ms)
{
    bool is_closed = interlock->commanded != 0;
    bool heats_resistor = interlock->resistor_on.running;

    KEEP_SET(archive, FOR_RUN, interlock, commanded, CONTACTOR_NAMES);
    KEEP_WITHIN(archive, ON_CARD, interlock, failed_precharges, 0, MAX_FAILED_PRECHARGES);
    KEEP(archive, FOR_RUN, interlock, negative_alone);
    KEEP(archive, FOR_RUN, interlock, resistor_on);
    KEEP(archive, FOR_RUN, interlock, precharging);
    KEEP(archive, FOR_RUN, interlock, bypassed);
    KEEP(archive, FOR_RUN, interlock, connected);
    KEEP(archive, FOR_RUN, interlock, draining);
    KEEP_AS(archive, FOR_RUN, "shutting_charge", interlock->shutting[DIRECTION_CHARGE]);
    KEEP_AS(archive, FOR_RUN, "shutting_discharge", interlock->shutting[DIRECTION_DISCHARGE]);
    KEEP(archive, FOR_BOOT, interlock, resistor_off_ms);
    KEEP(archive, FOR_BOOT, interlock, opened_ms);
    if (!archive_is_for_restart(archive))
        return;

    /* It is not known when the last bmsd died, so the pauses count from the start of this one. */
    KEEP_AS(archive, FOR_BOOT, "is_closed", is_closed);
    KEEP_AS(archive, FOR_BOOT, "heats_resistor", heats_resistor);
    if (archive_loads(archive, FOR_BOOT) && is_closed)
        interlock->opened_ms = now_ms;
    if (archive_loads(archive, FOR_BOOT) && heats_resistor)
        interlock->resistor_off_ms = now_ms;
}
