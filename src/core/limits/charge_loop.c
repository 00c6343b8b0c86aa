#include "bmsd/core/limits/charge_loop.h"

#include "bmsd/core/settings/chemistry.h"

/* From REC's manual. On a small battery it would be a fast charge. */
#define FLOOR_PER_INVERTER_A 1.1
#define HIGHEST_FLOOR_C 0.02

/* The floor would overcharge a cell that nothing bleeds, so it fades out this far over target. */
#define FLOOR_FADES_FROM_V 0.005
#define FLOOR_FADES_TO_V 0.020

/* What the cell may overshoot by behind the slowest charger, or half the way to error 1 if less. */
#define OVERSHOOT_V 0.04
#define CLEARLY_OVER_V 0.025

/* The slopes that the loop allows for, in volts for each percent of charge. */
#define GENTLE_SLOPE_V 0.025
#define SHARP_SLOPE_V 0.10
#define WIDEST_LEAD_V 0.13

/*
 * Iron phosphate leaves its plateau 2 % before it is full, and ends at 0.22 V for each percent.
 * When the sun comes out, the electrodes' surface fills at more than twice the rate of their bulk.
 */
#define PLATEAU_V 3.365
#define KNEE_HEIGHT_V 0.06
#define KNEE_SLOPE_V 0.40

/* The lead fades out between these two, where the knee is still far off. */
#define KNEE_IN_SIGHT_V 3.325
#define KNEE_FAR_V 3.28

/* A rise that is spread over this share of the capacity is a higher plateau, and no knee. */
#define PLATEAU_SHARE 0.04
#define HIGHEST_LIFT_V 0.05

/* The top is left behind once the highest cell could take this many times the maximum. */
#define LEAVING_FACTOR 1.25

/* A full cell relaxes far, and then looks emptier than it is. */
#define CAREFUL_RISE_C_PER_S (0.03 / 60)
#define CAREFUL_RISE_PER_S (0.15 / 60)

enum {
    NEARING_MS = 1000,
    LEAVING_MS = 60000,
    IGNORED_AFTER_MS = 120000,
};

double charge_floor_a(const struct settings *settings, int strings)
{
    return fmin(FLOOR_PER_INVERTER_A * settings->inverter.count,
                HIGHEST_FLOOR_C * settings->battery.capacity_ah * strings);
}

bool charge_loop_is_ignored(const struct charge_loop *loop, int64_t now_ms)
{
    return stopwatch_reached(&loop->ignored, IGNORED_AFTER_MS, now_ms);
}

static double capacity_ah(const struct charge_loop_inputs *inputs)
{
    return inputs->settings->battery.capacity_ah * inputs->pack->strings;
}

static struct taper_view view_top(const struct charge_loop_inputs *inputs)
{
    const struct settings *settings = inputs->settings;
    const struct pack_summary *pack = inputs->pack;
    double target_v = settings->cell.charge_v;

    return (struct taper_view){
        .cell_v = pack->spans[QUANTITY_CELLS].highest.value,
        .flow_c = taper_flow_c(pack->current_a, capacity_ah(inputs)),
        .temperature_c = pack->spans[QUANTITY_TEMPERATURES].lowest.value,
        .target_v = target_v,
        .bound_v = target_v + fmin(OVERSHOOT_V, (settings->cell.max_v - target_v) / 2),
        .knee_v_per_c =
            KNEE_V_PER_C(taper_has_sharp_knees(settings) ? SHARP_SLOPE_V : GENTLE_SLOPE_V),
        .widest_lead_v = WIDEST_LEAD_V,
    };
}

static bool has_plateau(const struct settings *settings)
{
    return settings->battery.chemistry == CHEMISTRY_LFP ||
           settings->battery.chemistry == CHEMISTRY_A123;
}

/* The higher the cell stands above its plateau, the steeper is what comes next. */
static void allow_for_knee(struct charge_loop *loop, struct taper_view *top, double elapsed_s)
{
    double idle_v = taper_idle_v(top, &loop->response);
    double nearness = clamp((idle_v - KNEE_FAR_V) / (KNEE_IN_SIGHT_V - KNEE_FAR_V), 0, 1);
    double height_v = idle_v - PLATEAU_V - loop->plateau_lift_v;
    double passed_share = fabs(top->flow_c) * elapsed_s / 3600;
    double steeper_v_per_c = KNEE_V_PER_C(KNEE_SLOPE_V) * clamp(height_v / KNEE_HEIGHT_V, 0, 1);

    loop->plateau_lift_v =
        clamp(loop->plateau_lift_v + height_v * passed_share / PLATEAU_SHARE, 0, HIGHEST_LIFT_V);
    top->widest_lead_v *= nearness + steeper_v_per_c / top->knee_v_per_c;
    top->knee_v_per_c += steeper_v_per_c;
}

static void follow_nearness(struct charge_loop *loop, const struct charge_loop_inputs *inputs,
                            double allowed_a, int64_t now_ms)
{
    double max_a = taper_max_a(inputs->settings, inputs->pack, DIRECTION_CHARGE);

    stopwatch_follow(&loop->nearing, allowed_a < max_a, now_ms);
    stopwatch_follow(&loop->leaving, allowed_a > LEAVING_FACTOR * max_a, now_ms);

    if (stopwatch_reached(&loop->nearing, NEARING_MS, now_ms))
        loop->is_near_top = true;
    if (stopwatch_reached(&loop->leaving, inputs->envelope_a == 0 ? 0 : LEAVING_MS, now_ms))
        loop->is_near_top = false;
}

static double least_a(const struct charge_loop_inputs *inputs, const struct taper_view *top)
{
    double share =
        (top->target_v + FLOOR_FADES_TO_V - top->cell_v) / (FLOOR_FADES_TO_V - FLOOR_FADES_FROM_V);

    if (inputs->is_full)
        return 0;
    return clamp(share, 0, 1) * charge_floor_a(inputs->settings, inputs->pack->strings);
}

static void steer_current(struct charge_loop *loop, const struct charge_loop_inputs *inputs,
                          const struct taper_view *top, double allowed_c, double elapsed_s,
                          int64_t now_ms)
{
    const struct settings *settings = inputs->settings;
    double mean_v = inputs->pack->voltage_v / settings_series_cells(settings);
    double to_mean_c = top->flow_c + (inputs->highest_mean_v - mean_v) / loop->response_v_per_c;
    double wanted_c = inputs->is_full ? fmin(allowed_c, to_mean_c) : allowed_c;
    struct ramp_goal goal =
        taper_goal(&loop->current, fmax(wanted_c * capacity_ah(inputs), least_a(inputs, top)),
                   inputs->envelope_a, taper_max_a(settings, inputs->pack, DIRECTION_CHARGE));

    goal.is_urgent = taper_is_urgent(top, allowed_c, loop->current.value / capacity_ah(inputs));
    if (loop->is_near_top)
        goal.rise_per_s = fmax(CAREFUL_RISE_C_PER_S * capacity_ah(inputs),
                               CAREFUL_RISE_PER_S * loop->current.value);
    ramp_follow(&loop->current, &goal, elapsed_s, now_ms);
}

static void steer_voltage(struct charge_loop *loop, const struct charge_loop_inputs *inputs,
                          const struct taper_view *top, double allowed_c, double elapsed_s,
                          int64_t now_ms)
{
    const struct charge_view view = {
        .settings = inputs->settings,
        .pack = inputs->pack,
        .top = top,
        .cells = settings_series_cells(inputs->settings),
        .capacity_ah = capacity_ah(inputs),
        .response_v_per_c = loop->response_v_per_c,
        .current = &loop->current,
        .limit_v = voltage_step_below(inputs->limit_v),
        .is_near_top = loop->is_near_top,
        .is_full = inputs->is_full,
        .is_stopped = inputs->envelope_a == 0 && !inputs->is_full,
    };

    charger_habits_learn(&loop->habits, &view, elapsed_s, now_ms);

    struct ramp_goal goal = charge_voltage_goal(&view, &loop->habits, now_ms);

    goal.is_urgent = taper_is_urgent(top, allowed_c, top->flow_c);
    ramp_follow(&loop->voltage, &goal, elapsed_s, now_ms);
}

void charge_loop_step(struct charge_loop *loop, const struct charge_loop_inputs *inputs,
                      double elapsed_s, int64_t now_ms)
{
    struct taper_view top = view_top(inputs);
    bool is_on_knee = loop->is_near_top && taper_has_sharp_knees(inputs->settings);

    response_learn(&loop->response, &top, !is_on_knee, elapsed_s);
    loop->response_v_per_c = response_v_per_c(&loop->response, &top);
    if (has_plateau(inputs->settings))
        allow_for_knee(loop, &top, elapsed_s);

    double allowed_c = taper_allowed_c(&top, &loop->response);

    follow_nearness(loop, inputs, allowed_c * capacity_ah(inputs), now_ms);
    steer_current(loop, inputs, &top, allowed_c, elapsed_s, now_ms);
    steer_voltage(loop, inputs, &top, allowed_c, elapsed_s, now_ms);

    stopwatch_follow(&loop->ignored,
                     top.cell_v > top.target_v + CLEARLY_OVER_V &&
                         inputs->pack->current_a > loop->current.value,
                     now_ms);
}

void charge_loop_deadlines(const struct charge_loop *loop, struct wake *wake)
{
    wake_after(wake, &loop->nearing, NEARING_MS);
    wake_after(wake, &loop->ignored, IGNORED_AFTER_MS);
    ramp_deadlines(&loop->current, wake);
    ramp_deadlines(&loop->voltage, wake);
}

void charge_loop_keep(const struct archive *archive, struct charge_loop *loop)
{
    KEEP(archive, FOR_BOOT, loop, plateau_lift_v);
    KEEP(archive, FOR_BOOT, loop, is_near_top);
    KEEP(archive, FOR_RUN, loop, response_v_per_c);
    KEEP(archive, FOR_RUN, loop, nearing);
    KEEP(archive, FOR_RUN, loop, leaving);
    KEEP(archive, FOR_RUN, loop, ignored);
    response_keep(GROUP(archive, "response"), &loop->response);
    ramp_keep(GROUP(archive, "voltage"), &loop->voltage);
    charger_habits_keep(GROUP(archive, "habits"), &loop->habits);
}
