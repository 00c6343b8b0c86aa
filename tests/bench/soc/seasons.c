/* The simulated figures of docs/soc.md. The argument, if any, is a measured 280 Ah curve. */
#include "../../support/season.h"
#include "bmsd/io/csv.h"

#include <stdio.h>
#include <stdlib.h>

/* Of that curve's gap, this much on either side is the drop at its test current of C/10. */
#define TEST_DROP_V 0.02

enum {
    WINTERS = 10,
    LOOSE_CELLS = 20,
    HEALTHY_YEARS = 2,
};

static bool load_curve(const char *path, struct ocv_curve *curve)
{
    static const char *const names[] = {"soc", "charge_v", "discharge_v", NULL};
    struct csv_table table;
    struct problem problem;

    if (!csv_read(path, names, &table, &problem)) {
        fprintf(stderr, "%s\n", problem.text);
        return false;
    }

    for (size_t row = 0; row < table.count; row += table.count / MAX_CURVE_POINTS + 1) {
        const double *values = table.rows[row].values;

        curve->points[curve->count++] = (struct curve_point){
            values[0], (values[1] + values[2]) / 2, (values[1] - values[2]) / 2 - TEST_DROP_V};
    }
    csv_free(&table);
    return true;
}

static void print_winters(const char *name, const struct ocv_curve *curve)
{
    struct season_outcome all = {0};
    int within_target = 0;

    for (uint32_t seed = 1; seed <= WINTERS; seed++) {
        struct season_outcome one = season_run(&(struct season_plan){
            .days = 30,
            .seed = seed,
            .curve = curve,
            .is_winter = true,
            .offset_a = seed % 2 == 0 ? -0.3 : 0.3,
            .restarts_daily = seed > WINTERS / 2,
        });

        within_target += one.worst_error <= 5;
        all.worst_error = fmax(all.worst_error, one.worst_error);
        all.largest_jump = fmax(all.largest_jump, one.largest_jump);
        all.rms_error += one.rms_error / WINTERS;
        all.mean_sigma += one.mean_sigma / WINTERS;
        all.within_2_sigma += one.within_2_sigma / WINTERS;
        all.counting_error += fabs(one.counting_error) / WINTERS;
    }
    printf("%-18s %5d of %d %6.1f %5.1f %6.1f %9.0f %% %5.2f %9.0f\n", name, within_target, WINTERS,
           all.worst_error, all.rms_error, all.mean_sigma, 100 * all.within_2_sigma,
           all.largest_jump, all.counting_error);
}

static void print_loose_cells(void)
{
    double longest_h = 0;
    int named = 0;

    for (uint32_t seed = 1; seed <= LOOSE_CELLS; seed++) {
        const struct season_plan plan = {.days = 4, .seed = seed, .loose_from_day = 2};
        struct season_warning warning = season_run(&plan).resistance;

        named += warning.day >= plan.loose_from_day && warning.evidence.position == 7;
        longest_h = fmax(longest_h, 24 * (warning.day - plan.loose_from_day));
    }
    printf("doubled resistance: named in %d of %d packs, after at most %.1f h\n", named,
           LOOSE_CELLS, longest_h);
}

static void print_leak(void)
{
    struct season_warning warning =
        season_run(&(struct season_plan){.days = 60, .seed = 1, .leak_a = 0.025}).behind;

    printf("a leak of 25 mA in cell 7: cell %d is named on day %.0f\n", warning.evidence.position,
           warning.day);
}

static void print_healthy_year(uint32_t seed)
{
    struct season_outcome year =
        season_run(&(struct season_plan){.days = 365, .seed = seed, .offset_a = 0.3});

    printf("healthy year %u: %d warnings, highest resistance ratio %.2f; SOC RMSE %.1f\n", seed,
           !isnan(year.resistance.day) + !isnan(year.behind.day), year.highest_ratio,
           year.rms_error);
}

static void print_worn_pack(void)
{
    season_run(
        &(struct season_plan){.days = 60, .seed = 1, .offset_a = 0.3, .lost_capacity = 0.15});
    printf("cells at 85 %% of their rating: health %.1f %% after 60 days, %s\n",
           soc_health_percent(&season_core.soc, &season_core.settings),
           soc_health_is_measured(&season_core.soc) ? "measured" : "not yet measured");
}

int main(int count, char **arguments)
{
    struct ocv_curve measured = {0};

    if (count > 1 && !load_curve(arguments[1], &measured))
        return EXIT_FAILURE;

    puts("\nThirty winter days, 280 Ah LFP, a 0.3 A offset; in points of SOC");
    puts("true curve            within 5  worst  RMSE  sigma  in 2 sigma  jump  counting");
    print_winters("the simulator's", NULL);
    if (measured.count > 0)
        print_winters("a measured 280 Ah", &measured);

    puts("\nEarly warning and health");
    print_loose_cells();
    print_leak();
    for (uint32_t seed = 1; seed <= HEALTHY_YEARS; seed++)
        print_healthy_year(seed);
    print_worn_pack();
    return EXIT_SUCCESS;
}
