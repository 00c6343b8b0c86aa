/*
 * State of charge, energy and ageing. The current is counted at every step; with the method
 * "model", each string's estimator also steers its count.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/soc/soc_model.h"

/* The part that is kept across restarts. */
struct charge_count {
    double soc[MAX_UNITS]; /* of each string, 0 to 1 */
    double charged_wh;
    double discharged_wh;
    double cycles;       /* one for each capacity charged */
    double wear_cycles;  /* the same, counting more in heat */
    double since_full_s; /* of bmsd's running time */
    bool held_low;       /* a cell was empty, so for now only real charge raises the SOC */
};

struct soc_counter {
    struct charge_count count;
    unsigned strings; /* BIT(number) for those that make up the battery now */

    /* What has been flowing since the last step. */
    int64_t since_ms;
    double currents_a[MAX_UNITS];
    double voltage_v;

    bool uses_model;
    unsigned live_currents; /* BIT(number) for each string whose current is known */
    int64_t sampled_ms;
    struct soc_model model; /* last: see its `strings` */
};

void soc_init(struct soc_counter *counter, const struct settings *settings, int64_t now_ms);

/* Counts up to `now_ms`. No current is counted while it is unknown. */
void soc_step(struct soc_counter *counter, const struct settings *settings, const struct pack *pack,
              int64_t now_ms);

/* After a change of the settings at run time. */
void soc_retune(struct soc_counter *counter, const struct settings *settings);

/* Carries on from what was kept. An empty `memory` leaves the model to start from `count`. */
void soc_restore(struct soc_counter *counter, const struct settings *settings,
                 const struct charge_count *count, const struct model_memory *memory);
struct model_memory soc_remember(const struct soc_counter *counter);

/*
 * One of REC's calibration points has been reached by the strings that are part of the battery now.
 * Counting jumps to it. The model takes 100 % as the end of a charge, and one near 0 as an empty
 * cell. Others tell it nothing that the voltage has not.
 */
void soc_calibrate(struct soc_counter *counter, double percent);

/* A charge has ended: calibrates at 100 %, and restarts the time until the next is due. */
void soc_note_full(struct soc_counter *counter);

/* Whether soc_calibrate() jumps to every point. */
bool soc_is_only_counted(const struct soc_counter *counter);

/* The owner says what the SOC of those strings is. */
void soc_set(struct soc_counter *counter, double percent);

/* The owner corrects the other counts. */
void soc_set_cycles(struct soc_counter *counter, double cycles);
void soc_set_energy(struct soc_counter *counter, double charged_wh, double discharged_wh);

/* A unit's own count for its string, good to a few points. */
void soc_seed_string(struct soc_counter *counter, int address, double percent);

/*
 * The SOC to publish. Never below 1 %, REC's figure for an empty battery: a count can be wrong, and
 * a Sunny Island that hears 0 % switches off for good. Voltage is what protects the cells.
 */
double soc_percent(const struct soc_counter *counter);

/* One sigma of its error, or NaN with the method "rec". */
double soc_sigma_percent(const struct soc_counter *counter);

/* The learned capacity, up to the rated. Until then it falls to 80 % over `battery.cycle_life`. */
double soc_health_percent(const struct soc_counter *counter, const struct settings *settings);
bool soc_health_is_measured(const struct soc_counter *counter);

/* After three weeks without one. */
bool soc_wants_full_charge(const struct soc_counter *counter);

/* What the model has learned goes into a group of its own. */
void soc_keep(const struct archive *archive, const struct archive *learning,
              struct soc_counter *counter, const struct settings *settings);
