#include "bmsd/core/limits/discharging.h"

/* From REC's manual. */
#define FLOOR_C 0.02
#define AT_REST_BELOW_C 0.05
#define EMPTY_PERCENT 3.0
#define UNDER_VOLTAGE_PERCENT 1.0
#define SOC_HYSTERESIS_PERCENT 5.0

/* Above `cell.empty_v`: where the ramp turns back, and where no count can call a cell empty. */
#define RECOVERED_V 0.05
#define CLEARLY_CHARGED_V 0.30

/* REC gives no rate for its ramp. This is from 100 A to 5 A in 30 s. */
#define FALL_PER_S 0.10

/* The loop keeps the lowest cell this share of the way from `cell.min_v` to `cell.empty_v`. */
#define BOUND_SHARE 0.5

/* The slopes at the bottom that it allows for, in volts for each percent of charge. */
#define SHARP_SLOPE_V 0.20
#define GENTLE_SLOPE_V 0.06
#define WIDEST_LEAD_V 0.18

/* Above CLEARLY_CHARGED_V it allows for only this share of that lead, and for all a little lower.
 */
#define FAR_LEAD_SHARE 0.35
#define KNEE_NEARS_V 0.06

/* The SOC may be wrong, so at least this much of its hysteresis must have been seen to go in. */
#define SEEN_RECHARGE_PERCENT 2.5

enum {
    CONFIRMATION_MS = 2500,
    IGNORED_AFTER_MS = 60000,
};

struct context {
    const struct settings *settings;
    const struct pack_summary *pack;
    double capacity_ah;
    double envelope_a;
    double margin_v; /* the lowest open-circuit voltage's height above empty */
    double elapsed_s;
    int64_t now_ms;
};

static const char *const phase_names[] = {
    [DISCHARGE_NORMAL] = "normal",
    [DISCHARGE_LOW] = "low",
    [DISCHARGE_EMPTY] = "empty",
};

const char *discharge_phase_name(enum discharge_phase phase)
{
    return phase_names[phase];
}

struct discharge_marks discharge_marks_of(const struct settings *settings)
{
    double empty_v = settings->cell.empty_v;

    return (struct discharge_marks){
        .loaded_v = settings->cell.min_v + BOUND_SHARE * (empty_v - settings->cell.min_v),
        .recovered_v = empty_v + RECOVERED_V,
        .charged_v = empty_v + CLEARLY_CHARGED_V,
        .soc_percent = EMPTY_PERCENT + SOC_HYSTERESIS_PERCENT,
        .recharged_percent = SEEN_RECHARGE_PERCENT,
    };
}

bool discharging_is_ignored(const struct discharging *discharging)
{
    return stopwatch_reached(&discharging->overrun.lasting, IGNORED_AFTER_MS,
                             discharging->stepped_ms);
}

static struct taper_view view_bottom(const struct context *context)
{
    const struct settings *settings = context->settings;
    const struct pack_summary *pack = context->pack;
    double bound_v = discharge_marks_of(settings).loaded_v;

    return (struct taper_view){
        .cell_v = -pack->spans[QUANTITY_CELLS].lowest.value,
        .flow_c = taper_flow_c(-pack->current_a, context->capacity_ah),
        .temperature_c = pack->spans[QUANTITY_TEMPERATURES].lowest.value,
        .target_v = -bound_v,
        .bound_v = -bound_v,
        .knee_v_per_c =
            KNEE_V_PER_C(taper_has_sharp_knees(settings) ? SHARP_SLOPE_V : GENTLE_SLOPE_V),
        .widest_lead_v = WIDEST_LEAD_V,
    };
}

static struct ramp_goal goal_for_cell(struct discharging *discharging,
                                      const struct context *context)
{
    const struct settings *settings = context->settings;
    struct taper_view bottom = view_bottom(context);
    bool is_on_knee = discharging->phase != DISCHARGE_NORMAL && taper_has_sharp_knees(settings);

    response_learn(&discharging->response, &bottom, !is_on_knee, context->elapsed_s);

    double height_v = -taper_idle_v(&bottom, &discharging->response) - settings->cell.empty_v;

    bottom.widest_lead_v *= clamp((CLEARLY_CHARGED_V - height_v) / KNEE_NEARS_V, FAR_LEAD_SHARE, 1);

    double allowed_c = fmax(taper_allowed_c(&bottom, &discharging->response), FLOOR_C);
    struct ramp_goal goal =
        taper_goal(&discharging->current, allowed_c * context->capacity_ah, context->envelope_a,
                   taper_max_a(settings, context->pack, DIRECTION_DISCHARGE));

    goal.is_urgent = taper_is_urgent(&bottom, allowed_c, bottom.flow_c);
    return goal;
}

/* On a slow bus one false reading can stand for longer than any delay here. */
static bool is_surely_low(const struct settings *settings, const struct pack_summary *pack)
{
    double unrepeated_v =
        pack->repeated_cells.lowest.value - pack->spans[QUANTITY_CELLS].lowest.value;

    return is_below(pack->open_circuit.lowest.value + unrepeated_v, settings->cell.empty_v);
}

static void steer(struct discharging *discharging, const struct context *context)
{
    struct ramp *current = &discharging->current;
    struct ramp_goal goal = goal_for_cell(discharging, context);
    double floor_a = FLOOR_C * context->capacity_ah;
    double fallen_a =
        fmin(ramp_limit(current), goal.maximum) * exp(-FALL_PER_S * context->elapsed_s);
    bool is_low = is_below(context->margin_v, 0);

    if (is_low)
        goal.at_most = fmin(goal.at_most, fmax(fallen_a, floor_a));
    if (is_below(context->margin_v, RECOVERED_V))
        goal.rises_to = 0;
    ramp_follow(current, &goal, context->elapsed_s, context->now_ms);

    overrun_follow(&discharging->overrun, -context->pack->current_a, current->value,
                   context->capacity_ah, context->now_ms);
    stopwatch_follow(&discharging->at_floor, is_low && current->value <= floor_a, context->now_ms);

    if (discharging->phase == DISCHARGE_EMPTY)
        return;

    /* A derate holds the ramp too, and that says nothing of the cells. */
    bool is_held = current->is_holding && (goal.is_unused || current->value < context->envelope_a);

    if (is_low || (is_held && goal.falls_to < goal.maximum))
        discharging->phase = DISCHARGE_LOW;
    else if (!is_held)
        discharging->phase = DISCHARGE_NORMAL;
}

static bool has_recovered(struct discharging *discharging, const struct context *context,
                          const struct soc_counter *soc)
{
    double flow_c = taper_flow_c(context->pack->current_a, context->capacity_ah);

    discharging->recharged_percent =
        fmax(discharging->recharged_percent + 100 * flow_c * context->elapsed_s / 3600, 0);

    bool is_recharged = discharging->recharged_percent >= SEEN_RECHARGE_PERCENT &&
                        !is_below(soc_percent(soc), EMPTY_PERCENT + SOC_HYSTERESIS_PERCENT);

    return !is_below(context->margin_v, is_recharged ? RECOVERED_V : CLEARLY_CHARGED_V);
}

static void calibrate_at_bottom(struct discharging *discharging, const struct settings *settings,
                                const struct pack_summary *pack, bool is_under_voltage,
                                struct soc_counter *soc, int64_t now_ms)
{
    bool is_at_rest =
        is_above(pack->current_a, -AT_REST_BELOW_C * settings->battery.capacity_ah * pack->strings);
    bool is_low = is_below(pack->open_circuit.lowest.value, settings->cell.empty_v);

    stopwatch_follow(&discharging->low_at_rest, is_at_rest && is_low, now_ms);

    if (is_at_rest && is_under_voltage)
        soc_calibrate(soc, UNDER_VOLTAGE_PERCENT);
    else if (stopwatch_reached(&discharging->low_at_rest, CONFIRMATION_MS, now_ms) &&
             is_surely_low(settings, pack))
        soc_calibrate(soc, EMPTY_PERCENT);
}

static void follow_empty(struct discharging *discharging, const struct context *context,
                         const struct soc_counter *soc, struct event_list *events)
{
    if (discharging->phase != DISCHARGE_EMPTY) {
        if (stopwatch_reached(&discharging->at_floor, CONFIRMATION_MS, context->now_ms) &&
            is_surely_low(context->settings, context->pack)) {
            discharging->phase = DISCHARGE_EMPTY;
            discharging->recharged_percent = 0;
            events_note(events, "discharge", context->pack->open_circuit.lowest.unit,
                        "a cell is empty, so discharging stops until the SOC is 8 %");
        }
    } else if (has_recovered(discharging, context, soc)) {
        discharging->phase = discharging->current.is_holding ? DISCHARGE_LOW : DISCHARGE_NORMAL;
        events_note(events, "discharge", 0,
                    "the battery has been charged enough to discharge again");
    }
}

void discharging_step(struct discharging *discharging, const struct settings *settings,
                      const struct pack_summary *pack, double envelope_a, bool is_under_voltage,
                      struct soc_counter *soc, int64_t now_ms, struct event_list *events)
{
    const struct context context = {
        .settings = settings,
        .pack = pack,
        .capacity_ah = settings->battery.capacity_ah * pack->strings,
        .envelope_a = envelope_a,
        .margin_v = pack->open_circuit.lowest.value - settings->cell.empty_v,
        .elapsed_s = ramp_elapsed_s(discharging->stepped_ms, now_ms),
        .now_ms = now_ms,
    };

    if (pack->live) {
        steer(discharging, &context);
        follow_empty(discharging, &context, soc, events);
        calibrate_at_bottom(discharging, settings, pack, is_under_voltage, soc, now_ms);
    } else {
        discharging->at_floor.running = false;
        discharging->low_at_rest.running = false;
    }
    discharging->stepped_ms = now_ms;
}

void discharging_restore(struct discharging *discharging, bool is_empty)
{
    if (is_empty)
        discharging->phase = DISCHARGE_EMPTY;
}

void discharging_deadlines(const struct discharging *discharging, struct wake *wake)
{
    bool is_falling =
        discharging->phase == DISCHARGE_LOW && discharging->current.fell_ms == wake->now_ms;

    wake_soon_if(wake, is_falling);
    wake_after(wake, &discharging->at_floor, CONFIRMATION_MS);
    wake_after(wake, &discharging->overrun.lasting, IGNORED_AFTER_MS);
    ramp_deadlines(&discharging->current, wake);
}

void discharging_keep(const struct archive *archive, struct discharging *discharging)
{
    enum lifetime of_phase = discharging->phase == DISCHARGE_EMPTY ? ON_CARD : FOR_BOOT;

    KEEP_ENUM(archive, of_phase, discharging, phase, NAMES(phase_names));
    KEEP(archive, FOR_BOOT, discharging, recharged_percent);
    KEEP(archive, FOR_RUN, discharging, stepped_ms);
    KEEP(archive, FOR_RUN, discharging, at_floor);
    KEEP(archive, FOR_RUN, discharging, low_at_rest);
    response_keep(GROUP(archive, "response"), &discharging->response);
    overrun_keep(GROUP(archive, "overrun"), &discharging->overrun);
    ramp_keep_current(archive, &discharging->current, discharging->phase == DISCHARGE_LOW,
                      discharging->stepped_ms);
}
