/* The algebra of one Gaussian belief about a string's cells. cell_model.h gives it meaning. */
#pragma once

#include "bmsd/core/base/basics.h"

/* Currents are in C: multiples of the rated capacity in an hour. */
enum cell_state {
    /* What lasts. The stored state lists these in this order. */
    CELL_SOC,        /* 0 to 1, on the curve's scale */
    CELL_OFFSET,     /* what the current sensor reads with no current, in C */
    CELL_GAIN,       /* the rated capacity over the real one */
    CELL_HYSTERESIS, /* -1 on the discharging branch, 1 on the charging one */
    CELL_LOOP,       /* the real hysteresis over the curve's */
    CELL_LOW_SHIFT,  /* how far the real curve lies beside the model's, in sigmas: its lower half */
    CELL_HIGH_SHIFT, /* and its upper half */
    CELL_LEVEL,      /* how far it lies above it on the whole */
    CELL_FAST,       /* the drop at 1 C and 25 °C that comes within seconds, in V */
    CELL_MEDIUM,     /* and that which follows within a minute or two */
    CELL_SLOW,       /* and within half an hour */
    CELL_LAG,        /* how far the particles' surface runs ahead of the SOC, at 1 C and 25 °C */
    LASTING_STATES,

    /* What passes. */
    CELL_BIAS = LASTING_STATES, /* how far it lies above it just here */
    CELL_TRANSIENT,             /* polarisation that the model does not explain, in V */
    CELL_EARLIER_LOAD,          /* the current before the first reading */
    CELL_STATES,
};

struct belief {
    double weight; /* among its rivals */
    double mean[CELL_STATES];
    double covariance[CELL_STATES][CELL_STATES];
};

/* A linear function of the states. */
struct gradient {
    double by[CELL_STATES];
};

static inline double square(double value)
{
    return value * value;
}

double belief_variance(const struct belief *belief, const struct gradient *gradient);

/* Takes in a measurement of that function, which came out `surprise` above what was expected. */
void belief_correct(struct belief *belief, const struct gradient *gradient, double surprise,
                    double noise_variance);

/* For the covariance only: `factor` times the state `from` has been added to the state `to`. */
void belief_couple(struct belief *belief, enum cell_state to, enum cell_state from, double factor);

/* Multiplies a state by `factor`. */
void belief_scale(struct belief *belief, enum cell_state state, double factor);

/* Forgets all about a state, and assumes this instead. */
void belief_assume(struct belief *belief, enum cell_state state, double mean, double sigma);

/* Divides it into two that are narrower in that function, and together say what it said. */
void belief_split(struct belief *belief, const struct gradient *gradient, struct belief *other);

/* The reverse: it takes on the other's weight, and the mean and covariance of the two. */
void belief_merge(struct belief *belief, const struct belief *other);
