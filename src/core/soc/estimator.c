#include "bmsd/core/soc/estimator.h"

#include <float.h>
#include <math.h>

#define HOUR_S 3600.0
#define WINDOW_S 30.0

/* The chance that the SOC is somewhere else altogether. */
#define TOLD_DOUBT 0.05
#define RESUMED_DOUBT 0.002
#define INTERRUPTED_DOUBT 0.05
#define LOST_DOUBT 0.5

/* A charger leaves a battery full, so that is likelier than any other one SOC. */
#define FULL_START_SHARE 0.1

/* An SOC less sure than this is as good as unknown. */
#define VAGUE_SIGMA 0.2

#define NEGLIGIBLE_WEIGHT 1e-7
#define WEIGHT_WORTH_SPLITTING 0.01
#define WIDEST_SIGMA 0.035
#define ALIKE_SIGMAS 0.4

/* The roughness follows the misfit over this much charge. */
#define ROUGHNESS_SETTLES_SOC 1.0
#define HIGHEST_ROUGHNESS 10.0

/* Only cycles that reach below the first of these teach the capacity. */
#define DEEP_SOC 0.45
#define SHALLOW_SOC 0.9

#define LOST_SIGMAS 4.0
#define LOST_AFTER_S 1200.0

/* What "the SOC" of real cells means is no sharper than this. */
#define LEAST_SIGMA 0.007

/* The same error of the curve comes back in every cycle, and passes for some of the capacity. */
#define LEAST_CAPACITY_SIGMA 0.025

/* The filter starts with 0.03, so by here the evidence counts for more than the rating. */
#define MEASURED_GAIN_SIGMA 0.018

/* Corrections come in with this time constant, and at no more than 3 points a minute. */
#define GLIDE_S 60.0
#define FASTEST_GLIDE_PER_S 0.0005

enum {
    GRID_BELIEFS = 14
};

static struct belief merged(const struct estimator *estimator)
{
    struct belief all = estimator->beliefs[0];

    for (int index = 1; index < estimator->count; index++)
        belief_merge(&all, &estimator->beliefs[index]);
    return all;
}

static struct estimator_memory memory_of(const struct belief *belief)
{
    struct estimator_memory memory = {0};

    for (int state = 0; state < LASTING_STATES; state++) {
        memory.mean[state] = belief->mean[state];
        memory.sigma[state] = sqrt(fmax(belief->covariance[state][state], DBL_EPSILON));
        memory.correlation[state] =
            belief->covariance[CELL_SOC][state] / (memory.sigma[CELL_SOC] * memory.sigma[state]);
    }
    return memory;
}

static void summarise(struct estimator *estimator)
{
    struct belief all = merged(estimator);

    estimator->summary = memory_of(&all);
}

/* What has flowed in the window that is being filled. */
static double uncounted(const struct estimator *estimator)
{
    const struct load_history *history = &estimator->history;
    const double *mean = estimator->summary.mean;

    return mean[CELL_GAIN] * (history->charge - mean[CELL_OFFSET] * history->window_s / HOUR_S);
}

static double best_guess(const struct estimator *estimator)
{
    return clamp(estimator->summary.mean[CELL_SOC] + uncounted(estimator), 0, 1);
}

/* Starting */

static void add_rival(struct estimator *estimator, const struct belief *belief, double weight,
                      double soc, double sigma)
{
    struct belief *rival = &estimator->beliefs[estimator->count++];

    *rival = *belief;
    rival->weight = weight;
    belief_assume(rival, CELL_SOC, soc, sigma);
    belief_assume(rival, CELL_BIAS, 0, 1);
}

/* Starts again from one belief, which stays the first. With that chance, its SOC is anything. */
static void spread_out(struct estimator *estimator, const struct belief *belief, double doubt)
{
    estimator->summary = memory_of(belief);
    estimator->misfit_s = 0;
    estimator->count = 1;
    estimator->beliefs[0] = *belief;

    if (estimator->summary.sigma[CELL_SOC] > VAGUE_SIGMA)
        doubt = 1;
    estimator->beliefs[0].weight = 1 - doubt;

    for (int index = 0; index < GRID_BELIEFS; index++)
        add_rival(estimator, belief, doubt * (1 - FULL_START_SHARE) / GRID_BELIEFS,
                  (index + 0.5) / GRID_BELIEFS, 0.5 / GRID_BELIEFS);
    add_rival(estimator, belief, doubt * FULL_START_SHARE, 1, TOLD_SIGMA);
}

static void start(struct estimator *estimator, const struct belief *belief, double doubt)
{
    estimator->history = (struct load_history){0};
    estimator->is_awake = false;
    spread_out(estimator, belief, doubt);
}

void estimator_init(struct estimator *estimator, double capacity_ah)
{
    struct belief belief;

    cell_model_init(&belief, capacity_ah);
    belief_assume(&belief, CELL_SOC, 0.5, UNKNOWN_SIGMA);
    estimator->roughness = 1;
    start(estimator, &belief, 1);
}

void estimator_assume(struct estimator *estimator, double soc, double sigma)
{
    struct belief belief = merged(estimator);

    belief_assume(&belief, CELL_SOC, soc - uncounted(estimator), sigma);
    spread_out(estimator, &belief, TOLD_DOUBT);
}

struct estimator_memory estimator_remember(const struct estimator *estimator)
{
    struct estimator_memory memory = estimator->summary;

    memory.mean[CELL_SOC] += uncounted(estimator);
    memory.roughness = estimator->roughness;
    return memory;
}

bool estimator_memory_is_empty(const struct estimator_memory *memory)
{
    return !(memory->mean[CELL_GAIN] > 0);
}

/* Of the covariance, only what goes through the SOC is known. */
static void recall(struct estimator *estimator, const struct estimator_memory *memory, double doubt)
{
    struct belief belief = {0};
    double shared[LASTING_STATES];

    for (int state = 0; state < LASTING_STATES; state++)
        shared[state] =
            clamp(memory->correlation[state], -1, 1) * clamp(memory->sigma[state], 0, 2);

    for (int row = 0; row < LASTING_STATES; row++) {
        for (int column = 0; column < LASTING_STATES; column++)
            belief.covariance[row][column] = shared[row] * shared[column];
        belief.covariance[row][row] = square(clamp(memory->sigma[row], 0, 2));
        belief.mean[row] = memory->mean[row];
    }

    belief_assume(&belief, CELL_BIAS, 0, 1);
    cell_model_confine(&belief);
    estimator->roughness = clamp(memory->roughness, 1, HIGHEST_ROUGHNESS);
    start(estimator, &belief, doubt);
}

void estimator_resume(struct estimator *estimator, const struct estimator_memory *memory)
{
    recall(estimator, memory, RESUMED_DOUBT);
}

void estimator_interrupt(struct estimator *estimator)
{
    struct estimator_memory memory = estimator_remember(estimator);

    recall(estimator, &memory, INTERRUPTED_DOUBT);
}

/* Keeping the bank small, and each belief narrow */

static void drop(struct estimator *estimator, int index)
{
    estimator->beliefs[index] = estimator->beliefs[--estimator->count];
}

/* Multiplies each weight by its likelihood, and drops the beliefs that no longer matter. */
static void reweigh(struct estimator *estimator, const double log_likelihoods[MAX_BELIEFS])
{
    double best = -INFINITY;
    double total = 0;

    for (int index = 0; index < estimator->count; index++)
        best = fmax(best, log_likelihoods[index]);

    for (int index = 0; index < estimator->count; index++) {
        estimator->beliefs[index].weight *= exp(log_likelihoods[index] - best);
        total += estimator->beliefs[index].weight;
    }

    for (int index = estimator->count - 1; index >= 0; index--) {
        estimator->beliefs[index].weight /= total;
        if (estimator->beliefs[index].weight < NEGLIGIBLE_WEIGHT)
            drop(estimator, index);
    }
}

static bool are_alike(const struct belief *first, const struct belief *second)
{
    for (int state = 0; state < LASTING_STATES; state++) {
        double gap = first->mean[state] - second->mean[state];
        double variance = fmin(first->covariance[state][state], second->covariance[state][state]);

        if (gap * gap > ALIKE_SIGMAS * ALIKE_SIGMAS * variance)
            return false;
    }
    return true;
}

static void merge_alike(struct estimator *estimator)
{
    for (int first = 0; first < estimator->count; first++) {
        for (int second = estimator->count - 1; second > first; second--) {
            if (are_alike(&estimator->beliefs[first], &estimator->beliefs[second])) {
                belief_merge(&estimator->beliefs[first], &estimator->beliefs[second]);
                drop(estimator, second);
            }
        }
    }
}

/* A belief takes the curve for a straight line, which holds only over a few points of SOC. */
static void split_wide(struct estimator *estimator, const struct cell_conditions *conditions)
{
    for (int index = estimator->count - 1; index >= 0 && estimator->count < MAX_BELIEFS; index--) {
        struct belief *belief = &estimator->beliefs[index];
        struct gradient gradient;

        cell_model_position(belief, conditions, &gradient);
        if (belief->weight > WEIGHT_WORTH_SPLITTING &&
            belief_variance(belief, &gradient) > WIDEST_SIGMA * WIDEST_SIGMA)
            belief_split(belief, &gradient, &estimator->beliefs[estimator->count++]);
    }
}

/* Running */

/* The bias is in sigmas, so where those are right its mean square is 1. */
static void follow_roughness(struct estimator *estimator, const struct load_window *window)
{
    double share = fmin(fabs(window->charge) / ROUGHNESS_SETTLES_SOC, 1);
    double mean_square = 0;

    for (int index = 0; index < estimator->count; index++) {
        const struct belief *belief = &estimator->beliefs[index];

        mean_square += belief->weight *
                       (square(belief->mean[CELL_BIAS]) + belief->covariance[CELL_BIAS][CELL_BIAS]);
    }
    estimator->roughness =
        clamp(estimator->roughness * sqrt(1 + share * (mean_square - 1)), 1, HIGHEST_ROUGHNESS);
}

static void observe(struct estimator *estimator, const struct cell_conditions *conditions)
{
    double log_likelihoods[MAX_BELIEFS] = {0};
    double least_misfit = INFINITY;

    split_wide(estimator, conditions);
    for (int index = 0; index < estimator->count; index++) {
        struct model_fit fit = cell_model_observe(&estimator->beliefs[index], conditions);

        log_likelihoods[index] = fit.log_likelihood;
        least_misfit = fmin(least_misfit, fit.misfit);
    }
    reweigh(estimator, log_likelihoods);
    merge_alike(estimator);
    follow_roughness(estimator, conditions->window);

    /* The right belief may have been dropped, or the cells changed behind the sensor's back. */
    estimator->misfit_s =
        least_misfit > LOST_SIGMAS ? estimator->misfit_s + conditions->window->elapsed_s : 0;
    if (estimator->misfit_s > LOST_AFTER_S) {
        struct belief belief = merged(estimator);

        spread_out(estimator, &belief, LOST_DOUBT);
    }
}

/* A deep cycle lasts through the charge that follows, until the next discharge from near full. */
static bool follow_depth(struct estimator *estimator, const struct load_window *window)
{
    double soc = estimator->summary.mean[CELL_SOC];

    if (soc < DEEP_SOC)
        estimator->is_deep = true;
    else if (soc > SHALLOW_SOC && window->responses_c[RESPONSE_SLOW] < 0)
        estimator->is_deep = false;
    return estimator->is_deep;
}

static void close_window(struct estimator *estimator, const struct ocv_curve *curve)
{
    struct load_window window = load_history_take(&estimator->history);
    struct cell_conditions conditions =
        cell_model_conditions(curve, &window, estimator->summary.mean, estimator->roughness);

    conditions.is_shallow = !follow_depth(estimator, &window);

    /* With no curve nothing could ever decide between rivals. */
    if (curve->count == 0) {
        estimator->count = 1;
        estimator->beliefs[0].weight = 1;
    }

    for (int index = 0; index < estimator->count; index++) {
        if (!estimator->is_awake)
            cell_model_wake(&estimator->beliefs[index], &conditions);
        cell_model_advance(&estimator->beliefs[index], &conditions);
    }
    estimator->is_awake = true;

    if (curve->count > 0 && !isnan(window.cell_v))
        observe(estimator, &conditions);
    summarise(estimator);
}

double estimator_step(struct estimator *estimator, const struct ocv_curve *curve,
                      const struct load_sample *sample, double shown_soc)
{
    bool is_first_guess = !estimator->is_awake && estimator->summary.sigma[CELL_SOC] > VAGUE_SIGMA;

    load_history_add(&estimator->history, sample);
    if (!estimator->is_awake || estimator->history.window_s >= WINDOW_S)
        close_window(estimator, curve);
    if (is_first_guess)
        return best_guess(estimator);

    double glide = (shown_soc - best_guess(estimator)) * expm1(-sample->elapsed_s / GLIDE_S);
    double fastest = FASTEST_GLIDE_PER_S * sample->elapsed_s;

    return clamp(shown_soc + clamp(glide, -fastest, fastest), 0, 1);
}

void estimator_anchor(struct estimator *estimator, double soc, double sigma)
{
    const struct gradient gradient = {.by[CELL_SOC] = 1};
    struct belief *belief = &estimator->beliefs[0];
    double target = soc - uncounted(estimator);

    *belief = merged(estimator);
    estimator->count = 1;

    double surprise = target - belief->mean[CELL_SOC];
    double *variance = &belief->covariance[CELL_SOC][CELL_SOC];

    /* A surprise beyond the belief's own doubt is not for offset and capacity to explain. */
    *variance = fmax(*variance, surprise * surprise / 4);
    belief_correct(belief, &gradient, surprise, sigma * sigma);
    belief->mean[CELL_SOC] = target;
    cell_model_confine(belief);
    summarise(estimator);
}

double estimator_count(const struct estimator *estimator, double rate_c, double elapsed_s)
{
    const double *mean = estimator->summary.mean;

    return mean[CELL_GAIN] * (rate_c - mean[CELL_OFFSET]) * elapsed_s / HOUR_S;
}

double estimator_sigma(const struct estimator *estimator, double shown_soc)
{
    const double *sigma = estimator->summary.sigma;
    double soc = best_guess(estimator);
    double unadmitted = fmax(square(LEAST_CAPACITY_SIGMA) - square(sigma[CELL_GAIN]), 0);

    return sqrt(square(sigma[CELL_SOC]) + square(LEAST_SIGMA) + unadmitted * square(1 - soc) +
                square(shown_soc - soc));
}

struct estimator_findings estimator_findings(const struct estimator *estimator, double rated_ah)
{
    const double *mean = estimator->summary.mean;
    const double *sigma = estimator->summary.sigma;

    return (struct estimator_findings){
        .capacity_ah = rated_ah / mean[CELL_GAIN],
        .capacity_sigma_ah = rated_ah / mean[CELL_GAIN] *
                             fmax(sigma[CELL_GAIN] / mean[CELL_GAIN], LEAST_CAPACITY_SIGMA),
        .is_capacity_measured = sigma[CELL_GAIN] < MEASURED_GAIN_SIGMA * mean[CELL_GAIN],
        .offset_a = rated_ah * mean[CELL_OFFSET],
        .offset_sigma_a = rated_ah * sigma[CELL_OFFSET],
        .resistance_ohm = mean[CELL_FAST] / rated_ah,
    };
}

void estimator_memory_keep(const struct archive *archive, enum lifetime lifetime,
                           struct estimator_memory *memory)
{
    KEEP_NUMBERS(archive, lifetime, memory, mean, LASTING_STATES);
    KEEP_NUMBERS(archive, lifetime, memory, sigma, LASTING_STATES);
    KEEP_NUMBERS(archive, lifetime, memory, correlation, LASTING_STATES);
    KEEP(archive, lifetime, memory, roughness);
}

/* As decimal numbers, the beliefs of 12 strings would hold up the loop and take megabytes. */
static void keep_belief(const struct archive *archive, struct belief *belief)
{
    KEEP(archive, FOR_RUN, belief, weight);
    KEEP_BYTES(archive, belief, mean);
    KEEP_BYTES(archive, belief, covariance);
    if (archive_loads(archive, FOR_RUN))
        belief->weight = clamp(belief->weight, 0, 1);
}

void estimator_keep(const struct archive *archive, struct estimator *estimator)
{
    load_history_keep(GROUP(archive, "history"), &estimator->history);
    KEEP(archive, FOR_RUN, estimator, is_awake);
    KEEP(archive, FOR_RUN, estimator, is_deep);
    KEEP(archive, FOR_RUN, estimator, roughness);
    KEEP(archive, FOR_RUN, estimator, misfit_s);
    estimator_memory_keep(GROUP(archive, "summary"), FOR_RUN, &estimator->summary);
    KEEP_WITHIN(archive, FOR_RUN, estimator, count, 1, MAX_BELIEFS);
    for (int index = 0; index < MAX_BELIEFS; index++) {
        if (archive_holds(ITEM(archive, index), index < estimator->count))
            keep_belief(ITEM(archive, index), &estimator->beliefs[index]);
    }
}
