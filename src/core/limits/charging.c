#include "bmsd/core/limits/charging.h"

#include "bmsd/core/contactors/machine.h"

/* From REC's manual. */
#define NEARLY_FULL_FACTOR 0.502
#define NEARLY_FULL_PERCENT 96.0

/* A charger that is told the floor may give this many times as much. */
#define FLOOR_SLACK 1.25

/* The highest cell counts as at its target this far below it; further, once it has stalled. */
#define TARGET_BAND_V 0.005
#define STALLED_BAND_V 0.02

enum {
    CONFIRMATION_MS = 2500,
    LONGEST_CLOUD_MS = 600000,
    /* So that a pack that nothing balances still finishes. */
    LONGEST_ABSORPTION_H = 2,
};

struct context {
    const struct settings *settings;
    const struct pack_summary *pack;
    double envelope_a;
    struct soc_counter *soc;
    int64_t now_ms;
    struct event_list *events;
};

static const char *const phase_names[] = {
    [CHARGE_BULK] = "bulk",
    [CHARGE_ABSORPTION] = "absorption",
    [CHARGE_FLOAT] = "float",
};

const char *charge_phase_name(enum charge_phase phase)
{
    return phase_names[phase];
}

double charging_voltage_v(const struct charging *charging, const struct settings *settings)
{
    double limit_v = fmin(settings_series_cells(settings) * settings->cell.charge_v,
                          ramp_limit(&charging->loop.voltage));

    return charging->phase == CHARGE_FLOAT
               ? fmin(limit_v, float_descent_limit_v(&charging->descent, settings))
               : limit_v;
}

static void steer(struct charging *charging, const struct context *context)
{
    const struct charge_loop_inputs inputs = {
        .settings = context->settings,
        .pack = context->pack,
        .limit_v = charging_voltage_v(charging, context->settings),
        .envelope_a = context->envelope_a,
        .is_full = charging->phase == CHARGE_FLOAT,
        .highest_mean_v = float_descent_highest_mean_v(&charging->descent, context->settings),
    };

    charge_loop_step(&charging->loop, &inputs,
                     ramp_elapsed_s(charging->stepped_ms, context->now_ms), context->now_ms);
    if (charging->phase != CHARGE_FLOAT)
        charging->phase = charging->loop.is_near_top ? CHARGE_ABSORPTION : CHARGE_BULK;
}

static void calibrate_near_top(struct charging *charging, const struct context *context)
{
    const struct settings *settings = context->settings;
    const struct span *cells = &context->pack->open_circuit;
    double start_v = settings->cell.balance_start_v;

    stopwatch_follow(&charging->nearly_full,
                     context->pack->current_a > 0 && is_above(cells->lowest.value, start_v) &&
                         is_above(cells->highest.value,
                                  NEARLY_FULL_FACTOR * (start_v + settings->cell.charge_v)),
                     context->now_ms);

    if (is_below(cells->highest.value, start_v))
        charging->has_calibrated = false;

    if (!charging->has_calibrated &&
        stopwatch_reached(&charging->nearly_full, CONFIRMATION_MS, context->now_ms)) {
        charging->has_calibrated = true;
        soc_calibrate(context->soc, NEARLY_FULL_PERCENT);
        if (soc_is_only_counted(context->soc))
            events_note(context->events, "charge", 0,
                        "the cells are nearly full, so the SOC is 96 %");
    }
}

static int64_t counted_at_target_ms(const struct charging *charging, int64_t until_ms)
{
    const struct stopwatch *at_target = &charging->at_target;

    return charging->earlier_at_target_ms +
           (at_target->running ? until_ms - at_target->started_ms : 0);
}

/* Clouds interrupt it, so it is added up. */
static int64_t time_at_target_ms(struct charging *charging, const struct context *context)
{
    double highest_v = context->pack->spans[QUANTITY_CELLS].highest.value;
    bool has_stalled = context->pack->current_a < settings_tolerated_flow_a(context->settings);
    bool is_at_target = !is_below(highest_v, context->settings->cell.charge_v -
                                                 (has_stalled ? STALLED_BAND_V : TARGET_BAND_V));
    int64_t total_ms = counted_at_target_ms(charging, context->now_ms);

    if (charging->phase == CHARGE_BULK)
        total_ms = 0;
    if (charging->phase == CHARGE_BULK || !is_at_target)
        charging->earlier_at_target_ms = total_ms;
    stopwatch_follow(&charging->at_target, charging->phase == CHARGE_ABSORPTION && is_at_target,
                     context->now_ms);
    return total_ms;
}

static void begin_float(struct charging *charging, const struct context *context)
{
    float_descent_begin(&charging->descent, charging_voltage_v(charging, context->settings),
                        context->now_ms);
    charging->phase = CHARGE_FLOAT;
    charging->has_calibrated = true;
    charging->earlier_at_target_ms = 0;
    charging->at_target.running = false;
    charging->all_full.running = false;
    charging->nearly_full.running = false;

    soc_note_full(context->soc);
}

static int longest_absorption_h(const struct settings *settings)
{
    int balancing_h = machine_tables[settings->machine]->balancing_charge_h;

    return settings->units.control && balancing_h > 0 ? balancing_h : LONGEST_ABSORPTION_H;
}

static void end_if_full(struct charging *charging, const struct context *context)
{
    const struct settings *settings = context->settings;
    double lowest_v = context->pack->spans[QUANTITY_CELLS].lowest.value;
    double floor_a = charge_floor_a(settings, context->pack->strings);

    /* Under a high current the voltage says less than it seems to. */
    bool has_tapered = !is_above(context->pack->current_a, FLOOR_SLACK * floor_a);

    stopwatch_follow(
        &charging->all_full,
        has_tapered && !is_below(lowest_v, settings->cell.charge_v - settings->cell.full_spread_v),
        context->now_ms);

    /* If the limit is not what holds the current down, a cloud may be. */
    bool is_limited = ramp_limit(&charging->loop.current) <= floor_a;
    bool is_balanced = stopwatch_reached(
        &charging->all_full, is_limited ? CONFIRMATION_MS : LONGEST_CLOUD_MS, context->now_ms);

    int longest_h = longest_absorption_h(settings);

    if (time_at_target_ms(charging, context) < seconds_to_ms(3600.0 * longest_h) && !is_balanced)
        return;

    begin_float(charging, context);
    if (is_balanced)
        events_note(context->events, "charge", 0, "every cell is full, so the SOC is 100 %");
    else
        events_note(context->events, "charge", 0,
                    longest_h == LONGEST_ABSORPTION_H
                        ? "the highest cell has been full for 2 h, so the SOC is 100 %"
                        : "balancing has not finished in its time, so the SOC is 100 %");
}

static void leave_float_if_used(struct charging *charging, const struct context *context)
{
    const struct settings *settings = context->settings;
    double restart_v = settings->cell.charge_v - settings->cell.charge_hysteresis_v;
    bool is_used =
        !is_above(context->pack->spans[QUANTITY_CELLS].highest.value, restart_v) &&
        !is_above(soc_percent(context->soc), 100 - settings->soc.full_hysteresis_percent);

    if (!is_used && !soc_wants_full_charge(context->soc))
        return;

    /* The voltage limit rises from where float has left it. */
    ramp_restart(&charging->loop.voltage, charging_voltage_v(charging, settings));
    charging->phase = CHARGE_BULK;
    events_note(context->events, "charge", 0, "a full charge is allowed again");
}

void charging_step(struct charging *charging, const struct settings *settings,
                   const struct pack_summary *pack, double envelope_a, struct soc_counter *soc,
                   int64_t now_ms, struct event_list *events)
{
    const struct context context = {settings, pack, envelope_a, soc, now_ms, events};

    if (!pack->live) {
        charging->earlier_at_target_ms = counted_at_target_ms(charging, charging->stepped_ms);
        charging->at_target.running = false;
        charging->all_full.running = false;
        charging->nearly_full.running = false;
    } else if (charging->phase == CHARGE_FLOAT) {
        steer(charging, &context);
        float_descent_step(&charging->descent, settings, pack, charging->loop.response_v_per_c,
                           now_ms);
        leave_float_if_used(charging, &context);
    } else {
        steer(charging, &context);
        calibrate_near_top(charging, &context);
        end_if_full(charging, &context);
    }
    charging->stepped_ms = now_ms;
}

void charging_deadlines(const struct charging *charging, struct wake *wake)
{
    wake_after(wake, &charging->all_full, CONFIRMATION_MS);
    charge_loop_deadlines(&charging->loop, wake);
    float_descent_deadlines(&charging->descent, wake);
}

/* A restart interrupts the time at the target as a cloud does. */
static void keep_time_at_target(const struct archive *archive, struct charging *charging)
{
    int64_t total_ms = archive_is_for_restart(archive)
                           ? counted_at_target_ms(charging, charging->stepped_ms)
                           : charging->earlier_at_target_ms;

    KEEP_AS(archive, FOR_BOOT, "earlier_at_target_ms", total_ms);
    CLAIM(archive, FOR_BOOT, charging->earlier_at_target_ms);
    if (archive_loads(archive, FOR_BOOT))
        charging->earlier_at_target_ms = total_ms;
}

void charging_keep(const struct archive *archive, struct charging *charging)
{
    KEEP_ENUM(archive, FOR_BOOT, charging, phase, NAMES(phase_names));
    KEEP(archive, FOR_BOOT, charging, has_calibrated);
    KEEP(archive, FOR_RUN, charging, stepped_ms);
    KEEP(archive, FOR_RUN, charging, at_target);
    KEEP(archive, FOR_RUN, charging, all_full);
    KEEP(archive, FOR_RUN, charging, nearly_full);
    keep_time_at_target(archive, charging);
    float_descent_keep(GROUP(archive, "descent"), &charging->descent);
    ramp_keep_current(archive, &charging->loop.current, charging->phase == CHARGE_ABSORPTION,
                      charging->stepped_ms);

    /* Release 0.1 kept only the phase. */
    if (archive_loads(archive, FOR_RUN))
        charging->loop.is_near_top = charging->phase != CHARGE_BULK;
    charge_loop_keep(archive, &charging->loop);
}
