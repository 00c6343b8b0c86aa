/*
 * An estimator for each string, fed from the pack once a second.
 *
 * An estimator works on its curve's scale, where 1 is a cell as full as its maker allows. Every SOC
 * here is on the owner's scale instead, where 1 is `cell.charge_v`.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/readings/pack.h"
#include "bmsd/core/soc/estimator.h"

/* What all learning rests on. When it changes, the learning starts again. */
struct model_basis {
    double capacity_ah;
    double current_offset_a;
    double curve_sum_v; /* of its points, which tells one curve from another */
};

/* The part that is kept across restarts. All zeros is nothing. */
struct model_memory {
    struct model_basis basis;
    struct estimator_memory strings[MAX_UNITS];
};

struct string_model {
    struct estimator estimator;

    /* Since the last sample. */
    double charge_as;
    double counted_s;
    double blind_s; /* in which the current was not known */
};

struct soc_model {
    struct model_basis basis;
    struct ocv_curve curve;
    double full_soc; /* `cell.charge_v` on the curve's scale */
    int string_count;

    /* Most of the core's size. Those beyond the count are never touched, and so take no memory. */
    struct string_model strings[MAX_UNITS];
};

/* Strings are indexed from 0 throughout. */

void soc_model_init(struct soc_model *model, const struct settings *settings);

/* After a change at run time. `socs` are those being shown. */
void soc_model_retune(struct soc_model *model, const struct settings *settings, const double *socs);

/* A string of which `memory` holds nothing starts from its `socs`, and from that share of health.
 */
void soc_model_restore(struct soc_model *model, const struct model_memory *memory,
                       const double *socs, double health);

struct model_memory soc_model_remember(const struct soc_model *model);

/*
 * Notes that `passed_s` went by, with this current for `counted_s` of it and an unknown one for the
 * rest. Returns by how much that moves the SOC.
 */
double soc_model_count(struct soc_model *model, int index, double current_a, double counted_s,
                       double passed_s);

/* Gives the estimator what has been counted and the voltage. Returns the SOC to show instead. */
double soc_model_sample(struct soc_model *model, const struct settings *settings,
                        const struct pack *pack, int index, double shown_soc, int64_t now_ms);

/* See estimator_assume() and estimator_anchor(). */
void soc_model_assume(struct soc_model *model, int index, double soc, double sigma);
void soc_model_anchor(struct soc_model *model, int index, double soc, double sigma);

double soc_model_sigma(const struct soc_model *model, int index, double shown_soc);

/* `socs` and `health` are as for soc_model_restore(). */
void soc_model_keep(const struct archive *archive, struct soc_model *model, const double *socs,
                    double health);
