#include "bmsd/core/soc.h"

#include "bmsd/core/chemistry.h"

#include <math.h>

#define LOWEST_PUBLISHED_PERCENT 1.0
#define WEAR_AT_END_OF_LIFE 0.2
#define LOWEST_HEALTH 0.5
#define HOUR_S 3600.0
#define MONTH_S (30 * 24 * HOUR_S)
#define FULL_CHARGE_DUE_S (21 * 24 * HOUR_S)

/* Some inverters stop charging when they read 100, which would defeat a full charge that is due. */
#define HIGHEST_UNPROVEN_PERCENT 99.0

/* The rule of thumb for a cell's side reactions. */
#define REFERENCE_C 25.0
#define DOUBLING_C 10.0

void soc_init(struct soc_counter *counter, const struct settings *settings, int64_t now_ms)
{
    *counter = (struct soc_counter){.strings = BIT(1), .since_ms = now_ms};

    for (int index = 0; index < MAX_UNITS; index++)
        counter->count.soc[index] = settings->soc.initial_percent / 100;
}

double soc_health_percent(const struct soc_counter *counter, const struct settings *settings)
{
    double life_used = counter->count.wear_cycles / settings->battery.cycle_life;

    return 100 * fmax(1 - WEAR_AT_END_OF_LIFE * life_used, LOWEST_HEALTH);
}

/* `haste` is how much faster than at 25 °C the cells age and leak. */
static void count_string(struct soc_counter *counter, const struct settings *settings, int index,
                         double elapsed_s, double haste)
{
    struct charge_count *count = &counter->count;
    double capacity_ah =
        settings->battery.capacity_ah * soc_health_percent(counter, settings) / 100;
    double leak = chemistries[settings->battery.chemistry].self_discharge_percent / 100 * haste *
                  count->soc[index] * elapsed_s / MONTH_S;
    double charge_ah = counter->currents_a[index] * elapsed_s / HOUR_S;

    count->soc[index] = clamp(count->soc[index] + charge_ah / capacity_ah - leak, 0, 1);
}

static void count_flow(struct soc_counter *counter, const struct settings *settings,
                       double temperature_c, int64_t now_ms)
{
    struct charge_count *count = &counter->count;
    double passed_s = (double)(now_ms - counter->since_ms) / 1000;
    double haste = exp2((temperature_c - REFERENCE_C) / DOUBLING_C);
    double charge_ah = 0;

    /* After a stall of bmsd itself, the last current is good only for as long as it was fresh. */
    double elapsed_s = fmin(passed_s, settings->units.timeout_s);

    for (int index = 0; index < settings_strings(settings); index++) {
        count_string(counter, settings, index, elapsed_s, haste);
        charge_ah += counter->currents_a[index] * elapsed_s / HOUR_S;
    }

    count->since_full_s += passed_s;
    if (charge_ah > 0) {
        count->charged_wh += charge_ah * counter->voltage_v;
        count->cycles += charge_ah / settings_capacity_ah(settings);
        count->wear_cycles += charge_ah / settings_capacity_ah(settings) * fmax(1, haste);
    } else {
        count->discharged_wh -= charge_ah * counter->voltage_v;
    }
}

void soc_step(struct soc_counter *counter, const struct settings *settings, const struct pack *pack,
              int64_t now_ms)
{
    const struct pack_summary *summary = &pack->summary;

    /* One wild reading, soon to be refuted, must not empty the count. */
    double critical_a = settings->battery.critical_current_a;

    count_flow(counter, settings, summary->complete ? summary->mean_temperature_c : REFERENCE_C,
               now_ms);

    counter->since_ms = now_ms;
    counter->strings = summary->shunts;
    counter->voltage_v = isnan(summary->voltage_v) ? 0 : summary->voltage_v;

    for (int string = 1; string <= settings_strings(settings); string++) {
        double current_a = pack_live_current_a(pack, settings, string, now_ms);

        counter->currents_a[string - 1] =
            isnan(current_a) ? 0 : clamp(current_a, -critical_a, critical_a);
    }
}

void soc_calibrate(struct soc_counter *counter, double percent)
{
    for (int string = 1; string <= MAX_UNITS; string++) {
        if (counter->strings & BIT(string))
            counter->count.soc[string - 1] = percent / 100;
    }
}

bool soc_wants_full_charge(const struct soc_counter *counter)
{
    return counter->count.since_full_s > FULL_CHARGE_DUE_S;
}

double soc_percent(const struct soc_counter *counter)
{
    double sum = 0;

    for (int string = 1; string <= MAX_UNITS; string++)
        sum += (counter->strings & BIT(string)) != 0 ? counter->count.soc[string - 1] : 0;

    return clamp(100 * sum / __builtin_popcount(counter->strings), LOWEST_PUBLISHED_PERCENT,
                 soc_wants_full_charge(counter) ? HIGHEST_UNPROVEN_PERCENT : 100);
}
