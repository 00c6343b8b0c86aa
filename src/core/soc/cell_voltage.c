/* What a belief foretells of the voltage, and what it learns from the real one. */
#include "bmsd/core/soc/cell_model.h"

#include <math.h>

/* Errors that do not last: a floor, a share of the polarisation, and the curve's fine detail. */
#define NOISE_V 0.008
#define NOISE_SHARE 0.035
#define NOISE_SOC 0.002

/* Errors that do: shares of the polarisation, and of the curve's `error_v` and `error_soc`. */
#define TRANSIENT_SHARE 0.1
#define LEVEL_SHARE 0.5
#define LOW_SHIFT_SHARE 0.8

/* And how far beside the curve a cell may be just here. */
#define BIAS_SOC 0.007

/* In the cold, each grows as this power of the resistance. */
#define TRANSIENT_COLD_POWER 0.25
#define BIAS_COLD_POWER 0.5
#define HYSTERESIS_COLD_POWER 0.5

/* Of a resistance measured in one window: a share of it, and what an earlier load leaves. */
#define STEP_NOISE_SHARE 0.15
#define STEP_NOISE_C 0.25

#define OUTLIER_SIGMAS 2.5

/* Where along the SOC something applies: wholly at the peak, and not at all beyond the feet. */
struct tent {
    double left;
    double peak;
    double right;
};

/*
 * Every cell's curve meets the model's at empty and at full, since voltages define those. The upper
 * shift ends short of the steep top, where it could not be told from another capacity.
 */
static const struct tent low_shift = {-0.05, 0.25, 0.7};
static const struct tent high_shift = {0.25, 0.7, 0.9};
static const struct tent entropy = {0.3, 0.65, 0.85};

/* The straight line that best stands for the curve over the range that a belief spans. */
struct chord {
    double cell_v;
    double slope_v;
    double bend_variance; /* of the curve about that line */
    double hysteresis_v;
};

/* A reading against what a belief foretold. */
struct comparison {
    struct gradient gradient;
    double surprise;
    double noise_variance; /* the same for every belief */
    double own_variance; /* which the belief is not charged for, or flat ground would always win */
};

struct cell_conditions cell_model_conditions(const struct ocv_curve *curve,
                                             const struct load_window *window,
                                             const double consensus[LASTING_STATES],
                                             double roughness)
{
    double sluggishness = window->sluggishness;
    double strain_v = sluggishness * consensus[CELL_FAST] * window->spread_c;

    /* By size, so that one polarisation does not hide another of the opposite sign. */
    for (int response = RESPONSE_FAST; response <= RESPONSE_SLOW; response++)
        strain_v +=
            sluggishness * consensus[CELL_FAST + response] * fabs(window->responses_c[response]);

    return (struct cell_conditions){
        .curve = curve,
        .window = window,
        .consensus = consensus,
        .noise_v = hypot(NOISE_V, NOISE_SHARE * strain_v +
                                      sluggishness * consensus[CELL_FAST] * window->blur_c),
        .transient_v = TRANSIENT_SHARE * pow(sluggishness, TRANSIENT_COLD_POWER) * strain_v,
        .bias_v = roughness * curve->error_v * pow(fmax(sluggishness, 1), BIAS_COLD_POWER),
        .widening = pow(sluggishness, HYSTERESIS_COLD_POWER),
    };
}

static double response_c(const struct belief *belief, const struct load_window *window,
                         enum response response)
{
    return window->responses_c[response] +
           window->unseen[response] * belief->mean[CELL_EARLIER_LOAD];
}

static double tent_height(const struct tent *tent, double soc)
{
    return fmax(0, soc < tent->peak ? (soc - tent->left) / (tent->peak - tent->left)
                                    : (tent->right - soc) / (tent->right - tent->peak));
}

static double tent_slope(const struct tent *tent, double soc)
{
    if (soc <= tent->left || soc >= tent->right)
        return 0;
    return 1 / (tent->peak - (soc < tent->peak ? tent->left : tent->right));
}

double cell_model_position(const struct belief *belief, const struct cell_conditions *conditions,
                           struct gradient *gradient)
{
    const struct load_window *window = conditions->window;
    const double *mean = belief->mean;
    double soc = mean[CELL_SOC] - mean[CELL_GAIN] * window->charge_since;
    double high_soc = conditions->curve->error_soc;
    double low_soc = LOW_SHIFT_SHARE * high_soc;

    *gradient = (struct gradient){{
        [CELL_SOC] = 1 + low_soc * mean[CELL_LOW_SHIFT] * tent_slope(&low_shift, soc) +
                     high_soc * mean[CELL_HIGH_SHIFT] * tent_slope(&high_shift, soc),
        [CELL_LOW_SHIFT] = low_soc * tent_height(&low_shift, soc),
        [CELL_HIGH_SHIFT] = high_soc * tent_height(&high_shift, soc),
        [CELL_LAG] = window->sluggishness * response_c(belief, window, RESPONSE_SURFACE),
        [CELL_EARLIER_LOAD] =
            window->sluggishness * mean[CELL_LAG] * window->unseen[RESPONSE_SURFACE],
    }};
    return soc + gradient->by[CELL_LOW_SHIFT] * mean[CELL_LOW_SHIFT] +
           gradient->by[CELL_HIGH_SHIFT] * mean[CELL_HIGH_SHIFT] +
           gradient->by[CELL_LAG] * mean[CELL_LAG];
}

static struct chord chord_of(const struct ocv_curve *curve, double position, double sigma,
                             double hysteresis)
{
    /* Gauss and Hermite's three points, weighted 1/6, 2/3 and 1/6. */
    double reach = sqrt(3) * fmax(sigma, NOISE_SOC);
    struct curve_point below = ocv_curve_at(curve, position - reach);
    struct curve_point middle = ocv_curve_at(curve, position);
    struct curve_point above = ocv_curve_at(curve, position + reach);
    double below_v = below.cell_v + hysteresis * below.hysteresis_v;
    double middle_v = middle.cell_v + hysteresis * middle.hysteresis_v;
    double above_v = above.cell_v + hysteresis * above.hysteresis_v;
    double bend_v = (below_v + above_v - 2 * middle_v) / 6;

    return (struct chord){
        .cell_v = middle_v + bend_v,
        .slope_v = (above_v - below_v) / (2 * reach),
        .bend_variance = 2 * square(bend_v),
        .hysteresis_v = middle.hysteresis_v,
    };
}

/* A wild reading counts only as much as one at OUTLIER_SIGMAS. Returns the log-likelihood. */
static double correct(struct belief *belief, const struct comparison *comparison)
{
    double foreseen = belief_variance(belief, &comparison->gradient);
    double variance = foreseen + comparison->noise_variance + comparison->own_variance;
    double excess = fmax(square(comparison->surprise / OUTLIER_SIGMAS) / variance, 1);

    belief_correct(belief, &comparison->gradient, comparison->surprise,
                   excess * variance - foreseen);
    cell_model_confine(belief);

    return -0.5 *
           (square(comparison->surprise) / (excess * variance) +
            square(OUTLIER_SIGMAS) * log(excess) + log(foreseen + comparison->noise_variance));
}

/* How the voltage followed the current within the window shows the resistance, at any SOC. */
static void observe_resistance(struct belief *belief, const struct load_window *window,
                               double slope_v)
{
    double drift_v = slope_v * window->charge_by_fast;
    double drop_v = window->sluggishness * belief->mean[CELL_FAST];
    double unseen_v = drop_v * window->unseen[RESPONSE_MEDIUM] * STEP_NOISE_C;
    struct comparison comparison = {
        .surprise = window->cell_v_by_fast - drift_v,
        .noise_variance = square(STEP_NOISE_SHARE * drop_v) + square(drift_v) +
                          (square(NOISE_V) + square(unseen_v)) / square(window->spread_c),
    };

    for (int response = RESPONSE_FAST; response <= RESPONSE_SLOW; response++) {
        double share = window->sluggishness * window->responses_by_fast[response];

        comparison.gradient.by[CELL_FAST + response] = share;
        comparison.surprise -= share * belief->mean[CELL_FAST + response];
    }
    correct(belief, &comparison);
}

/* Each of the next two returns its part of the voltage, and fills in its part of the gradient. */

static double rested_v(const struct belief *belief, const struct cell_conditions *conditions,
                       struct gradient *gradient, struct chord *chord)
{
    const struct ocv_curve *curve = conditions->curve;
    const double *mean = belief->mean;
    double position = cell_model_position(belief, conditions, gradient);

    *chord = chord_of(curve, position, sqrt(belief_variance(belief, gradient)),
                      conditions->widening * mean[CELL_LOOP] * mean[CELL_HYSTERESIS]);

    for (int state = 0; state < CELL_STATES; state++)
        gradient->by[state] *= chord->slope_v;
    gradient->by[CELL_HYSTERESIS] = conditions->widening * chord->hysteresis_v * mean[CELL_LOOP];
    gradient->by[CELL_LOOP] = conditions->widening * chord->hysteresis_v * mean[CELL_HYSTERESIS];
    gradient->by[CELL_LEVEL] = LEVEL_SHARE * curve->error_v;

    return chord->cell_v + gradient->by[CELL_LEVEL] * mean[CELL_LEVEL] +
           curve->entropic_v_per_c * conditions->window->excess_c * tent_height(&entropy, position);
}

static double polarisation_v(const struct belief *belief, const struct load_window *window,
                             struct gradient *gradient)
{
    double sum_v = 0;

    for (int response = RESPONSE_FAST; response <= RESPONSE_SLOW; response++) {
        double drop_v = window->sluggishness * belief->mean[CELL_FAST + response];
        double rate_c = response_c(belief, window, (enum response)response);

        gradient->by[CELL_FAST + response] = window->sluggishness * rate_c;
        gradient->by[CELL_EARLIER_LOAD] += drop_v * window->unseen[response];
        sum_v += drop_v * rate_c;
    }
    return sum_v;
}

struct model_fit cell_model_observe(struct belief *belief, const struct cell_conditions *conditions)
{
    const struct load_window *window = conditions->window;
    struct comparison comparison = {.noise_variance = square(conditions->noise_v)};
    struct chord chord;
    double unexplained_v =
        window->cell_v - rested_v(belief, conditions, &comparison.gradient, &chord);

    unexplained_v -= polarisation_v(belief, window, &comparison.gradient);

    /* Where the curve is steep, the least error beside it is a large one above it. */
    double bias_v = hypot(conditions->bias_v, BIAS_SOC * chord.slope_v);

    comparison.gradient.by[CELL_BIAS] = bias_v;
    comparison.gradient.by[CELL_TRANSIENT] = 1;
    comparison.surprise =
        unexplained_v - bias_v * belief->mean[CELL_BIAS] - belief->mean[CELL_TRANSIENT];
    comparison.own_variance = square(NOISE_SOC * chord.slope_v) + chord.bend_variance;

    double gain = belief->mean[CELL_GAIN];
    double gain_variance = belief->covariance[CELL_GAIN][CELL_GAIN];
    struct model_fit fit = {
        .log_likelihood = correct(belief, &comparison),
        .misfit = fabs(unexplained_v) / sqrt(comparison.noise_variance + comparison.own_variance +
                                             square(bias_v) + square(conditions->transient_v)),
    };

    if (window->spread_c > 0)
        observe_resistance(belief, window, chord.slope_v);

    /* Schmidt's filter: the doubt about the capacity counts, but is not lessened. */
    if (conditions->is_shallow) {
        belief->mean[CELL_GAIN] = gain;
        belief->covariance[CELL_GAIN][CELL_GAIN] = gain_variance;
    }
    return fit;
}
