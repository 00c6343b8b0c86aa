#include "bmsd/core/contactors/precharge.h"

#include <math.h>

/* More than an IVT-S's offset, and less than any precharge begins with. */
#define FLOWS_ABOVE_A 0.1

/*
 * A load that will be within a quarter of the battery by the time-out has closed 13 % of the gap
 * after a tenth of that time.
 */
#define EARLY_SHARE 0.1
#define RISEN_SHARE 0.05

/* Of the battery's voltage. */
#define DEAD_SHARE 0.1
#define WELD_RISE_SHARE 0.3
#define LIVE_SHARE 0.9

/* Of its peak. By the time-out, a capacitor's current is far below this. */
#define FALLEN_SHARE 0.5

enum {
    /* For a second sample, and for the current's frame to catch up with the voltage's. */
    MATCHING_MS = 100,
    /* Two of an IVT-S's voltage frames. With a longer gap, a jump shows nothing. */
    JUMP_MS = 150,
};

/* What is measured now. Each is NaN where it is not. */
struct moment {
    double load_v;
    double current_a;
    double gap_v; /* from the load up to the battery */
};

static void fail(struct precharge_watch *watch, enum precharge_failure failure, double value,
                 double threshold)
{
    watch->failure = failure;
    watch->last_failure = failure;
    watch->value = value;
    watch->threshold = threshold;
}

/* Whether the far side has stayed at the battery's voltage over two samples. */
static bool follow_match(struct precharge_watch *watch, const struct precharge_view *view,
                         enum sensed side, double current_a)
{
    const struct precharge_settings *precharge = &view->settings->precharge;
    double side_v = sensor_value(view->sensor, view->settings, side, view->now_ms);
    bool matches = fabs(view->battery_v - side_v) <= precharge->max_difference_v &&
                   !is_above(fabs(current_a), precharge->end_current_a);

    stopwatch_follow(&watch->matching, matches, view->now_ms);
    return stopwatch_reached(&watch->matching, MATCHING_MS, view->now_ms) &&
           view->sensor->samples[side].at_ms > watch->matching.started_ms;
}

static bool has_risen(const struct precharge_watch *watch, const struct precharge_view *view,
                      const struct moment *now)
{
    return now->load_v - watch->start_v >= RISEN_SHARE * (view->battery_v - watch->start_v);
}

/* Without a capacitor behind it, the load side jumps up and no current flows. */
static void follow_rise(struct precharge_watch *watch, const struct precharge_view *view,
                        const struct moment *now)
{
    int64_t sampled_ms = view->sensor->samples[SENSED_LOAD_V].at_ms;
    bool was_live = watch->start_v > view->battery_v / 2;

    if (!has_risen(watch, view, now))
        watch->low_ms = sampled_ms;
    else if (!watch->matching.running ||
             (watch->matching.started_ms == view->now_ms && sampled_ms - watch->low_ms > JUMP_MS))
        watch->has_climbed = true;

    watch->has_climbed = watch->has_climbed || was_live || watch->peak_a > FLOWS_ABOVE_A;
}

static void explain_no_rise(struct precharge_watch *watch, const struct precharge_view *view,
                            const struct moment *now)
{
    if (watch->flowing.running && now->load_v < DEAD_SHARE * view->battery_v)
        fail(watch, FAILURE_LOAD_SHORTED, now->load_v, view->battery_v);
    else if (!isnan(now->current_a) && watch->peak_a <= FLOWS_ABOVE_A)
        fail(watch, FAILURE_NO_CURRENT, now->load_v, view->battery_v);
    else
        fail(watch, FAILURE_NOT_RISING, now->load_v, view->battery_v);
}

static void explain_time_out(struct precharge_watch *watch, const struct precharge_view *view,
                             const struct moment *now)
{
    const struct precharge_settings *precharge = &view->settings->precharge;
    double flow_a = fabs(now->current_a);
    double fallen_a = fmin(precharge->end_current_a, FALLEN_SHARE * watch->peak_a);

    watch->last_flowed_in = now->current_a > FLOWS_ABOVE_A;
    if (now->gap_v < -precharge->max_difference_v)
        fail(watch, FAILURE_LOAD_TOO_HIGH, now->load_v, view->battery_v);
    else if (flow_a > fmax(fallen_a, FLOWS_ABOVE_A))
        fail(watch, FAILURE_CURRENT_NOT_FALLING, flow_a, fallen_a);
    else
        fail(watch, FAILURE_TOO_SLOW, now->load_v, view->battery_v);
}

/* A short must not heat the resistor for the whole time-out. A current shows that it has begun. */
static bool has_stalled(const struct precharge_watch *watch, const struct precharge_view *view,
                        const struct moment *now)
{
    const struct settings *settings = view->settings;
    double timeout_s = settings->precharge.timeout_s;
    int64_t early_ms = seconds_to_ms(EARLY_SHARE * timeout_s) + JUMP_MS;
    int64_t due_ms = earlier(seconds_to_ms(settings_feedback_delay_s(settings)) + early_ms,
                             seconds_to_ms(timeout_s));

    /* The times count up to the last voltage sample, which may be older than the current. */
    int64_t sampled_ms = view->sensor->samples[SENSED_LOAD_V].at_ms;

    return now->gap_v > settings->precharge.max_difference_v && !has_risen(watch, view, now) &&
           (stopwatch_reached(&watch->flowing, early_ms, sampled_ms) ||
            stopwatch_reached(&view->interlock->resistor_on, due_ms, sampled_ms));
}

static void watch_resistor(struct precharge_watch *watch, const struct precharge_view *view,
                           const struct moment *now)
{
    const struct precharge_settings *precharge = &view->settings->precharge;
    bool is_matched = follow_match(watch, view, SENSED_LOAD_V, now->current_a);

    watch->last_failure = FAILURE_NONE;
    watch->last_flowed_in = false;
    watch->peak_a = fmax(watch->peak_a, fabs(now->current_a));
    stopwatch_follow(&watch->flowing, fabs(now->current_a) > FLOWS_ABOVE_A, view->now_ms);
    follow_rise(watch, view, now);

    if (is_above(fabs(now->current_a), precharge->max_current_a))
        fail(watch, FAILURE_OVER_CURRENT, fabs(now->current_a), precharge->max_current_a);
    else if (is_matched && !watch->has_climbed && !precharge->allow_open_load)
        fail(watch, FAILURE_LOAD_OPEN, now->load_v, view->battery_v);
    else if (is_matched)
        watch->is_matched = true;
    else if (has_stalled(watch, view, now))
        explain_no_rise(watch, view, now);
    else if (!watch->matching.running &&
             stopwatch_reached(&view->interlock->resistor_on, seconds_to_ms(precharge->timeout_s),
                               view->now_ms))
        explain_time_out(watch, view, now);
}

/* A charger or a small load leaves a voltage on the load side. A short circuit leaves none. */
static bool looks_shorted(const struct precharge_watch *watch, const struct precharge_view *view,
                          const struct moment *now)
{
    if (watch->failure == FAILURE_NONE || watch->failure == FAILURE_NO_CURRENT)
        return false;

    /* This one is found before the load has had time to rise. */
    return watch->failure == FAILURE_OVER_CURRENT || now->load_v < DEAD_SHARE * view->battery_v;
}

/* With the charge switch closed, a charge current does not flow through the resistor. */
static void watch_beside_charge(struct precharge_watch *watch, const struct precharge_view *view,
                                struct moment *now)
{
    if (now->current_a > 0)
        now->current_a = 0;
    watch_resistor(watch, view, now);
}

/*
 * An inverter can raise its own side too, so only a rise just after the closing counts. Against the
 * battery's ground, that closing shows the capacitors' old charge as a rise.
 */
static bool is_testing_for_weld(const struct precharge_view *view)
{
    const struct stopwatch *alone = &view->interlock->negative_alone;
    int64_t test_ms = seconds_to_ms(settings_feedback_delay_s(view->settings)) + JUMP_MS;

    return view->settings->sensor.reference == REFERENCE_LOAD &&
           view->settings->outputs.lines[CONTACTOR_NEGATIVE] != NOT_WIRED && alone->running &&
           !stopwatch_reached(alone, test_ms, view->now_ms);
}

static void watch_for_weld(struct precharge_watch *watch, const struct precharge_view *view,
                           const struct moment *now)
{
    int64_t decay_ms = seconds_to_ms(view->settings->precharge.decay_s);
    bool has_jumped = is_testing_for_weld(view) &&
                      now->load_v - watch->start_v > WELD_RISE_SHARE * view->battery_v;

    stopwatch_follow(&watch->live_while_open,
                     decay_ms > 0 && view->interlock->commanded == 0 &&
                         now->load_v > LIVE_SHARE * view->battery_v,
                     view->now_ms);

    if (has_jumped || stopwatch_reached(&watch->live_while_open, decay_ms, view->now_ms))
        fail(watch, FAILURE_WELDED, now->load_v, view->battery_v);
}

static void reset_for_next_precharge(struct precharge_watch *watch,
                                     const struct precharge_view *view, const struct moment *now)
{
    if (!is_testing_for_weld(view))
        watch->start_v = now->load_v;

    watch->low_ms = view->sensor->samples[SENSED_LOAD_V].at_ms;
    watch->peak_a = 0;
    watch->has_climbed = false;
    watch->flowing.running = false;
    watch->matching.running = false;
}

void precharge_watch_step(struct precharge_watch *watch, const struct precharge_view *view)
{
    const struct settings *settings = view->settings;
    unsigned commanded = view->interlock->commanded;
    struct moment now = {
        .load_v = sensor_value(view->sensor, settings, SENSED_LOAD_V, view->now_ms),
        .current_a = sensor_value(view->sensor, settings, SENSED_CURRENT_A, view->now_ms),
    };

    now.gap_v = view->battery_v - now.load_v;
    watch->is_matched = false;
    watch->failure = FAILURE_NONE;
    watch->looks_shorted = false;

    /* With no sensor there is nothing to judge; with a silent one, the interlock opens. */
    if (isnan(now.gap_v)) {
        reset_for_next_precharge(watch, view, &now);
        watch->live_while_open.running = false;
        return;
    }

    watch_for_weld(watch, view, &now);
    if (commanded == BIT(CONTACTOR_CHARGE_NEGATIVE))
        watch->is_matched = follow_match(watch, view, SENSED_CHARGER_V, NAN);
    else if (commanded == PRECHARGE_PATH)
        watch_resistor(watch, view, &now);
    else if (commanded == (PRECHARGE_PATH | BIT(CONTACTOR_CHARGE)))
        watch_beside_charge(watch, view, &now);
    else
        reset_for_next_precharge(watch, view, &now);

    watch->looks_shorted = looks_shorted(watch, view, &now);
}

void precharge_deadlines(const struct precharge_watch *watch, const struct settings *settings,
                         struct wake *wake)
{
    wake_after(wake, &watch->live_while_open, seconds_to_ms(settings->precharge.decay_s));
}

static const char *const failure_names[FAILURE_COUNT] = {
    [FAILURE_NONE] = "none",
    [FAILURE_OVER_CURRENT] = "over_current",
    [FAILURE_LOAD_SHORTED] = "load_shorted",
    [FAILURE_LOAD_OPEN] = "load_open",
    [FAILURE_NO_CURRENT] = "no_current",
    [FAILURE_NOT_RISING] = "not_rising",
    [FAILURE_CURRENT_NOT_FALLING] = "current_not_falling",
    [FAILURE_LOAD_TOO_HIGH] = "load_too_high",
    [FAILURE_TOO_SLOW] = "too_slow",
    [FAILURE_WELDED] = "welded",
};

void precharge_watch_keep(const struct archive *archive, struct precharge_watch *watch)
{
    DERIVE(archive, watch->is_matched);
    DERIVE(archive, watch->failure);
    DERIVE(archive, watch->looks_shorted);
    KEEP_ENUM(archive, FOR_RUN, watch, last_failure, NAMES(failure_names));
    KEEP(archive, FOR_RUN, watch, value);
    KEEP(archive, FOR_RUN, watch, threshold);
    KEEP(archive, FOR_RUN, watch, last_flowed_in);
    KEEP(archive, FOR_RUN, watch, start_v);
    KEEP(archive, FOR_RUN, watch, peak_a);
    KEEP(archive, FOR_RUN, watch, low_ms);
    KEEP(archive, FOR_RUN, watch, has_climbed);
    KEEP(archive, FOR_RUN, watch, flowing);
    KEEP(archive, FOR_RUN, watch, matching);
    KEEP(archive, FOR_RUN, watch, live_while_open);
}
