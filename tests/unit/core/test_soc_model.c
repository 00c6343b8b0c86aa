/* The model's SOC as the core publishes it. The bench's cells read whatever a test says. */
#include "../../support/bench.h"
#include "bmsd/core/settings/chemistry.h"
#include "bmsd/sim/random.h"

#define NMC "battery.chemistry=nmc "
#define STRAIGHT NMC "soc.curve=0:3.1,100:4.1 "
#define MINUTE_MS INT64_C(60000)

static double soc(void)
{
    return soc_percent(&bench.core.soc);
}

static double sigma(void)
{
    return soc_sigma_percent(&bench.core.soc);
}

static void set_cells(int address, double cell_v)
{
    struct reading *cells = &bench.readings[address - 1][QUANTITY_CELLS];

    for (int index = 0; index < cells->count; index++)
        cells->values[index] = cell_v;
}

static void start_at(const char *changes, double cell_v)
{
    bench_start(changes);
    bench.is_bypassed = true;
    set_cells(1, cell_v);
    bench_report();
}

static void restart(const char *changes, double cell_v)
{
    struct core_memory memory = core_remember(&bench.core);

    bench_start(changes);
    core_restore(&bench.core, &memory, MEMORY_WHOLE);
    set_cells(1, cell_v);
    bench_report();
}

/* Returns the largest change in one second. */
static double run_seconds(int seconds)
{
    double largest = 0;

    for (int second = 0; second < seconds; second++) {
        double before = soc();

        bench_run(1000);
        largest = fmax(largest, fabs(soc() - before));
    }
    return largest;
}

TEST(the_first_soc_comes_from_the_voltage_of_each_string)
{
    bench_start(STRAIGHT "battery.topology=parallel units.count=2");
    set_cells(1, 3.4);
    set_cells(2, 3.9);
    bench_report();

    assert_near(bench.core.soc.count.soc[0], 0.3, 0.02);
    assert_near(bench.core.soc.count.soc[1], 0.8, 0.02);
    assert_near(soc(), 55, 2);
}

TEST(on_the_flat_of_lfp_it_says_that_it_does_not_know)
{
    start_at("", 3.3);
    run_seconds(600);
    assert_true(sigma() > 10);

    start_at("", 3.1);
    run_seconds(600);
    assert_true(soc() < 10 && sigma() < 3);
}

TEST(a_wrong_start_is_mended_by_three_points_a_minute_at_most)
{
    start_at(STRAIGHT "soc.initial_percent=30", 3.9);
    assert_near(soc(), 30, 0);

    double largest = run_seconds(300);

    assert_true(2 * sigma() > 80 - soc());
    assert_near(fmax(largest, run_seconds(1200)), 0.05, 0.001);
    assert_near(soc(), 80, 2);
}

TEST(only_the_end_of_a_charge_gives_100)
{
    start_at("", 3.5);
    bench_set(QUANTITY_CURRENT, 1, 1, 20);
    run_seconds(1800);
    assert_near(soc(), 99, 0);

    soc_calibrate(&bench.core.soc, 100);
    set_cells(1, 3.42);
    bench_set(QUANTITY_CURRENT, 1, 1, 0);
    run_seconds(1800);
    assert_near(soc(), 100, 0.2);
}

TEST(full_is_the_owners_charge_voltage_and_not_the_cells_limit)
{
    start_at(NMC "soc.curve=0:3.2,100:4.2 cell.charge_v=4.0", 3.6);
    assert_near(soc(), 50, 2);
}

TEST(one_empty_cell_empties_the_battery_until_charge_has_gone_in)
{
    start_at(STRAIGHT, 3.4);
    soc_calibrate(&bench.core.soc, 3);
    run_seconds(600);
    restart(STRAIGHT, 3.4);
    run_seconds(600);
    assert_near(soc(), 3, 0.2);

    /* 0.2 C for 15 minutes is 5 points. */
    bench.is_bypassed = true;
    bench_set(QUANTITY_CURRENT, 1, 1, 56);
    run_seconds(900);
    assert_true(soc() > 4 && soc() < 8.3);

    run_seconds(2400);
    assert_true(soc() > 20);
}

TEST(with_no_curve_it_counts_and_takes_the_calibration_points)
{
    start_at("battery.chemistry=lto", 2.3);
    bench_set(QUANTITY_CURRENT, 1, 1, 140);
    bench_run(30 * MINUTE_MS);
    assert_near(soc(), 75, 0.05);
    assert_true(sigma() > 25);

    soc_calibrate(&bench.core.soc, 96);
    bench_set(QUANTITY_CURRENT, 1, 1, 0);
    bench_run(10 * MINUTE_MS);
    assert_near(soc(), 96, 0.1);
    assert_true(sigma() < 3);
}

TEST(a_stale_current_is_not_counted_and_a_long_gap_is_made_up_for)
{
    start_at(STRAIGHT, 3.6);
    bench_run(5 * MINUTE_MS);

    bench_set(QUANTITY_CURRENT, 1, 1, 100);
    bench.is_silent[0][QUANTITY_CURRENT] = true;
    bench_run(30 * MINUTE_MS);
    assert_near(soc(), 50, 1);

    bench.is_silent[0][QUANTITY_CURRENT] = false;
    set_cells(1, 3.8);
    bench_set(QUANTITY_CURRENT, 1, 1, 0);
    bench_run(15 * MINUTE_MS);
    assert_near(soc(), 70, 2);
}

TEST(restarts_neither_move_the_soc_nor_make_it_surer)
{
    start_at(STRAIGHT, 3.6);
    bench_run(20 * MINUTE_MS);

    double soc_before = soc();
    double sigma_before = sigma();

    for (int count = 0; count < 20; count++) {
        restart(STRAIGHT, 3.6);
        bench_run(MINUTE_MS);
    }
    assert_near(soc(), soc_before, 0.3);
    assert_true(sigma() > 0.7 * sigma_before);
}

TEST(a_start_that_never_had_a_reading_leaves_the_soc_unknown)
{
    bench_start(STRAIGHT);
    restart(STRAIGHT, 3.9);
    assert_near(soc(), 80, 2);
}

TEST(another_capacity_keeps_the_soc_and_forgets_the_rest)
{
    struct settings larger = make_settings(STRAIGHT "battery.capacity_ah=560");
    struct estimator_memory *learned = &bench.core.soc.model.strings[0].estimator.summary;

    start_at(STRAIGHT, 3.8);
    learned->mean[CELL_GAIN] = 1.2;
    restart(STRAIGHT, 3.8);
    assert_near(learned->mean[CELL_GAIN], 1.2, 0.01);

    core_retune(&bench.core, &larger);
    assert_near(learned->mean[CELL_GAIN], 1, 0.01);

    learned->mean[CELL_GAIN] = 1.2;
    restart(STRAIGHT, 3.8);
    assert_near(learned->mean[CELL_GAIN], 1, 0.01);
    assert_near(soc(), 70, 2);
}

TEST(a_units_own_count_is_taken_only_where_it_is_news)
{
    start_at("soc.initial_percent=60", 3.3);
    soc_seed_string(&bench.core.soc, 1, 63);
    assert_near(soc(), 60, 0);

    soc_seed_string(&bench.core.soc, 1, 40);
    assert_near(soc(), 40, 0);
    assert_near(sigma(), 5, 0.2);
}

TEST(a_bad_curve_is_refused_with_its_cause)
{
    static const char *const cases[][2] = {
        {"0:2,9 100:3,5", "cannot be read at \"9 100:3,5\""},
        {"2.9 3.2 3.5", "PERCENT:VOLTS"},
        {"0:2900 100:3500", "2900 V at 0 %"},
        {"0:nan 100:3.5", "volts of one cell"},
        {"0:2.9 0.5:3.3 1:3.5", "from 0 to 100 %"},
        {"100:3.5 0:2.9", "from empty to full"},
        {"0:2.9 40:3.3 50:3.2 100:3.5", "falls from 3.3 V to 3.2 V at 50 %"},
        {"0:3.3 100:3.3", "same voltage"},
        {" ", "from 0 to 100 %"},
    };

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        struct settings settings = make_settings("");
        struct findings findings = {0};

        text_format(settings.soc.curve, sizeof settings.soc.curve, "%s", cases[index][0]);
        settings_check(&settings, &findings);
        assert_int_equal(findings.errors, 1);
        assert_non_null(strstr(findings.list[0].text, cases[index][1]));
    }
}

/* The curve's first piece is steep enough to overflow. 28 A for 6 minutes is 1 % of 280 Ah. */
TEST(if_the_arithmetic_breaks_down_the_soc_is_still_counted)
{
    start_at(NMC "soc.curve=0:2.5,1e-300:3.1,100:4.1 soc.initial_percent=60", 3.7);
    bench_set(QUANTITY_CURRENT, 1, 1, -28);
    run_seconds(360);

    assert_near(soc(), 59, 0.1);
    assert_true(isfinite(sigma()));
}

TEST(any_readings_at_all_leave_an_soc_and_a_sigma)
{
    static struct estimator estimator;
    struct ocv_curve curve = ocv_curve_of(CHEMISTRY_LFP);
    uint32_t random = 1;
    double shown = 0.5;

    estimator_init(&estimator, 280);
    for (int count = 0; count < 5000; count++) {
        const struct load_sample sample = {
            .elapsed_s = exp(random_between(&random, -7, 8)),
            .rate_c = sinh(random_between(&random, -5, 5)),
            .cell_v = random_between(&random, 0.8, 4.5),
            .temperature_c = random_between(&random, -55, 125),
        };

        shown = estimator_step(&estimator, &curve, &sample, shown);
        assert_true(estimator_sigma(&estimator, shown) > 0);
        assert_true(isfinite(estimator_sigma(&estimator, shown)));
    }
}
