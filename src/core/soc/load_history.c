#include "bmsd/core/soc/load_history.h"

#include <math.h>

#define HOUR_S 3600.0
#define ZERO_C_K 273.15
#define REFERENCE_C 25.0

/* Arrhenius: the activation energy over the gas constant. */
#define ACTIVATION_K 3500.0

/* Of the fast response, this much follows the current at once. */
#define OHMIC_SHARE 0.65

/* Butler and Volmer: beyond this current, at 25 °C, the drop grows only with its logarithm. */
#define LINEAR_UP_TO_C 4.5

#define FAST_S 10.0
#define MEDIUM_S 60.0
#define SLOW_S 600.0
#define SURFACE_S 220.0

/* Less than this is the sensor's noise. */
#define SMALLEST_SPREAD_C 0.01

/* A first sample covers no time, and must still count. */
#define SMALLEST_WEIGHT_S 0.001

static const double delays_s[RESPONSE_COUNT] = {FAST_S, MEDIUM_S, SLOW_S, SURFACE_S};

static double sluggishness_at(double temperature_c)
{
    return exp(ACTIVATION_K / (temperature_c + ZERO_C_K) - ACTIVATION_K / (REFERENCE_C + ZERO_C_K));
}

static void follow_current(struct load_history *history, const struct load_sample *sample,
                           double responses_c[RESPONSE_COUNT])
{
    double knee_c = LINEAR_UP_TO_C / sluggishness_at(sample->temperature_c);
    double felt_c = knee_c * asinh(sample->rate_c / knee_c);

    for (int response = 0; response < RESPONSE_COUNT; response++) {
        double target_c = response == RESPONSE_SURFACE ? sample->rate_c : felt_c;
        double *delayed_c = &history->delayed_c[response];

        *delayed_c += (*delayed_c - target_c) * expm1(-sample->elapsed_s / delays_s[response]);
        responses_c[response] = *delayed_c;
    }
    responses_c[RESPONSE_FAST] += OHMIC_SHARE * (felt_c - responses_c[RESPONSE_FAST]);
}

static void add_to_sums(struct load_history *history, const struct load_sample *sample,
                        const double responses_c[RESPONSE_COUNT], double step_c)
{
    struct window_sums *sums = &history->sums;
    double weight = fmax(sample->elapsed_s, SMALLEST_WEIGHT_S);
    double fast_weight = weight * responses_c[RESPONSE_FAST];
    double blur_c = step_c * expm1(-sample->elapsed_s / MEDIUM_S);

    sums->weight += weight;
    sums->blur_squared += weight * blur_c * blur_c;
    sums->cell_v += weight * sample->cell_v;
    sums->fast_cell_v += fast_weight * sample->cell_v;
    sums->charge += weight * history->charge;
    sums->fast_charge += fast_weight * history->charge;

    for (int response = 0; response < RESPONSE_COUNT; response++) {
        sums->responses[response] += weight * responses_c[response];
        sums->fast_responses[response] += fast_weight * responses_c[response];
    }
}

void load_history_add(struct load_history *history, const struct load_sample *sample)
{
    double hours = sample->elapsed_s / HOUR_S;
    double step_c = sample->rate_c - history->rate_c;
    double responses_c[RESPONSE_COUNT];

    if (history->age_s == 0)
        history->window_temperature_c = sample->temperature_c;

    history->age_s += sample->elapsed_s;
    history->rate_c = sample->rate_c;
    history->temperature_c = sample->temperature_c;

    history->window_s += sample->elapsed_s;
    history->charge += sample->rate_c * hours;
    history->throughput += fabs(sample->rate_c) * hours;
    history->charge_variance += step_c * hours * step_c * hours / 3;

    follow_current(history, sample, responses_c);
    if (!isnan(sample->cell_v))
        add_to_sums(history, sample, responses_c, step_c);
}

static void take_means(const struct load_history *history, struct load_window *window)
{
    const struct window_sums *sums = &history->sums;
    double mean_age_s = history->age_s - fmin(history->window_s, FAST_S) / 2;

    window->cell_v = sums->cell_v / sums->weight;
    window->blur_c = sqrt(sums->blur_squared / sums->weight);
    window->charge_since = history->charge - sums->charge / sums->weight;

    for (int response = 0; response < RESPONSE_COUNT; response++) {
        window->responses_c[response] = sums->responses[response] / sums->weight;
        window->unseen[response] = exp(-mean_age_s / delays_s[response]);
    }
    window->unseen[RESPONSE_FAST] *= 1 - OHMIC_SHARE;
}

/* Least squares: each is a covariance with the fast response, over that one's variance. */
static void take_slopes(const struct window_sums *sums, struct load_window *window)
{
    double fast_c = window->responses_c[RESPONSE_FAST];
    double squares = sums->fast_responses[RESPONSE_FAST] - fast_c * sums->responses[RESPONSE_FAST];

    if (squares < SMALLEST_SPREAD_C * SMALLEST_SPREAD_C * sums->weight)
        return;

    window->spread_c = sqrt(squares / sums->weight);
    window->cell_v_by_fast = (sums->fast_cell_v - fast_c * sums->cell_v) / squares;
    window->charge_by_fast = (sums->fast_charge - fast_c * sums->charge) / squares;

    for (int response = 0; response < RESPONSE_COUNT; response++)
        window->responses_by_fast[response] =
            (sums->fast_responses[response] - fast_c * sums->responses[response]) / squares;
}

struct load_window load_history_take(struct load_history *history)
{
    struct load_window window = {
        .elapsed_s = history->window_s,
        .charge = history->charge,
        .throughput = history->throughput,
        .charge_variance = history->charge_variance,
        .excess_c = history->temperature_c - REFERENCE_C,
        .warming_c = history->temperature_c - history->window_temperature_c,
        .sluggishness = sluggishness_at(history->temperature_c),
        .cell_v = NAN,
    };

    if (history->sums.weight > 0) {
        take_means(history, &window);
        take_slopes(&history->sums, &window);
    }

    history->window_s = 0;
    history->charge = 0;
    history->throughput = 0;
    history->charge_variance = 0;
    history->window_temperature_c = history->temperature_c;
    history->sums = (struct window_sums){0};
    return window;
}

static void keep_sums(const struct archive *archive, struct window_sums *sums)
{
    KEEP(archive, FOR_RUN, sums, weight);
    KEEP(archive, FOR_RUN, sums, blur_squared);
    KEEP(archive, FOR_RUN, sums, cell_v);
    KEEP(archive, FOR_RUN, sums, charge);
    KEEP_NUMBERS(archive, FOR_RUN, sums, responses, RESPONSE_COUNT);
    KEEP(archive, FOR_RUN, sums, fast_cell_v);
    KEEP(archive, FOR_RUN, sums, fast_charge);
    KEEP_NUMBERS(archive, FOR_RUN, sums, fast_responses, RESPONSE_COUNT);
}

void load_history_keep(const struct archive *archive, struct load_history *history)
{
    KEEP(archive, FOR_RUN, history, age_s);
    KEEP(archive, FOR_RUN, history, rate_c);
    KEEP(archive, FOR_RUN, history, temperature_c);
    KEEP_NUMBERS(archive, FOR_RUN, history, delayed_c, RESPONSE_COUNT);
    KEEP(archive, FOR_RUN, history, window_s);
    KEEP(archive, FOR_RUN, history, charge);
    KEEP(archive, FOR_RUN, history, throughput);
    KEEP(archive, FOR_RUN, history, charge_variance);
    KEEP(archive, FOR_RUN, history, window_temperature_c);
    keep_sums(GROUP(archive, "sums"), &history->sums);
}
