/*
 * The state of charge of one string, from its current, its mean cell voltage and its temperature.
 *
 * On a flat curve one voltage fits many SOCs, which no single Kalman filter can express. So this is
 * a bank of them: rival beliefs, each weighted by how well it has foretold the voltage. They are
 * split when they grow wide, and merged or dropped when the evidence allows.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/soc/cell_model.h"

enum {
    MAX_BELIEFS = 16
};

/* Of an SOC that an owner has given, and of one that could be anything. */
#define TOLD_SIGMA 0.005
#define UNKNOWN_SIGMA 0.29

/* What is worth keeping across a restart. All zeros is nothing. */
struct estimator_memory {
    double mean[LASTING_STATES];
    double sigma[LASTING_STATES];
    double correlation[LASTING_STATES]; /* with the SOC, or a restart would pass for evidence */
    double roughness;
};

struct estimator {
    struct load_history history;
    bool is_awake;    /* it has had a sample since it was started */
    bool is_deep;     /* the SOC has been low since it was last high */
    double roughness; /* how many times worse than foreseen the curve fits these cells */
    double misfit_s;  /* for how long no belief has explained the voltage */

    struct estimator_memory summary; /* of all the beliefs, at the end of the last window */
    int count;
    struct belief beliefs[MAX_BELIEFS];
};

/* With nothing known of the cells, not even their SOC. */
void estimator_init(struct estimator *estimator, double capacity_ah);

/* Somebody says that this is the SOC. It is believed, until the voltage shows that it is not. */
void estimator_assume(struct estimator *estimator, double soc, double sigma);

/* Carries on from a memory, after a time in which something may have happened. */
void estimator_resume(struct estimator *estimator, const struct estimator_memory *memory);

/* The same from its own memory, after a gap in the samples in which much may have. */
void estimator_interrupt(struct estimator *estimator);

struct estimator_memory estimator_remember(const struct estimator *estimator);
bool estimator_memory_is_empty(const struct estimator_memory *memory);

/*
 * The best guess jumps when the evidence does, so the caller keeps an SOC to show. It adds
 * estimator_count() to that as the current flows, and passes it through each step, which moves it
 * gently towards the best guess and returns it, from 0 to 1. Only the first guess at an unknown SOC
 * is taken at once.
 *
 * A step costs a few exponentials, and twice a minute a few microseconds for each belief.
 */
double estimator_count(const struct estimator *estimator, double rate_c, double elapsed_s);
double estimator_step(struct estimator *estimator, const struct ocv_curve *curve,
                      const struct load_sample *sample, double shown_soc);

/* The cells are known to be here, as at the end of a charge. Offset and capacity learn from it. */
void estimator_anchor(struct estimator *estimator, double soc, double sigma);

/* One sigma of the error of the SOC that is being shown. */
double estimator_sigma(const struct estimator *estimator, double shown_soc);

struct estimator_findings {
    double capacity_ah;
    double capacity_sigma_ah;
    bool is_capacity_measured; /* rather than still much the rated one */
    double offset_a;           /* what the sensor reads with no current */
    double offset_sigma_a;
    double resistance_ohm; /* of one cell at 25 °C, within seconds of a step */
};

struct estimator_findings estimator_findings(const struct estimator *estimator, double rated_ah);

void estimator_memory_keep(const struct archive *archive, enum lifetime lifetime,
                           struct estimator_memory *memory);
void estimator_keep(const struct archive *archive, struct estimator *estimator);
