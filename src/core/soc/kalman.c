#include "bmsd/core/soc/kalman.h"

#include <math.h>

/* The halves of a split lie this many sigmas to either side: as far as leaves no dip between. */
#define SPLIT_SIGMAS 0.7

/* Gives each state's covariance with the function, and returns the function's variance. */
static double project(const struct belief *belief, const struct gradient *gradient,
                      double projection[CELL_STATES])
{
    double variance = 0;

    for (int row = 0; row < CELL_STATES; row++) {
        double sum = 0;

        for (int column = 0; column < CELL_STATES; column++)
            sum += belief->covariance[row][column] * gradient->by[column];
        projection[row] = sum;
        variance += gradient->by[row] * sum;
    }
    return fmax(variance, 0);
}

/* Multiplying the two elements first keeps the matrix symmetric to the last bit. */
static void add_square(struct belief *belief, const double vector[CELL_STATES], double factor)
{
    for (int row = 0; row < CELL_STATES; row++) {
        for (int column = 0; column < CELL_STATES; column++)
            belief->covariance[row][column] += vector[row] * vector[column] * factor;
    }
}

double belief_variance(const struct belief *belief, const struct gradient *gradient)
{
    double projection[CELL_STATES];

    return project(belief, gradient, projection);
}

void belief_correct(struct belief *belief, const struct gradient *gradient, double surprise,
                    double noise_variance)
{
    double projection[CELL_STATES];
    double variance = project(belief, gradient, projection) + noise_variance;

    for (int state = 0; state < CELL_STATES; state++)
        belief->mean[state] += projection[state] * surprise / variance;
    add_square(belief, projection, -1 / variance);
}

void belief_couple(struct belief *belief, enum cell_state to, enum cell_state from, double factor)
{
    for (int column = 0; column < CELL_STATES; column++)
        belief->covariance[to][column] += factor * belief->covariance[from][column];
    for (int row = 0; row < CELL_STATES; row++)
        belief->covariance[row][to] += factor * belief->covariance[row][from];
}

void belief_scale(struct belief *belief, enum cell_state state, double factor)
{
    belief->mean[state] *= factor;
    for (int other = 0; other < CELL_STATES; other++) {
        belief->covariance[state][other] *= factor;
        belief->covariance[other][state] *= factor;
    }
}

void belief_assume(struct belief *belief, enum cell_state state, double mean, double sigma)
{
    belief_scale(belief, state, 0);
    belief->mean[state] = mean;
    belief->covariance[state][state] = sigma * sigma;
}

void belief_split(struct belief *belief, const struct gradient *gradient, struct belief *other)
{
    double step[CELL_STATES];
    double sigma = sqrt(project(belief, gradient, step));

    for (int state = 0; state < CELL_STATES; state++)
        step[state] *= SPLIT_SIGMAS / sigma;
    add_square(belief, step, -1);
    belief->weight /= 2;
    *other = *belief;

    for (int state = 0; state < CELL_STATES; state++) {
        belief->mean[state] -= step[state];
        other->mean[state] += step[state];
    }
}

void belief_merge(struct belief *belief, const struct belief *other)
{
    double share = other->weight / (belief->weight + other->weight);
    double gap[CELL_STATES];

    for (int row = 0; row < CELL_STATES; row++) {
        gap[row] = other->mean[row] - belief->mean[row];
        belief->mean[row] += share * gap[row];
        for (int column = 0; column < CELL_STATES; column++)
            belief->covariance[row][column] +=
                share * (other->covariance[row][column] - belief->covariance[row][column]);
    }
    add_square(belief, gap, share * (1 - share));
    belief->weight += other->weight;
}
