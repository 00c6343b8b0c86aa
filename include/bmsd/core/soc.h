/* State of charge, energy and ageing, by counting the current. */
#pragma once

#include "bmsd/core/pack.h"

/* The part that is kept across restarts. */
struct charge_count {
    double soc[MAX_UNITS]; /* of each string, 0 to 1 */
    double charged_wh;
    double discharged_wh;
    double cycles;       /* one for each capacity charged */
    double wear_cycles;  /* the same, counting more in heat */
    double since_full_s; /* of bmsd's running time */
};

struct soc_counter {
    struct charge_count count;
    unsigned strings; /* BIT(number) for those that make up the battery now */

    /* What has been flowing since the last step. */
    int64_t since_ms;
    double currents_a[MAX_UNITS];
    double voltage_v;
};

void soc_init(struct soc_counter *counter, const struct settings *settings, int64_t now_ms);

/* Counts up to `now_ms`. No current is counted while it is unknown. */
void soc_step(struct soc_counter *counter, const struct settings *settings, const struct pack *pack,
              int64_t now_ms);

/* Sets every string that is part of the battery now. */
void soc_calibrate(struct soc_counter *counter, double percent);

/*
 * The SOC to publish. Never below 1 %, REC's figure for an empty battery: a count can be wrong, and
 * a Sunny Island that hears 0 % switches off for good. Voltage is what protects the cells.
 */
double soc_percent(const struct soc_counter *counter);

/* It falls to 80 % over `battery.cycle_life`. */
double soc_health_percent(const struct soc_counter *counter, const struct settings *settings);

/* After three weeks without one. */
bool soc_wants_full_charge(const struct soc_counter *counter);
