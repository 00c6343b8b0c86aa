/* The loop at the top and the bottom, against model cells and inverters, which are the judges. */
#include "../../support/bench.h"
#include "../../support/sweep.h"

enum {
    MINUTE_S = 60,
    HOUR_S = 3600,
};

static struct trial trial;

/* 16 cells of 280 Ah LFP, with limits of 100 A and 150 A, in steady sun. */
static struct trial_plan usual_plan(enum obedience obedience, int lag_s)
{
    return (struct trial_plan){
        .curve = CURVE_MEASURED_LFP,
        .drop_at_1c_v = 0.07,
        .temperature_c = 25,
        .soc = 0.9,
        .inverter = {.obedience = obedience, .lag_s = lag_s},
        .rate_c = 100 / 280.0,
    };
}

static void run_until_float(void)
{
    while (trial.core.charging.phase != CHARGE_FLOAT) {
        assert_true(trial.seconds < 5 * HOUR_S);
        trial_run(&trial, 1);
    }
}

static const char *charge_reason(const struct core *core)
{
    return limit_reason_name(&core->limits.currents[DIRECTION_CHARGE]);
}

/* A slice of `scripts/bench charge` */

TEST(a_slice_of_the_sweep_meets_every_aim)
{
    for (uint32_t seed = 0; seed < 12; seed++) {
        struct trial_plan plan = sweep_plan(SWEEP_USUAL, seed);
        struct sweep_result result = sweep_charge(&plan, 0);

        assert_false(result.has_tripped || result.has_warned);
        assert_true(result.has_ended);
        assert_true(result.overshoot_v <= 0.05);
        assert_false(is_above(result.over_maximum_v, 0));
        assert_true(result.closest_pair_s >= MINUTE_S);
        assert_true(result.time_ratio <= (plan.inverter.lag_s == 1 ? 1.1 : 1.5));
    }
}

TEST(a_battery_or_charger_of_each_other_family_is_filled_without_a_trip)
{
    for (enum sweep_family family = SWEEP_USUAL + 1; family < SWEEP_FAMILY_COUNT; family++) {
        struct trial_plan plan = sweep_plan(family, 0);

        plan.rate_c = 0.5;

        struct sweep_result result = sweep_charge(&plan, 0);

        assert_false(result.has_tripped);
        assert_true(result.has_ended);
    }
}

TEST(a_slice_of_the_discharges_ends_empty_without_a_trip)
{
    for (uint32_t seed = 0; seed < 12; seed++) {
        struct trial_plan plan = sweep_plan(SWEEP_USUAL, seed);
        struct drain_result result = sweep_drain(&plan);

        assert_false(result.has_tripped);
        assert_true(result.has_ended && result.margin_v > 0);
    }
}

TEST(the_sweep_does_find_fault_with_a_charger_that_obeys_nothing)
{
    struct trial_plan plan = usual_plan(OBEYS_NOTHING, 1);

    plan.ahead = 0.03;

    struct sweep_result result = sweep_charge(&plan, 0);

    assert_true(result.has_tripped && result.overshoot_v > 0.2);
}

/* How limits move */

TEST(under_a_derate_the_lowest_limit_wins_falls_at_once_and_rises_slowly)
{
    struct trial_plan plan = usual_plan(OBEYS_BOTH, 5);

    /* A cell that is 15 % ahead stands about 20 mV higher, until its knee. */
    plan.soc = 0.62;
    plan.ahead = 0.15;
    trial_start(&trial, &plan);
    trial_run(&trial, 5 * MINUTE_S);

    trial.plan.temperature_c = 4;
    trial_run(&trial, 3);
    assert_near(trial.told.charge_a, 30, 0);
    trial_run(&trial, 5 * MINUTE_S);

    trial.plan.temperature_c = 10;
    trial_run(&trial, 30);
    assert_true(trial.told.charge_a > 30 && trial.told.charge_a < 55);
    assert_string_equal(charge_reason(&trial.core), "rising");
    trial_run(&trial, 2 * MINUTE_S);
    assert_near(trial.told.charge_a, 100, 0);

    trial.plan.temperature_c = 4;
    trial_run(&trial, MINUTE_S);
    trial.charge_a.closest_pair_s = trial.charge_v.closest_pair_s = HOUR_S;
    while (trial.core.charging.phase != CHARGE_FLOAT && trial.seconds < 6 * HOUR_S) {
        trial_run(&trial, 1);
        assert_true(trial.told.charge_a <= 30);
    }

    assert_int_equal(trial.core.charging.phase, CHARGE_FLOAT);
    assert_true(trial.highest_cell_v <= 3.55 + 0.05);
    assert_true(trial.charge_a.closest_pair_s >= MINUTE_S);
    assert_true(trial.charge_v.closest_pair_s >= MINUTE_S);
}

TEST(a_derate_and_the_taper_do_not_take_turns_at_a_temperature_that_hovers)
{
    struct trial_plan plan = usual_plan(OBEYS_BOTH, 5);
    double lowest_a = INFINITY;

    plan.soc = 0.62;
    plan.ahead = 0.15;
    plan.temperature_c = 4.6;
    trial_start(&trial, &plan);
    assert_near(trial_cell_v(&trial.battery, 1) - trial_cell_v(&trial.battery, 0), 0.02, 0.01);

    while (trial.core.charging.phase != CHARGE_FLOAT) {
        /* The derate begins below 5 °C. */
        trial.plan.temperature_c = trial.seconds / 10 % 2 == 0 ? 4.6 : 5.4;
        trial_run(&trial, 1);
        assert_true(trial.told.charge_a <= 30 && trial.seconds < 5 * HOUR_S);
        if (trial.told.charge_a < 30 && trial.core.charging.phase == CHARGE_ABSORPTION)
            assert_string_equal(charge_reason(&trial.core), "end_of_charge");
        lowest_a = fmin(lowest_a, trial.told.charge_a);
    }

    assert_true(lowest_a <= 1.1);
    assert_true(trial.charge_a.closest_pair_s >= MINUTE_S);
    assert_true(trial.charge_v.closest_pair_s >= MINUTE_S);
}

TEST(one_wrong_reading_moves_no_limit)
{
    bench_connect("");
    bench_set(QUANTITY_CELLS, 1, 4, 3.7);
    bench_run(750);
    bench_set(QUANTITY_CELLS, 1, 4, 3.3);
    bench_run(5000);
    assert_near(bench_charge_a(), 100, 0);
    assert_near(bench.core.limits.charge_v, 56.8, 1e-9);
}

TEST(a_wild_current_spoils_neither_a_limit_nor_what_has_been_learned)
{
    bench_connect("");

    double response_v_per_c = bench.core.charging.loop.response_v_per_c;

    bench_set(QUANTITY_CURRENT, 1, 1, 1e30);
    bench_run(200);
    bench_set(QUANTITY_CURRENT, 1, 1, 0);
    bench_run(60000);
    assert_near(bench_charge_a(), 100, 0);
    assert_near(bench_discharge_a(), 150, 0);
    assert_near(bench.core.charging.loop.response_v_per_c / response_v_per_c, 1, 0.5);
}

TEST(a_cool_half_full_battery_is_offered_high_rates_whole)
{
    bench_connect("battery.capacity_ah=100 battery.charge_rate_c=1");
    bench_set(QUANTITY_TEMPERATURES, 1, 1, 15);
    bench_set_odd_cell(1, 1, 3.28);
    bench_run(10000);
    assert_near(bench_charge_a(), 100, 0);
    assert_near(bench_discharge_a(), 150, 0);
}

TEST(a_cell_that_stays_over_its_target_takes_even_the_floor_away)
{
    bench_connect("");
    bench_set(QUANTITY_CELLS, 1, 4, 3.554);
    bench_run(3000);
    assert_near(bench_charge_a(), 1.1, 1e-9);
    assert_string_equal(charge_reason(&bench.core), "end_of_charge");

    bench_set(QUANTITY_CELLS, 1, 4, 3.571);
    bench_run(5000);
    assert_near(bench_charge_a(), 0, 0);
}

TEST(error_17_waits_for_a_slow_charger_but_names_one_that_never_follows)
{
    bench_connect("");
    bench_set(QUANTITY_CURRENT, 1, 1, 50);
    bench_set(QUANTITY_CELLS, 1, 4, 3.6);
    bench_run(60000);
    assert_null(bench_fault("charge_above_limit"));
    bench_run(70000);
    assert_non_null(bench_fault("charge_above_limit"));
}

/* Chargers that obey only the voltage */

TEST(a_cell_3_percent_ahead_does_not_trip_at_any_lag_of_a_charger_that_ignores_the_current)
{
    const int lags_s[] = {1, 5, 15, 30, 45};

    for (size_t index = 0; index < LENGTH_OF(lags_s); index++) {
        struct trial_plan plan = usual_plan(OBEYS_VOLTAGE, lags_s[index]);

        plan.ahead = 0.03;
        trial_start(&trial, &plan);
        for (int second = 0; second < HOUR_S; second++) {
            trial_run(&trial, 1);
            assert_near(trial.told.discharge_a, 150, 0);
        }

        assert_false(trial.has_opened);
        assert_true(trial_highest_soc(&trial.battery) > 0.99);
        assert_true(trial.highest_cell_v <= 3.55 + 0.05);
        assert_false(is_above(trial.highest_limit_v, 56.8));
        assert_true(trial.lowest_limit_v > 16 * 3.3);
    }
}

TEST(a_derate_reaches_such_a_charger_through_the_voltage)
{
    struct trial_plan plan = usual_plan(OBEYS_VOLTAGE, 5);

    plan.soc = 0.5;
    plan.temperature_c = 3;
    trial_start(&trial, &plan);
    trial_run(&trial, HOUR_S);

    /* 30 A for an hour is 10.7 %, and the charger's 100 A would be 36 %. */
    assert_near(trial_highest_soc(&trial.battery), 0.5 + 0.107, 0.03);
}

TEST(such_a_charger_that_is_too_strong_is_held_back_before_the_over_current_trips)
{
    struct trial_plan plan = usual_plan(OBEYS_VOLTAGE, 5);

    plan.soc = 0.5;
    plan.rate_c = 0.6;
    trial_start(&trial, &plan);
    trial_run(&trial, HOUR_S);
    assert_false(trial.has_opened);
}

TEST(a_charger_that_reads_high_still_fills_the_cell_that_is_ahead)
{
    struct trial_plan plan = usual_plan(OBEYS_VOLTAGE, 5);

    plan.ahead = 0.03;
    plan.inverter.offset_v = -0.3;
    trial_start(&trial, &plan);
    run_until_float();
    assert_true(trial_highest_soc(&trial.battery) > 0.995);
}

TEST(darkness_on_the_knee_is_not_taken_for_such_a_charger)
{
    const int darks_s[] = {5 * MINUTE_S, 13 * MINUTE_S, HOUR_S};

    for (size_t index = 0; index < LENGTH_OF(darks_s); index++) {
        struct trial_plan plan = usual_plan(OBEYS_VOLTAGE, 10);

        plan.curve = CURVE_SIMULATOR;
        plan.ahead = 0.03;
        trial_start(&trial, &plan);
        while (trial_highest_soc(&trial.battery) < 0.992 && trial.seconds < HOUR_S)
            trial_run(&trial, 1);

        trial.is_night = true;
        trial_run(&trial, darks_s[index]);
        trial.is_night = false;
        trial_run(&trial, 30 * MINUTE_S);
        assert_true(trial.highest_cell_v <= 3.55 + 0.05);
    }
}

/* Float */

static void float_nmc(enum obedience obedience)
{
    struct trial_plan plan = usual_plan(obedience, 10);

    /* Unlike LFP, it does not relax by itself, and holds 6 % between its target and float. */
    text_format(plan.settings, sizeof plan.settings, "battery.chemistry=nmc units.cells=14");
    plan.curve = CURVE_SIMULATOR;
    plan.soc = 0.85;
    trial_start(&trial, &plan);
    run_until_float();
}

TEST(the_step_down_to_float_does_not_push_the_battery_into_the_grid)
{
    float_nmc(OBEYS_BOTH_AND_EXPORTS);
    trial_run(&trial, 2 * HOUR_S);
    assert_true(trial.discharged < 0.002);

    /* The limit follows once the house has drawn the battery down. */
    trial.is_night = true;
    trial.load_a = 20;
    while (trial.told.charge_v > 14 * 4.05 + 0.01) {
        assert_true(trial.battery.current_a >= -20 && trial.seconds < 6 * HOUR_S);
        trial_run(&trial, 1);
    }
}

TEST(a_kettle_during_that_step_does_not_pull_the_limit_below_the_battery)
{
    float_nmc(OBEYS_BOTH_AND_EXPORTS);
    trial_run(&trial, 10 * MINUTE_S);

    trial.is_night = true;
    for (int second = 0; second < MINUTE_S; second++) {
        trial.load_a = fmin(3.0 * second, 100);
        trial_run(&trial, 1);
    }
    trial.load_a = 0;
    trial_run(&trial, 5);
    trial.discharged = 0;
    trial_run(&trial, 10 * MINUTE_S);
    assert_near(trial.discharged, 0, 0);
}

TEST(a_charger_that_holds_the_battery_up_is_stepped_down_though_there_is_a_load)
{
    float_nmc(OBEYS_VOLTAGE);
    trial.load_a = 20;
    trial_run(&trial, 2 * HOUR_S);
    assert_near(trial.told.charge_v, 14 * 4.05, 0.01);
    assert_near(trial.battery.idle_v, 14 * 4.05, 0.05);
}

TEST(a_charger_that_ignores_the_voltage_is_kept_to_float_by_the_current)
{
    struct trial_plan plan = usual_plan(OBEYS_CURRENT, 10);

    trial_start(&trial, &plan);
    run_until_float();
    trial_run(&trial, HOUR_S);

    trial.is_night = true;
    trial.load_a = 20;
    trial_run(&trial, 20 * MINUTE_S);
    trial.is_night = false;
    trial_run(&trial, 2 * HOUR_S);

    assert_int_equal(trial.core.charging.phase, CHARGE_FLOAT);
    assert_near(trial.battery.idle_v / 16, 3.425, 0.02);
    assert_true(trial.highest_cell_v <= 3.55 + 0.05);
}

/* The bottom */

TEST(an_empty_battery_keeps_the_loads_off_until_sunrise_whatever_the_soc_says)
{
    struct trial_plan plan = usual_plan(OBEYS_BOTH, 10);
    int switchings = 0;

    plan.soc = 0.12;
    plan.ahead = -0.02;
    trial_start(&trial, &plan);
    trial.load_a = 60;

    for (int second = 0; second < 4 * HOUR_S; second++) {
        bool was_on = trial.told.discharge_a > 0;

        soc_set(&trial.core.soc, 60);
        trial.is_night = second < 2 * HOUR_S;
        trial_run(&trial, 1);
        switchings += was_on != (trial.told.discharge_a > 0);
        if (trial.is_night && switchings > 0)
            assert_true(trial.told.discharge_a == 0 && trial.told.charge_a > 0);
    }

    assert_int_equal(switchings, 2);
    assert_near(trial.told.discharge_a, 150, 0);
    assert_false(trial.has_opened);
}

TEST(a_cell_that_rebounds_without_being_charged_is_still_empty)
{
    bench_connect("");
    bench_set_odd_cell(1, 1, 2.94);
    bench_run(60000);
    assert_near(bench_discharge_a(), 0, 0);

    bench_set_odd_cell(1, 1, 3.1);
    soc_set(&bench.core.soc, 60);
    bench_run(60000);
    assert_near(bench_discharge_a(), 0, 0);
}

TEST(a_heavy_load_in_the_cold_is_limited_before_its_sag_trips_error_2)
{
    struct trial_plan plan = usual_plan(OBEYS_BOTH, 5);

    /* At 1.2 C these cells would sag by 0.45 V, to below `cell.min_v`. */
    text_format(plan.settings, sizeof plan.settings, "inverter.max_discharge_a=345");
    plan.drop_at_1c_v = 0.125;
    plan.temperature_c = 5;
    plan.soc = 0.3;
    plan.rate_c = 1.2;
    trial_start(&trial, &plan);
    trial.is_night = true;
    trial.load_a = 1.2 * 280;
    trial_run(&trial, 10 * MINUTE_S);

    assert_false(trial.has_opened);
    assert_true(trial.lowest_cell_v > 2.8 && trial.battery.current_a < -50);
}
