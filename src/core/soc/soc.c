#include "bmsd/core/soc/soc.h"

#include "bmsd/core/settings/chemistry.h"

#include <math.h>
#include <string.h>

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

/* Calibration points below this mean an empty cell, and the model waits for it to be passed. */
#define LOW_SOC 0.10

/* How well each kind of news gives the SOC. */
#define FULL_SIGMA 0.005
#define POINT_SIGMA 0.02
#define SEED_SIGMA 0.05

enum {
    SAMPLE_INTERVAL_MS = 1000
};

static bool is_included(const struct soc_counter *counter, int index)
{
    return (counter->strings & BIT(index + 1)) != 0;
}

void soc_init(struct soc_counter *counter, const struct settings *settings, int64_t now_ms)
{
    memset(counter, 0, offsetof(struct soc_counter, model.strings));
    counter->strings = BIT(1);
    counter->since_ms = now_ms;
    counter->uses_model = settings->soc.method == SOC_METHOD_MODEL;
    counter->sampled_ms = LONG_AGO_MS;

    for (int index = 0; index < MAX_UNITS; index++)
        counter->count.soc[index] = settings->soc.initial_percent / 100;
    if (counter->uses_model)
        soc_model_init(&counter->model, settings);
}

/* Health */

static double health_by_wear(const struct soc_counter *counter, const struct settings *settings)
{
    double life_used = counter->count.wear_cycles / settings->battery.cycle_life;

    return fmax(1 - WEAR_AT_END_OF_LIFE * life_used, LOWEST_HEALTH);
}

/* The mean over the strings, or NaN while one of them is not sure. */
static double measured_health(const struct soc_counter *counter)
{
    const struct soc_model *model = &counter->model;
    double health = counter->uses_model ? 0 : NAN;

    for (int index = 0; index < model->string_count; index++) {
        struct estimator_findings found = estimator_findings(&model->strings[index].estimator, 1);

        health += found.is_capacity_measured ? found.capacity_ah / model->string_count : NAN;
    }
    return health;
}

bool soc_health_is_measured(const struct soc_counter *counter)
{
    return !isnan(measured_health(counter));
}

double soc_health_percent(const struct soc_counter *counter, const struct settings *settings)
{
    double health = measured_health(counter);

    return 100 * (isnan(health) ? health_by_wear(counter, settings) : fmin(health, 1));
}

/* What is kept */

void soc_retune(struct soc_counter *counter, const struct settings *settings)
{
    if (counter->uses_model)
        soc_model_retune(&counter->model, settings, counter->count.soc);
}

void soc_restore(struct soc_counter *counter, const struct settings *settings,
                 const struct charge_count *count, const struct model_memory *memory)
{
    counter->count = *count;
    if (counter->uses_model)
        soc_model_restore(&counter->model, memory, counter->count.soc,
                          health_by_wear(counter, settings));
}

struct model_memory soc_remember(const struct soc_counter *counter)
{
    return soc_model_remember(&counter->model);
}

/* Counting */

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

/* Only the end of a charge takes the SOC above 99 %. It may stay there until it is used. */
static void move_modelled(struct soc_counter *counter, int index, double soc)
{
    double *shown = &counter->count.soc[index];
    double unproven = HIGHEST_UNPROVEN_PERCENT / 100;

    *shown = clamp(soc, 0, *shown > unproven ? 1 : unproven);
}

/* The model needs no figure for self-discharge: it learns that with the sensor's offset. */
static void count_modelled(struct soc_counter *counter, int index, double elapsed_s,
                           double passed_s)
{
    double counted_s = (counter->live_currents & BIT(index + 1)) != 0 ? elapsed_s : 0;

    move_modelled(counter, index,
                  counter->count.soc[index] + soc_model_count(&counter->model, index,
                                                              counter->currents_a[index], counted_s,
                                                              passed_s));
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
        if (counter->uses_model)
            count_modelled(counter, index, elapsed_s, passed_s);
        else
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

static void correct_counts(struct soc_counter *counter, const struct settings *settings,
                           const struct pack *pack, int64_t now_ms)
{
    struct charge_count *count = &counter->count;

    counter->sampled_ms = now_ms;
    if (soc_percent(counter) >= 100 * LOW_SOC)
        count->held_low = false;

    for (int index = 0; index < counter->model.string_count; index++) {
        double shown = count->soc[index];
        double soc = soc_model_sample(&counter->model, settings, pack, index, shown, now_ms);

        /* The model knows the mean cell, but it is the extreme cells that are full and empty. */
        if (shown > HIGHEST_UNPROVEN_PERCENT / 100)
            soc = fmax(soc, shown);
        if (count->held_low && is_included(counter, index))
            soc = fmin(soc, shown);
        move_modelled(counter, index, soc);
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
    counter->live_currents = 0;

    for (int string = 1; string <= settings_strings(settings); string++) {
        double current_a = pack_live_current_a(pack, settings, string, now_ms);

        counter->currents_a[string - 1] =
            isnan(current_a) ? 0 : clamp(current_a, -critical_a, critical_a);
        counter->live_currents |= isnan(current_a) ? 0 : BIT(string);
    }

    if (counter->uses_model && summary->complete &&
        now_ms - counter->sampled_ms >= SAMPLE_INTERVAL_MS)
        correct_counts(counter, settings, pack, now_ms);
}

/* News from elsewhere */

bool soc_is_only_counted(const struct soc_counter *counter)
{
    return !counter->uses_model || counter->model.curve.count == 0;
}

static void calibrate_string(struct soc_counter *counter, int index, double soc)
{
    double *shown = &counter->count.soc[index];

    if (soc < 1 && !soc_is_only_counted(counter)) {
        if (soc < LOW_SOC) {
            *shown = fmin(*shown, soc);
            counter->count.held_low = true;
        }
        return;
    }

    /* A point near empty is reported for as long as it lasts, but is news only once. */
    if (counter->uses_model && (soc >= 1 || fabs(soc - *shown) > FULL_SIGMA))
        soc_model_anchor(&counter->model, index, soc, soc >= 1 ? FULL_SIGMA : POINT_SIGMA);
    *shown = soc;
}

void soc_calibrate(struct soc_counter *counter, double percent)
{
    for (int index = 0; index < MAX_UNITS; index++) {
        if (is_included(counter, index))
            calibrate_string(counter, index, percent / 100);
    }
}

void soc_note_full(struct soc_counter *counter)
{
    soc_calibrate(counter, 100);
    counter->count.since_full_s = 0;
}

static void set_string(struct soc_counter *counter, int index, double soc, double sigma)
{
    counter->count.soc[index] = soc;
    if (counter->uses_model)
        soc_model_assume(&counter->model, index, soc, sigma);
}

void soc_set(struct soc_counter *counter, double percent)
{
    for (int index = 0; index < MAX_UNITS; index++) {
        if (is_included(counter, index))
            set_string(counter, index, percent / 100, TOLD_SIGMA);
    }
}

void soc_set_cycles(struct soc_counter *counter, double cycles)
{
    counter->count.cycles = cycles;
    counter->count.wear_cycles = cycles;
}

void soc_set_energy(struct soc_counter *counter, double charged_wh, double discharged_wh)
{
    counter->count.charged_wh = charged_wh;
    counter->count.discharged_wh = discharged_wh;
}

void soc_seed_string(struct soc_counter *counter, int address, double percent)
{
    int index = address - 1;
    double shown = counter->count.soc[index];
    double soc = percent / 100;

    if (!counter->uses_model)
        set_string(counter, index, soc, SEED_SIGMA);
    else if (fmax(fabs(soc - shown), soc_model_sigma(&counter->model, index, shown)) > SEED_SIGMA)
        set_string(counter, index, fmin(soc, HIGHEST_UNPROVEN_PERCENT / 100), SEED_SIGMA);
}

/* What is published */

bool soc_wants_full_charge(const struct soc_counter *counter)
{
    return counter->count.since_full_s > FULL_CHARGE_DUE_S;
}

double soc_percent(const struct soc_counter *counter)
{
    double sum = 0;

    for (int index = 0; index < MAX_UNITS; index++)
        sum += is_included(counter, index) ? counter->count.soc[index] : 0;

    return clamp(100 * sum / __builtin_popcount(counter->strings), LOWEST_PUBLISHED_PERCENT,
                 soc_wants_full_charge(counter) ? HIGHEST_UNPROVEN_PERCENT : 100);
}

/* The strings share one curve, so their errors do not average out. */
double soc_sigma_percent(const struct soc_counter *counter)
{
    double sum = counter->uses_model ? 0 : NAN;

    for (int index = 0; index < counter->model.string_count; index++) {
        if (is_included(counter, index))
            sum += soc_model_sigma(&counter->model, index, counter->count.soc[index]);
    }
    return 100 * sum / __builtin_popcount(counter->strings);
}

void soc_keep(const struct archive *archive, const struct archive *learning,
              struct soc_counter *counter, const struct settings *settings)
{
    struct charge_count *count = &counter->count;

    if (archive_is_for_restart(archive))
        return;

    KEEP_NUMBERS(archive, ON_CARD, count, soc, settings_strings(settings));
    KEEP(archive, ON_CARD, count, charged_wh);
    KEEP(archive, ON_CARD, count, discharged_wh);
    KEEP(archive, ON_CARD, count, cycles);
    KEEP(archive, ON_CARD, count, wear_cycles);
    KEEP(archive, ON_CARD, count, since_full_s);
    KEEP(learning, ON_CARD, count, held_low);
    KEEP(archive, FOR_RUN, counter, since_ms);
    KEEP_NUMBERS(archive, FOR_RUN, counter, currents_a, MAX_UNITS);
    KEEP(archive, FOR_RUN, counter, voltage_v);
    KEEP(archive, FOR_RUN, counter, strings);
    KEEP(archive, FOR_RUN, counter, live_currents);
    KEEP(archive, FOR_RUN, counter, sampled_ms);
    DERIVE(archive, counter->uses_model);
    soc_model_keep(GROUP(learning, "model"), &counter->model, count->soc,
                   health_by_wear(counter, settings));
}
