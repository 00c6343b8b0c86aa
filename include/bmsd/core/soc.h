/* State of charge and energy, by counting the current. */
#pragma once

#include "bmsd/core/pack.h"

/* The part that is kept across restarts. */
struct charge_count {
    double soc; /* 0 to 1 */
    double charged_wh;
    double discharged_wh;
};

struct soc_counter {
    struct charge_count count;

    /* What has been flowing since the last step. */
    int64_t since_ms;
    double current_a;
    double voltage_v;
};

void soc_init(struct soc_counter *counter, const struct settings *settings, int64_t now_ms);

/* Counts up to `now_ms`. Nothing is counted while the current is unknown. */
void soc_step(struct soc_counter *counter, const struct settings *settings,
              const struct pack_summary *pack, int64_t now_ms);

/*
 * The SOC to publish. Never below 1 %, REC's figure for an empty battery: a count can be wrong,
 * and a Sunny Island that hears 0 % switches off for good. Voltage is what protects the cells.
 */
double soc_percent(const struct soc_counter *counter);
