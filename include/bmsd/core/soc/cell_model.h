/*
 * The physics of a cell, applied to one belief about it:
 *
 *     voltage = curve(surface SOC) + hysteresis + three polarisations + what the model gets wrong
 *
 * That last term is why it can be trusted. A model's errors last for minutes or for ever, so they
 * are states, not noise: a filter that took them for noise would average them into false certainty.
 */
#pragma once

#include "bmsd/core/settings/ocv_curve.h"
#include "bmsd/core/soc/kalman.h"
#include "bmsd/core/soc/load_history.h"

/* What all the rival beliefs share during one window. */
struct cell_conditions {
    const struct ocv_curve *curve;
    const struct load_window *window;

    /*
     * The model's errors are sized from what the beliefs agree on. If each sized its own, the one
     * that claimed the least resistance would claim the least error, and win by that alone.
     */
    const double *consensus; /* LASTING_STATES of them */
    double noise_v;
    double transient_v;
    double bias_v;
    double widening; /* of the hysteresis, in the cold */

    /* In shallow cycles a small error of the curve comes back daily, and passes for capacity. */
    bool is_shallow;
};

/* What is known of any lithium cell. The SOC is left at 0. */
void cell_model_init(struct belief *belief, double capacity_ah);

/* For a first reading, after a time of which nothing is known. */
void cell_model_wake(struct belief *belief, const struct cell_conditions *conditions);

/* Moves it on to the end of the window. */
void cell_model_advance(struct belief *belief, const struct cell_conditions *conditions);

/* Brings each state back to what a cell can be. */
void cell_model_confine(struct belief *belief);

/* cell_voltage.c */

/* `roughness` multiplies the curve's `error_v`. */
struct cell_conditions cell_model_conditions(const struct ocv_curve *curve,
                                             const struct load_window *window,
                                             const double consensus[LASTING_STATES],
                                             double roughness);

/* Where on the curve the cell was during the window, and how that depends on the states. */
double cell_model_position(const struct belief *belief, const struct cell_conditions *conditions,
                           struct gradient *gradient);

struct model_fit {
    double log_likelihood;
    double misfit; /* what is left to the model's errors, in their sigmas */
};

/* Corrects it by the window's voltage. */
struct model_fit cell_model_observe(struct belief *belief,
                                    const struct cell_conditions *conditions);
