/* Runs a range of the campaign and prints its figures, or replays one run with a trace. */
#include "campaign.h"

#include <stdlib.h>
#include <string.h>

enum {
    USAGE_STATUS = 64
};

struct tally {
    int verdicts[RULE_COUNT];
    int runs;
    int quiet_runs;
    int restarts;
    int64_t simulated_ms;
    struct reactions reactions[HAZARD_COUNT];
};

static void count(struct tally *tally, const struct trial *trial)
{
    tally->runs++;
    tally->verdicts[trial->judge.broken]++;
    tally->quiet_runs += trial->plan.has_trouble ? 0 : 1;
    tally->restarts += trial->restarts;
    tally->simulated_ms += trial->rig.world.now_ms - trial->plan.clock_ms;
}

static void print_figures(const struct tally *tally)
{
    printf("%d runs, %d of them without a fault; %d restarts; %.1f simulated hours\n", tally->runs,
           tally->quiet_runs, tally->restarts, (double)tally->simulated_ms / 3600000);
    for (enum rule rule = 0; rule < RULE_COUNT; rule++)
        printf("%7d %s\n", tally->verdicts[rule], rule_names[rule]);

    printf("\n%-24s %8s %7s %8s %12s\n", "Cause", "Openings", "Delay", "Slowest", "Least spare");
    for (int index = 0; index < HAZARD_COUNT; index++) {
        const struct reactions *reactions = &tally->reactions[index];

        if (reactions->count > 0)
            printf("%-24s %8d %5.1f s %6.2f s %10.2f s\n", hazards[index].name, reactions->count,
                   hazards[index].delay_ms / 1000.0, (double)reactions->slowest_ms / 1000,
                   (double)reactions->least_spare_ms / 1000);
    }
}

static void print_failure(const struct trial *trial, const char *program,
                          const struct sabotage *sabotage)
{
    uint32_t number = trial->plan.number;

    printf("Run %u %s at %.3f s: %s. To replay it: %s %u %u%s%s\n", number,
           rule_names[trial->judge.broken],
           (double)(trial->rig.world.now_ms - trial->plan.clock_ms) / 1000, trial->judge.finding,
           program, number, number, sabotage != NULL ? " " : "",
           sabotage != NULL ? sabotage->name : "");
    fflush(stdout);
}

static bool take_number(const char *text, uint32_t *number)
{
    double value = 0;

    if (!text_to_number(text, &value) || value < 0 || value > INT32_MAX)
        return false;
    *number = (uint32_t)value;
    return true;
}

int main(int argc, char **argv)
{
    static struct trial trial;
    const struct sabotage *sabotage = argc == 4 ? sabotage_find(argv[3]) : NULL;
    struct tally tally = {0};
    uint32_t first = 0;
    uint32_t last = 0;

    if (argc != (sabotage != NULL ? 4 : 3) || !take_number(argv[1], &first) ||
        !take_number(argv[2], &last) || last < first) {
        fprintf(
            stderr,
            "usage: %s FIRST LAST [SABOTAGE]\n"
            "A single run is traced. With a sabotage of sabotage.c, the first failure ends it.\n",
            argv[0]);
        return USAGE_STATUS;
    }

    for (uint32_t number = first; number <= last; number++) {
        trial_run(&trial, number, sabotage, first == last ? stdout : NULL, tally.reactions);
        count(&tally, &trial);
        if (trial.judge.broken == RULE_KEPT)
            continue;

        print_failure(&trial, argv[0], sabotage);
        if (sabotage != NULL)
            break;
    }

    if (first != last)
        print_figures(&tally);
    return tally.verdicts[RULE_KEPT] == tally.runs ? EXIT_SUCCESS : EXIT_FAILURE;
}
