/* What a cell is like before anything is known of it, and how it changes. */
#include "bmsd/core/soc/cell_model.h"

#include <float.h>
#include <math.h>

#define HOUR_S 3600.0

/* A shunt's offset is a matter of amperes, so it counts for less on a large battery. */
#define OFFSET_SIGMA_A 0.4
#define LEAST_OFFSET_SIGMA_C 0.0015
#define MOST_OFFSET_SIGMA_C 0.005

/* Per C, a 2 Ah cell and a 280 Ah one drop much the same. Spreads are sigmas over the value. */
#define FAST_V 0.06
#define MEDIUM_V 0.05
#define SLOW_V 0.017
#define RESISTANCE_SPREAD 0.6
#define LAG_SOC 0.025
#define LAG_SPREAD 1.0

/* A correlation: a cell that is slow in one way is mostly slow in the others too. */
#define RESISTANCE_KINSHIP 0.5

#define GAIN_SIGMA 0.03
#define HYSTERESIS_SIGMA 0.8
#define LOOP_SIGMA 0.15

/* Before the first reading there flowed this share of its current, give or take. */
#define EARLIER_LOAD_SHARE 0.33
#define EARLIER_LOAD_SIGMA_C 0.25

/* This much current, for this long after a start, tells which branch the cell was on. */
#define TELLING_LOAD_C 0.05
#define TELLING_LOAD_S 20.0

/* Random walks: the sigma after one capacity has passed through, one hour, or one degree. */
#define COUNT_DRIFT 0.003
#define GAIN_DRIFT 0.003
#define RESISTANCE_DRIFT 1.2
#define OFFSET_DRIFT_C 0.00003
#define WARMING_DRIFT 0.02

/* Near full, balancing takes charge that no sensor sees: the sigma after an hour. */
#define TOP_SOC 0.95
#define TOP_DRIFT 0.0015

/* How far from a branch a cell may still be that should have reached it. */
#define BRANCH_SIGMA 0.06

/* How long the model's errors last: in capacities passed through, and in time. */
#define BIAS_LASTS_SOC 0.12
#define SHAPE_LASTS_SOC 30.0
#define TRANSIENT_LASTS_S 330.0

/* clang-format off */
static const struct {
    double lowest;
    double highest;
} bounds[LASTING_STATES] = {
    [CELL_SOC]        = {-0.05, 1.01},
    [CELL_OFFSET]     = {-0.03, 0.03},
    [CELL_GAIN]       = { 0.88, 2},
    [CELL_HYSTERESIS] = {-1.5,  1.5},
    [CELL_LOOP]       = { 0,    2},
    [CELL_LOW_SHIFT]  = {-4,    4},
    [CELL_HIGH_SHIFT] = {-4,    4},
    [CELL_LEVEL]      = {-4,    4},
    [CELL_FAST]       = { 0.002, 1},
    [CELL_MEDIUM]     = { 0.001, 1},
    [CELL_SLOW]       = { 0.001, 1},
    [CELL_LAG]        = { 0.001, 0.3},
};
/* clang-format on */

static void doubt_resistances(struct belief *belief, const double *sizes, double relative_variance)
{
    for (int row = CELL_FAST; row <= CELL_SLOW; row++) {
        for (int column = CELL_FAST; column <= CELL_SLOW; column++)
            belief->covariance[row][column] += sizes[row] * sizes[column] * relative_variance *
                                               (row == column ? 1 : RESISTANCE_KINSHIP);
    }
}

void cell_model_init(struct belief *belief, double capacity_ah)
{
    double offset_sigma_c =
        clamp(OFFSET_SIGMA_A / capacity_ah, LEAST_OFFSET_SIGMA_C, MOST_OFFSET_SIGMA_C);

    *belief = (struct belief){
        .weight = 1,
        .mean = {[CELL_FAST] = FAST_V, [CELL_MEDIUM] = MEDIUM_V, [CELL_SLOW] = SLOW_V},
    };
    doubt_resistances(belief, belief->mean, square(RESISTANCE_SPREAD));
    belief_assume(belief, CELL_LAG, LAG_SOC, LAG_SPREAD * LAG_SOC);
    belief_assume(belief, CELL_OFFSET, 0, offset_sigma_c);
    belief_assume(belief, CELL_GAIN, 1, GAIN_SIGMA);
    belief_assume(belief, CELL_HYSTERESIS, 0, HYSTERESIS_SIGMA);
    belief_assume(belief, CELL_LOOP, 1, LOOP_SIGMA);
    belief_assume(belief, CELL_LOW_SHIFT, 0, 1);
    belief_assume(belief, CELL_HIGH_SHIFT, 0, 1);
    belief_assume(belief, CELL_LEVEL, 0, 1);
    belief_assume(belief, CELL_BIAS, 0, 1);
}

void cell_model_wake(struct belief *belief, const struct cell_conditions *conditions)
{
    double rate_c = conditions->window->responses_c[RESPONSE_FAST];

    belief_assume(belief, CELL_EARLIER_LOAD, EARLIER_LOAD_SHARE * rate_c,
                  hypot(EARLIER_LOAD_SIGMA_C, EARLIER_LOAD_SHARE * rate_c));
    belief_assume(belief, CELL_TRANSIENT, 0, conditions->transient_v);
}

/* A state that forgets itself over `spans` of its memory, and is renewed with that sigma. */
static void relax(struct belief *belief, enum cell_state state, double spans, double sigma)
{
    double kept = exp(-spans);

    belief_scale(belief, state, kept);
    belief->covariance[state][state] += (1 - square(kept)) * square(sigma);
}

static void count_charge(struct belief *belief, const struct load_window *window, double charge)
{
    double hours = window->elapsed_s / HOUR_S;
    double gain = belief->mean[CELL_GAIN];

    belief->mean[CELL_SOC] += gain * charge;
    belief_couple(belief, CELL_SOC, CELL_GAIN, charge);
    belief_couple(belief, CELL_SOC, CELL_OFFSET, -gain * hours);

    belief->covariance[CELL_SOC][CELL_SOC] +=
        square(COUNT_DRIFT) * window->throughput + window->charge_variance;
    if (belief->mean[CELL_SOC] > TOP_SOC)
        belief->covariance[CELL_SOC][CELL_SOC] += square(TOP_DRIFT) * hours;
    belief->covariance[CELL_GAIN][CELL_GAIN] += square(GAIN_DRIFT) * window->throughput;
    belief->covariance[CELL_OFFSET][CELL_OFFSET] += square(OFFSET_DRIFT_C) * hours;
}

/* A cell that discharges just after a start was probably doing so just before. */
static void guess_branch(struct belief *belief, const struct load_window *window)
{
    const struct gradient gradient = {.by[CELL_HYSTERESIS] = 1};
    double unseen = window->unseen[RESPONSE_SLOW];

    if (unseen < DBL_EPSILON || unseen >= 1)
        return;

    double lean = tanh(window->responses_c[RESPONSE_SLOW] / (1 - unseen) / TELLING_LOAD_C);
    double weight = square(lean) * unseen * window->elapsed_s / TELLING_LOAD_S;

    if (weight > DBL_EPSILON)
        belief_correct(belief, &gradient, copysign(1, lean) - belief->mean[CELL_HYSTERESIS],
                       1 / weight);
}

static void approach_branch(struct belief *belief, double travel, double crossing_soc)
{
    double branch = copysign(1, travel);

    belief->mean[CELL_HYSTERESIS] -= branch;
    relax(belief, CELL_HYSTERESIS, fabs(travel) / crossing_soc, BRANCH_SIGMA);
    belief->mean[CELL_HYSTERESIS] += branch;
}

/* What was learned at one SOC and temperature holds less well at the next. */
static void forget(struct belief *belief, const struct cell_conditions *conditions, double distance)
{
    double drift = square(RESISTANCE_DRIFT) * distance +
                   square(WARMING_DRIFT) * fabs(conditions->window->warming_c);

    doubt_resistances(belief, conditions->consensus, drift);
    belief->covariance[CELL_LAG][CELL_LAG] += drift * square(conditions->consensus[CELL_LAG]);
    belief->covariance[CELL_LOOP][CELL_LOOP] += square(LOOP_SIGMA) * distance / SHAPE_LASTS_SOC;

    for (int state = CELL_LOW_SHIFT; state <= CELL_LEVEL; state++)
        relax(belief, (enum cell_state)state, distance / SHAPE_LASTS_SOC, 1);
    relax(belief, CELL_BIAS, distance / BIAS_LASTS_SOC, 1);
    relax(belief, CELL_TRANSIENT, conditions->window->elapsed_s / TRANSIENT_LASTS_S,
          conditions->transient_v);
}

void cell_model_advance(struct belief *belief, const struct cell_conditions *conditions)
{
    const struct load_window *window = conditions->window;
    double offset_c = belief->mean[CELL_OFFSET];
    double charge = window->charge - offset_c * window->elapsed_s / HOUR_S;

    /* A brief reversal takes a cell neither off its branch nor anywhere new. */
    double travel = charge * (window->responses_c[RESPONSE_SLOW] - offset_c) > 0 ? charge : 0;

    count_charge(belief, window, charge);
    guess_branch(belief, window);
    approach_branch(belief, travel, conditions->curve->crossing_soc);
    forget(belief, conditions, fabs(travel));
    cell_model_confine(belief);
}

void cell_model_confine(struct belief *belief)
{
    for (int state = 0; state < LASTING_STATES; state++)
        belief->mean[state] =
            clamp(belief->mean[state], bounds[state].lowest, bounds[state].highest);
}
