#include "bmsd/core/readings/cell_watch.h"

#include <string.h>

/* A step in the median cell's voltage: the least that counts at all, and one that counts fully. */
#define SMALLEST_STEP_V 0.003
#define CLEAR_STEP_V 0.010

/* In clear steps: what a verdict needs, and what the average remembers. */
#define STEPS_FOR_VERDICT 5.0
#define STEPS_REMEMBERED 8.0

/* Limits what one misreading can do. A worse cell gets there in more steps. */
#define LARGEST_SURPRISE 1.0

/* Near either end, and when unequally warm, healthy cells differ too. */
#define LOWEST_SOC 0.15
#define HIGHEST_SOC 0.95
#define WIDEST_TEMPERATURE_SPAN_C 8.0

/* Falling behind by 1 % in 10 days is more than a healthy cell's whole self-discharge. */
#define PERIOD_S (10 * 86400.0)
#define BEHIND_SOC 0.01
#define BALANCING_A 0.9 /* a REC unit's */

enum {
    INTERVAL_MS = 1000,
    /* Over a longer time it is the charge that moves the voltages, not the resistance. */
    LONGEST_STEP_MS = 10000,
};

static double median_of(const double *values, int count)
{
    double sorted[MAX_CELLS_PER_UNIT] = {0};

    for (int taken = 0; taken < count; taken++) {
        int place = taken;

        for (; place > 0 && sorted[place - 1] > values[taken]; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = values[taken];
    }
    return (sorted[(count - 1) / 2] + sorted[count / 2]) / 2;
}

/* Resistance */

/*
 * One current flows through all the cells, so their voltages step in proportion to their
 * resistances. That needs no reading of the current, nor one from the same instant.
 */
static void compare_steps(struct cell_history *history, int address,
                          const struct cell_sample *before, const struct measurement *cells)
{
    double *excesses = history->figures[FIGURE_EXCESS][address - 1];
    double *steps = &history->steps[address - 1];
    double steps_v[MAX_CELLS_PER_UNIT] = {0};

    for (int index = 0; index < before->count; index++)
        steps_v[index] = cells->trusted[index] - before->cells_v[index];

    double median_v = median_of(steps_v, before->count);
    double weight = fmin(median_v * median_v / (CLEAR_STEP_V * CLEAR_STEP_V), 1);

    if (fabs(median_v) < SMALLEST_STEP_V)
        return;

    /* Until there is a verdict's worth, the cells count as equal, so no one step decides. */
    *steps = fmin(*steps + weight, STEPS_REMEMBERED);
    for (int index = 0; index < before->count; index++) {
        double surprise = steps_v[index] / median_v - 1 - excesses[index];

        excesses[index] += weight / fmax(*steps, STEPS_FOR_VERDICT) *
                           clamp(surprise, -LARGEST_SURPRISE, LARGEST_SURPRISE);
    }
}

static bool is_comparable(const struct cell_watch_inputs *inputs, int address)
{
    const struct measurement *cells = pack_measurement(inputs->pack, address, QUANTITY_CELLS);
    struct span warmth = pack_measurement(inputs->pack, address, QUANTITY_TEMPERATURES)->span;
    double soc = inputs->socs[settings_strings(inputs->settings) > 1 ? address - 1 : 0];

    return !isnan(cells->trusted_sum) && cells->implausible.unit == 0 &&
           inputs->bleeding[address - 1] == 0 && soc >= LOWEST_SOC && soc <= HIGHEST_SOC &&
           !is_above(warmth.highest.value - warmth.lowest.value, WIDEST_TEMPERATURE_SPAN_C);
}

static void watch_resistance(struct cell_watch *watch, const struct cell_watch_inputs *inputs,
                             int address)
{
    const struct measurement *cells = pack_measurement(inputs->pack, address, QUANTITY_CELLS);
    struct cell_sample *before = &watch->before[address - 1];

    if (!is_comparable(inputs, address)) {
        before->count = 0;
        return;
    }
    if (before->count > 0 && cells->read_at_ms - before->read_ms <= LONGEST_STEP_MS)
        compare_steps(&watch->history, address, before, cells);

    *before = (struct cell_sample){.count = cells->trusted_count, .read_ms = cells->read_at_ms};
    memcpy(before->cells_v, cells->trusted, sizeof before->cells_v);
}

double cell_watch_ratio(const struct cell_watch *watch, int address, int index)
{
    if (watch->history.steps[address - 1] < STEPS_FOR_VERDICT)
        return NAN;
    return 1 + watch->history.figures[FIGURE_EXCESS][address - 1][index];
}

/* Balancing */

static void count_bleeding(struct cell_history *history, int address, unsigned bleeding,
                           double elapsed_s)
{
    for (int index = 0; index < MAX_CELLS_PER_UNIT; index++) {
        if (bleeding & BIT(index))
            history->figures[FIGURE_BLED_S][address - 1][index] += elapsed_s;
    }
}

/* A cell that leaks is the one that is never bled, while all the others are, again and again. */
static void close_period(struct cell_history *history, const struct settings *settings)
{
    double significant_s = BEHIND_SOC * settings->battery.capacity_ah / BALANCING_A * 3600;

    for (int address = 1; address <= settings->units.count; address++) {
        double *bled_s = history->figures[FIGURE_BLED_S][address - 1];
        double *behind = history->figures[FIGURE_BEHIND][address - 1];
        int count = per_unit_value(&settings->units.cells, address);
        double median_s = median_of(bled_s, count);

        for (int index = 0; index < count; index++) {
            behind[index] = median_s - bled_s[index] > significant_s ? behind[index] + 1 : 0;
            bled_s[index] = 0;
        }
    }
    history->period_s = 0;
}

/* The verdict */

static void note_if_worse(struct located *worst, double value, int address, int index)
{
    if (value > worst->value)
        *worst = (struct located){value, address, index + 1};
}

static void find_suspects(struct cell_watch *watch, const struct settings *settings)
{
    watch->suspects = (struct cell_suspects){0};

    for (int address = 1; address <= settings->units.count; address++) {
        const double *accepted = watch->history.figures[FIGURE_ACCEPTED][address - 1];
        const double *behind = watch->history.figures[FIGURE_BEHIND][address - 1];
        int count = per_unit_value(&settings->units.cells, address);

        for (int index = 0; index < count; index++) {
            note_if_worse(&watch->suspects.resistance,
                          cell_watch_ratio(watch, address, index) / (1 + fmax(accepted[index], 0)),
                          address, index);
            note_if_worse(&watch->suspects.behind, behind[index], address, index);
        }
    }
}

void cell_watch_step(struct cell_watch *watch, const struct cell_watch_inputs *inputs,
                     int64_t now_ms)
{
    const struct settings *settings = inputs->settings;
    int64_t elapsed_ms = watch->has_started ? now_ms - watch->stepped_ms : 0;

    if (watch->has_started && elapsed_ms < INTERVAL_MS)
        return;

    /* Units stop bleeding when bmsd stalls. */
    double elapsed_s = fmin((double)elapsed_ms / 1000, settings->units.timeout_s);

    watch->has_started = true;
    watch->stepped_ms = now_ms;
    watch->history.period_s += elapsed_s;

    for (int address = 1; address <= settings->units.count; address++) {
        watch_resistance(watch, inputs, address);
        count_bleeding(&watch->history, address, inputs->bleeding[address - 1], elapsed_s);
    }

    /* Without a full charge there was no balancing to judge by, so the period goes on. */
    if (watch->history.period_s >= PERIOD_S && inputs->since_full_s < watch->history.period_s)
        close_period(&watch->history, settings);
    find_suspects(watch, settings);
}

void cell_watch_restore(struct cell_watch *watch, const struct settings *settings,
                        const struct cell_history *history)
{
    watch->history = *history;
    find_suspects(watch, settings);
}

void cell_watch_accept(struct cell_watch *watch)
{
    struct cell_history *history = &watch->history;

    for (int unit = 0; unit < MAX_UNITS; unit++) {
        for (int index = 0; index < MAX_CELLS_PER_UNIT; index++) {
            double excess = history->figures[FIGURE_EXCESS][unit][index];

            history->figures[FIGURE_ACCEPTED][unit][index] =
                1 + excess > CLEARED_RESISTANCE_RATIO ? excess : 0;
            history->figures[FIGURE_BEHIND][unit][index] = 0;
        }
    }
    watch->suspects = (struct cell_suspects){0};
}

static const char *const figure_names[FIGURE_COUNT] = {
    [FIGURE_EXCESS] = "excess",
    [FIGURE_ACCEPTED] = "accepted",
    [FIGURE_BLED_S] = "bled_s",
    [FIGURE_BEHIND] = "behind",
};

void cell_watch_keep(const struct archive *archive, struct cell_watch *watch,
                     const struct settings *settings)
{
    struct cell_history *history = &watch->history;

    if (archive_is_for_restart(archive))
        return;

    KEEP(archive, ON_CARD, history, period_s);
    KEEP(archive, FOR_RUN, watch, has_started);
    KEEP(archive, FOR_RUN, watch, stepped_ms);
    DERIVE(archive, watch->suspects);
    for (int index = 0; index < settings->units.count; index++) {
        const struct archive *unit = ITEM(archive, index + 1);

        KEEP_AS(unit, ON_CARD, "steps", history->steps[index]);
        cell_sample_keep(GROUP(unit, "before"), &watch->before[index]);
        for (enum cell_figure figure = 0; figure < FIGURE_COUNT; figure++)
            keep_numbers(GROUP(unit, figure_names[figure]), ON_CARD,
                         history->figures[figure][index], MAX_CELLS_PER_UNIT, MAX_CELLS_PER_UNIT);
    }
    if (archive_loads(archive, ON_CARD))
        find_suspects(watch, settings);
}
