#include "bmsd/core/limits/taper.h"

#include "bmsd/core/settings/chemistry.h"

/* Until a change of current has shown better: a poor cell at 25 °C, doubling as it cools. */
#define ASSUMED_V_PER_C 0.15
#define REFERENCE_C 25.0
#define DOUBLING_C 20.0

#define HIGHEST_FLOW_C 4.0

/* Only a current that has lasted for more than one reading belongs to the cells' voltages. */
#define STEADY_WITHIN_C 0.1
#define STEADY_S 1.5

#define FAR_BEYOND_V 0.06

#define RESPONSE_S 30.0
#define FORGETTING_S 7200.0

/* The assumption weighs as much as one step of this size. */
#define ASSUMED_STEP_C 0.03

/* Diffusion goes on after the half minute. */
#define RESPONSE_MARGIN 1.2
#define LEAST_V_PER_C 0.02
#define MOST_V_PER_C 1.0

/* A limit rises to this share of what is wanted, so that it will not have to fall again soon. */
#define RISE_SHARE 0.8

/* Through its whole range. */
#define RISE_S 120.0

/* A fall is urgent with the cell this far beyond its target, or the current this far too high. */
#define URGENT_BEYOND_V 0.03
#define URGENT_FACTOR 1.4
#define URGENT_ABOVE_C 0.15

#define OVERRUN_FACTOR 1.1
#define CURRENT_RESOLUTION_A 0.1

double taper_flow_c(double current_a, double capacity_ah)
{
    return clamp(current_a / capacity_ah, -HIGHEST_FLOW_C, HIGHEST_FLOW_C);
}

/* Least squares on what is left of both signals once their slow parts are taken out. */
void response_learn(struct cell_response *response, const struct taper_view *view, bool is_usable,
                    double elapsed_s)
{
    /* A false reading, or a cell that runs away, would spoil what is learned for hours. */
    bool is_beyond = view->cell_v > view->bound_v + FAR_BEYOND_V;

    if (!response->has_begun || (response->was_beyond && !is_beyond)) {
        response->has_begun = true;
        response->slow_v = view->cell_v;
        response->slow_c = view->flow_c;
    }
    response->was_beyond = is_beyond;

    response->steady_s += elapsed_s;
    if (fabs(view->flow_c - response->steady_c) > STEADY_WITHIN_C) {
        response->steady_c = view->flow_c;
        response->steady_s = 0;
    }

    double change_v = view->cell_v - response->slow_v;
    double change_c = view->flow_c - response->slow_c;
    double kept = 1 - elapsed_s / FORGETTING_S;
    double weight_s = is_usable && !is_beyond && response->steady_s > STEADY_S ? elapsed_s : 0;

    response->products = kept * response->products + weight_s * change_v * change_c;
    response->squares = kept * response->squares + weight_s * change_c * change_c;
    response->slow_v += change_v * elapsed_s / RESPONSE_S;
    response->slow_c += change_c * elapsed_s / RESPONSE_S;
}

double response_v_per_c(const struct cell_response *response, const struct taper_view *view)
{
    double cold_c = fmax(REFERENCE_C - view->temperature_c, 0);
    double assumed_v_per_c = ASSUMED_V_PER_C * exp2(cold_c / DOUBLING_C);
    double assumed_weight = ASSUMED_STEP_C * ASSUMED_STEP_C * RESPONSE_S / 2;

    return clamp((RESPONSE_MARGIN * response->products + assumed_weight * assumed_v_per_c) /
                     (response->squares + assumed_weight),
                 LEAST_V_PER_C, MOST_V_PER_C);
}

double taper_idle_v(const struct taper_view *view, const struct cell_response *response)
{
    double felt_c = PROMPT_SHARE * view->flow_c + (1 - PROMPT_SHARE) * response->slow_c;

    return view->cell_v - felt_c * response_v_per_c(response, view);
}

/* The highest current with the cell short of its target, and short of its bound by the lead. */
double taper_allowed_c(const struct taper_view *view, const struct cell_response *response)
{
    double v_per_c = response_v_per_c(response, view);
    double idle_v = taper_idle_v(view, response);
    double room_v = view->bound_v - idle_v;
    double within_bound_c =
        fmax(room_v / (v_per_c + view->knee_v_per_c), (room_v - view->widest_lead_v) / v_per_c);

    return fmin((view->target_v - idle_v) / v_per_c, within_bound_c);
}

bool taper_is_urgent(const struct taper_view *view, double allowed_c, double current_c)
{
    return view->cell_v > view->target_v + URGENT_BEYOND_V ||
           current_c > URGENT_FACTOR * fmax(allowed_c, 0) + URGENT_ABOVE_C;
}

double taper_max_a(const struct settings *settings, const struct pack_summary *pack,
                   enum direction direction)
{
    double configured_a = direction == DIRECTION_CHARGE
                              ? settings_max_charge_a(settings, pack->strings)
                              : settings_max_discharge_a(settings, pack->strings);

    return fmin(configured_a, pack->own_limit_a[direction]);
}

struct ramp_goal taper_goal(const struct ramp *ramp, double wanted_a, double envelope_a,
                            double max_a)
{
    bool is_unused = envelope_a == 0;

    /*
     * The envelope is from the last step. If only the maximum limited it, a higher one applies at
     * once.
     */
    if (!ramp->is_holding && envelope_a >= ramp->value)
        envelope_a = INFINITY;

    bool may_rise_fully =
        wanted_a > max_a && (ramp->rising.running || RISE_SHARE * wanted_a > ramp->value);

    return (struct ramp_goal){
        .maximum = max_a,
        .resolution = CURRENT_RESOLUTION_A,
        .at_most = is_unused ? wanted_a : envelope_a,
        .falls_to = wanted_a,
        .rises_to = is_unused || may_rise_fully ? wanted_a : RISE_SHARE * wanted_a,
        .rise_per_s = max_a / RISE_S,
        .is_unused = is_unused,
    };
}

void overrun_follow(struct overrun *overrun, double flow_a, double limit_a, double capacity_ah,
                    int64_t now_ms)
{
    if (!overrun->lasting.running || limit_a > overrun->limit_a)
        overrun->limit_a = limit_a;
    stopwatch_follow(&overrun->lasting,
                     flow_a > OVERRUN_FACTOR * overrun->limit_a + NO_FLOW_C * capacity_ah, now_ms);
}

bool taper_has_sharp_knees(const struct settings *settings)
{
    const unsigned sloping = BIT(CHEMISTRY_NMC) | BIT(CHEMISTRY_NCA) | BIT(CHEMISTRY_LIPO) |
                             BIT(CHEMISTRY_LIPO_CAPACITY);

    return (sloping & BIT(settings->battery.chemistry)) == 0;
}

void response_keep(const struct archive *archive, struct cell_response *response)
{
    KEEP(archive, FOR_RUN, response, has_begun);
    KEEP(archive, FOR_RUN, response, was_beyond);
    KEEP(archive, FOR_RUN, response, slow_v);
    KEEP(archive, FOR_RUN, response, slow_c);
    KEEP(archive, FOR_RUN, response, steady_c);
    KEEP(archive, FOR_RUN, response, steady_s);
    KEEP(archive, FOR_BOOT, response, products);
    KEEP(archive, FOR_BOOT, response, squares);
}

void overrun_keep(const struct archive *archive, struct overrun *overrun)
{
    KEEP(archive, FOR_RUN, overrun, lasting);
    KEEP(archive, FOR_RUN, overrun, limit_a);
}
