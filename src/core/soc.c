#include "bmsd/core/soc.h"

#include <math.h>

#define MS_PER_HOUR 3.6e6
#define LOWEST_PUBLISHED_PERCENT 1.0

void soc_init(struct soc_counter *counter, const struct settings *settings, int64_t now_ms)
{
    *counter = (struct soc_counter){
        .count.soc = settings->soc.initial_percent / 100,
        .since_ms = now_ms,
    };
}

static void count_flow(struct soc_counter *counter, const struct settings *settings, int64_t now_ms)
{
    struct charge_count *count = &counter->count;

    /* After a stall of bmsd itself, the last current is good only for as long as it was fresh. */
    double elapsed_ms =
        fmin((double)(now_ms - counter->since_ms), settings->units.timeout_s * 1000);
    double charge_ah = counter->current_a * elapsed_ms / MS_PER_HOUR;

    count->soc = clamp(count->soc + charge_ah / settings->battery.capacity_ah, 0, 1);
    if (charge_ah > 0)
        count->charged_wh += charge_ah * counter->voltage_v;
    else
        count->discharged_wh -= charge_ah * counter->voltage_v;
}

void soc_step(struct soc_counter *counter, const struct settings *settings,
              const struct pack_summary *pack, int64_t now_ms)
{
    /* One wild reading, soon to be refuted, must not empty the count. */
    double critical_a = settings->battery.critical_current_a;

    count_flow(counter, settings, now_ms);

    counter->since_ms = now_ms;
    counter->current_a = pack->current_live ? clamp(pack->current_a, -critical_a, critical_a) : 0;
    counter->voltage_v = isnan(pack->voltage_v) ? 0 : pack->voltage_v;
}

double soc_percent(const struct soc_counter *counter)
{
    return fmax(100 * counter->count.soc, LOWEST_PUBLISHED_PERCENT);
}
