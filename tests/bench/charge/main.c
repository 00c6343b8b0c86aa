/* Prints the worst figures of each family of charges. With FAMILY SEED, it traces that charge. */
#include "../../support/sweep.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

/* The aims. */
#define OVERSHOOT_V 0.05
#define TIME_RATIO 1.5
#define PROMPT_TIME_RATIO 1.1

enum {
    DRAINS = 200,
    TRACE_S = 10,
};

static const struct {
    const char *name;
    uint32_t charges;
} families[SWEEP_FAMILY_COUNT] = {
    [SWEEP_USUAL] = {"14 or 16 cells", 600},
    [SWEEP_RESISTANCE] = {"0.03 to 0.15 V at 1 C", 30},
    [SWEEP_HIGH_PLATEAU] = {"a high LFP plateau", 30},
    [SWEEP_FOUR_CELLS] = {"4 cells", 50},
    [SWEEP_LONG_STRINGS] = {"42 to 192 cells", 10},
    [SWEEP_PARALLEL] = {"3 strings", 15},
    [SWEEP_SMALL] = {"10 to 100 Ah", 30},
    [SWEEP_READS_LOW] = {"charger 0.1 to 0.4 V over", 50},
    [SWEEP_READS_HIGH] = {"charger 0.1 to 0.3 V under", 30},
    [SWEEP_OTHER_TARGETS] = {"other charge voltages", 30},
};

/* The worst of a figure, and the charges in which it misses its aim. */
struct figure {
    double worst;
    uint32_t seed;
    int misses;
};

struct tally {
    int trips;
    int warnings;
    int unfinished;
    int quick_turns;
    int prompt_charges;
    double over_maximum_v;
    double reversals_per_minute;
    double exported;
    struct figure overshoot_v;
    struct figure time_ratio;
    struct figure prompt_time_ratio;
};

static void note(struct figure *figure, double value, double aim, uint32_t seed)
{
    if (value > figure->worst) {
        figure->worst = value;
        figure->seed = seed;
    }
    figure->misses += value > aim;
}

static void add_charge(struct tally *tally, const struct trial_plan *plan)
{
    struct sweep_result result = sweep_charge(plan, 0);

    tally->trips += result.has_tripped;
    tally->warnings += result.has_warned;
    tally->unfinished += !result.has_ended;
    tally->quick_turns += result.closest_pair_s < 60;
    tally->over_maximum_v = fmax(tally->over_maximum_v, result.over_maximum_v);
    tally->reversals_per_minute = fmax(tally->reversals_per_minute, result.reversals_per_minute);
    tally->exported = fmax(tally->exported, result.exported);

    note(&tally->overshoot_v, result.overshoot_v, OVERSHOOT_V, plan->seed);
    note(&tally->time_ratio, result.time_ratio, TIME_RATIO, plan->seed);
    if (plan->inverter.lag_s == 1) {
        tally->prompt_charges++;
        note(&tally->prompt_time_ratio, result.time_ratio, PROMPT_TIME_RATIO, plan->seed);
    }
}

static void sweep_family(enum sweep_family family)
{
    struct tally tally = {0};

    for (uint32_t seed = 0; seed < families[family].charges; seed++) {
        struct trial_plan plan = sweep_plan(family, seed);

        add_charge(&tally, &plan);
    }

    printf("Family %d, %s: %u charges\n", family, families[family].name, families[family].charges);
    printf("  %d trips, %d with error 17, %d not ended; voltage limit %.2f V over its maximum\n",
           tally.trips, tally.warnings, tally.unfinished, tally.over_maximum_v);
    printf("  overshoot    at most %.0f mV (seed %u); %d over %.0f mV\n",
           1000 * tally.overshoot_v.worst, tally.overshoot_v.seed, tally.overshoot_v.misses,
           1000 * OVERSHOOT_V);
    printf("  reversals    at most %.2f a minute; %d with two in one minute\n",
           tally.reversals_per_minute, tally.quick_turns);
    printf("  time         at most %.2f x ideal (seed %u); %d over %.1f\n", tally.time_ratio.worst,
           tally.time_ratio.seed, tally.time_ratio.misses, TIME_RATIO);
    printf("  at 1 s lag   at most %.2f x ideal (seed %u); %d of %d over %.1f\n",
           tally.prompt_time_ratio.worst, tally.prompt_time_ratio.seed,
           tally.prompt_time_ratio.misses, tally.prompt_charges, PROMPT_TIME_RATIO);
    printf("  exported     at most %.2f %% of the capacity\n", 100 * tally.exported);
    fflush(stdout);
}

static void sweep_drains(void)
{
    int trips = 0;
    int unfinished = 0;
    int quick_turns = 0;
    double margin_v = INFINITY;
    double left = 0;

    for (uint32_t seed = 0; seed < DRAINS; seed++) {
        struct trial_plan plan = sweep_plan(SWEEP_USUAL, seed);
        struct drain_result result = sweep_drain(&plan);

        trips += result.has_tripped;
        unfinished += !result.has_ended;
        quick_turns += result.closest_pair_s < 60;
        margin_v = fmin(margin_v, result.margin_v);
        left = fmax(left, result.left);
    }

    printf("To empty: %d discharges\n", DRAINS);
    printf("  %d trips, %d not ended; %d with two reversals in one minute\n", trips, unfinished,
           quick_turns);
    printf("  lowest cell  at least %.0f mV above cell.min_v, with at most %.1f %% left\n",
           1000 * margin_v, 100 * left);
}

static bool parse(const char *text, unsigned long end, uint32_t *number)
{
    char *rest = NULL;
    unsigned long value = strtoul(text, &rest, 10);

    *number = (uint32_t)value;
    return rest != text && *rest == '\0' && value < end;
}

int main(int count, char **arguments)
{
    uint32_t family = 0;
    uint32_t seed = 0;

    if (count == 1) {
        for (family = 0; family < SWEEP_FAMILY_COUNT; family++)
            sweep_family(family);
        sweep_drains();
        return EXIT_SUCCESS;
    }

    if (count != 3 || !parse(arguments[1], SWEEP_FAMILY_COUNT, &family) ||
        !parse(arguments[2], INT_MAX, &seed)) {
        fprintf(stderr, "usage: %s [FAMILY SEED]\n", arguments[0]);
        return EXIT_FAILURE;
    }

    struct trial_plan plan = sweep_plan(family, seed);

    (void)sweep_charge(&plan, TRACE_S);
    return EXIT_SUCCESS;
}
