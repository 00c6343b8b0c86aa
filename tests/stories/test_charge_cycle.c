/* Charging and discharging, with the figures of REC's manual and the defaults of its table 3. */
#include "../support/bench.h"
#include "../support/story.h"

#define DAY_MS (24LL * 3600 * 1000)

static double soc(void)
{
    return soc_percent(&bench.core.soc);
}

static const struct heard_limits *const heard = &rig.world.inverter.heard;

static double counted_percent(void)
{
    return soc_percent(&rig.controller.core.soc);
}

static const struct span *cells(void)
{
    return &rig.controller.core.pack.summary.spans[QUANTITY_CELLS];
}

#define RUN_UNTIL(condition, longest_h)                                                            \
    for (int64_t end_ms = rig.world.now_ms + (longest_h)*3600000LL; !(condition);) {               \
        assert_true(rig.world.now_ms < end_ms);                                                    \
        rig_run(&rig, rig.world.now_ms + 250);                                                     \
    }

static void assert_heard(double charge_v, double charge_a, double discharge_a)
{
    story("wait 1");
    assert_near(heard->charge_v, charge_v, 1e-9);
    assert_near(heard->charge_a, charge_a, 1e-9);
    assert_near(heard->discharge_a, discharge_a, 1e-9);
}

/* The battery of tables 25 and 26. The count starts 10 points below the truth. */
static void charge_in_bulk(void)
{
    story_start(
        "battery.capacity_ah=100 battery.topology=parallel units.count=2 units.control=true "
        "inverter.count=2 inverter.max_charge_a=75 inverter.max_discharge_a=100 "
        "outputs.relay1=5 outputs.power_led=6 soc.initial_percent=40 soc.method=rec");
    story("until connected\n"
          "demand 300\n"
          "wait 60");
    assert_heard(16 * 3.55, 120, 200);
    assert_near(rig.world.plant.current_a, 120, 0.1);
    assert_true(rig.world.outputs & BIT(OUTPUT_RELAY1));
}

static void end_the_charge(void)
{
    /* The taper starts on the knee, ahead of the target. */
    RUN_UNTIL(heard->charge_a < 120, 2);
    assert_true(plant_cell_soc(&rig.world.plant, 1, 1) > 0.95);
    assert_true(cells()->highest.value < 3.55);

    RUN_UNTIL(counted_percent() > 92, 1);
    assert_near(counted_percent(), 96, 0.1);
    assert_true(cells()->lowest.value > 3.45);

    RUN_UNTIL(rig.controller.core.charging.phase == CHARGE_FLOAT, 3);
    assert_true(rig.world.plant.current_a <= 1.25 * 2 * 1.1);
    assert_true(cells()->lowest.value >= 3.55 - 0.01 - 1e-4);
    assert_near(counted_percent(), 100, 0.001);
}

static void float_and_leave_it(void)
{
    story("wait 1800");
    assert_near(heard->charge_v, 16 * (3.55 - 0.5 * 0.25), 1e-9);
    assert_int_equal(rig.world.outputs & (BIT(OUTPUT_RELAY1) | BIT(OUTPUT_POWER_LED)),
                     BIT(OUTPUT_POWER_LED));

    story("demand -10\n"
          "wait 3000");
    assert_heard(54.8, 120 * 0.5, 200);

    story("demand -100");
    RUN_UNTIL(heard->charge_a > 60, 1);
    assert_true(counted_percent() <= 95 && cells()->highest.value <= 3.55 - 0.25 + 1e-4);
    story("wait 420");
    assert_heard(56.8, 120, 200);
}

static void run_empty(void)
{
    double last_a = 0;

    RUN_UNTIL(heard->discharge_a < 200, 3);
    assert_true(plant_cell_soc(&rig.world.plant, 1, 1) < 0.15);

    RUN_UNTIL(heard->discharge_a == 0 || (last_a = heard->discharge_a) == 0, 2);
    assert_near(last_a, 0.02 * 200, 1e-9);

    story("wait 5");
    assert_heard(56.8, 0.3 * 120, 0);
    assert_near(counted_percent(), 3, 0.05);
}

static void recover(void)
{
    story("demand 300");
    RUN_UNTIL(heard->discharge_a > 0, 1);
    assert_near(counted_percent(), 3 + 5, 0.1);
    story("wait 300");
    assert_heard(56.8, 120, 200);
}

TEST(a_day_goes_through_bulk_end_of_charge_float_discharge_empty_and_recovery)
{
    charge_in_bulk();
    end_the_charge();
    float_and_leave_it();
    run_empty();
    recover();

    assert_true(story_is_connected());
    assert_int_equal(story_faults_raised(), 0);
}

static void fill_up(const char *changes)
{
    bench_connect(changes);
    bench_set_odd_cell(1, 1, 3.551);
    bench_run(6000);
    assert_near(soc(), 100, 1e-4);
}

TEST(the_caps_ccmx_and_dcmx_bound_both_currents)
{
    bench_connect("battery.max_charge_a=33 battery.max_discharge_a=44");
    assert_near(bench_charge_a(), 33, 0);
    assert_near(bench_discharge_a(), 44, 0);
}

TEST(the_charge_ramps_down_to_1_1_a_for_each_inverter_until_the_last_cell_is_within_ubdi)
{
    bench_connect("inverter.count=3");
    bench_set_odd_cell(1, 1, 3.539);
    bench_set(QUANTITY_CELLS, 1, 2, 3.551);
    bench_run(120000);
    assert_near(bench_charge_a(), 3.3, 1e-9);

    bench_set_odd_cell(1, 1, 3.541);
    bench_run(3000);
    assert_near(soc(), 100, 1e-4);
}

TEST(an_unbalanced_pack_finishes_after_two_hours)
{
    bench_connect("soc.method=rec");
    bench_set(QUANTITY_CELLS, 1, 2, 3.551);
    bench_run(2 * 3600000LL - 1000);
    assert_true(soc() < 51);
    bench_run(3000);
    assert_near(soc(), 100, 1e-4);
}

TEST(clouds_interrupt_those_two_hours_but_do_not_restart_them)
{
    bench_connect("");
    bench_set(QUANTITY_CELLS, 1, 2, 3.551);
    bench_run(3600000);
    bench_set(QUANTITY_CELLS, 1, 2, 3.5);
    bench_run(600000);
    bench_set(QUANTITY_CELLS, 1, 2, 3.551);
    bench_run(3590000);
    assert_int_equal(bench.core.charging.phase, CHARGE_ABSORPTION);
    bench_run(20000);
    assert_int_equal(bench.core.charging.phase, CHARGE_FLOAT);
}

TEST(a_charge_that_stays_just_short_of_the_target_ends_once_that_is_no_cloud)
{
    bench_connect("");
    bench_set_odd_cell(1, 1, 3.542);
    bench_run(590000);
    assert_int_equal(bench.core.charging.phase, CHARGE_ABSORPTION);
    bench_run(20000);
    assert_int_equal(bench.core.charging.phase, CHARGE_FLOAT);
}

TEST(a_charge_does_not_end_while_a_charger_pushes_on_against_a_low_limit)
{
    bench_connect("");
    bench_set(QUANTITY_CURRENT, 1, 1, 30);
    bench_set_odd_cell(1, 1, 3.56);
    bench_run(300000);
    assert_int_equal(bench.core.charging.phase, CHARGE_ABSORPTION);
}

TEST(the_inverter_hears_100_percent_only_once_the_charge_has_ended)
{
    struct battery_report report;

    bench_connect("soc.method=rec soc.initial_percent=100");
    assert_true(battery_report_of(&bench.core, &report));
    assert_near(report.soc_percent, 99, 0);

    bench_set_odd_cell(1, 1, 3.551);
    bench_run(6000);
    assert_true(battery_report_of(&bench.core, &report));
    assert_near(report.soc_percent, 100, 1e-4);
}

TEST(with_cfvc_0_charging_stops_until_both_hystereses_are_met)
{
    fill_up("cell.float_share=0 soc.method=rec");
    bench_set_odd_cell(1, 1, 3.29);
    bench_run(1000);
    assert_near(bench_charge_a(), 0, 0);

    bench_set_odd_cell(1, 1, 3.301);
    soc_calibrate(&bench.core.soc, 94);
    bench_run(1000);
    assert_near(bench_charge_a(), 0, 0);

    bench_set_odd_cell(1, 1, 3.299);
    assert_near(bench_charge_a(), 100, 0);
}

TEST(near_either_temperature_limit_both_currents_are_30_percent_and_at_least_5_a)
{
    const double temperatures_c[] = {4.9, 50.1};

    for (size_t index = 0; index < LENGTH_OF(temperatures_c); index++) {
        bench_connect("battery.max_charge_a=10");
        bench_set(QUANTITY_TEMPERATURES, 1, 1, temperatures_c[index]);
        assert_near(bench_charge_a(), 5, 0);
        assert_near(bench_discharge_a(), 45, 1e-9);

        bench_set(QUANTITY_TEMPERATURES, 1, 1, 25);
        bench_run(200000);
        assert_near(bench_discharge_a(), 150, 0);
    }
}

TEST(after_three_weeks_without_one_a_full_charge_is_asked_for)
{
    struct battery_report report;

    fill_up("");
    bench_set_odd_cell(1, 1, 3.35);
    bench_run(70000);
    bench.now_ms += 21 * DAY_MS - 80000;
    bench_report();
    assert_near(bench.core.limits.charge_v, 54.8, 1e-9);

    bench_run(420000);
    assert_true(battery_report_of(&bench.core, &report) && report.full_charge_wanted);
    assert_near(report.charge_v, 56.8, 1e-9);
    assert_true(report.soc_percent < 100);

    bench_set_odd_cell(1, 1, 3.551);
    bench_run(6000);
    assert_true(battery_report_of(&bench.core, &report) && !report.full_charge_wanted);
}

TEST(error_2_sets_the_soc_to_1_percent_only_below_a_twentieth_of_c)
{
    bench_connect("inverter.protocol=sma");
    bench_set(QUANTITY_CURRENT, 1, 1, -14.1);
    bench_set_odd_cell(1, 1, 2.79);
    bench_run(2200);
    assert_non_null(bench_fault("cell_under_voltage"));
    assert_true(soc() > 49);

    bench_set(QUANTITY_CURRENT, 1, 1, -13.9);
    assert_near(soc(), 1, 0);
}

TEST(below_95_percent_of_cmin_for_30_s_everything_goes_off_until_a_person_wakes_it)
{
    story_start(
        "outputs.unit_enable=5 outputs.remote_off=6 outputs.error_led=7 recovery.retry_s=60");
    story("until connected\n"
          "cell 1 1 reads 2.659\n"
          "wait 29");
    assert_int_equal(story_times_raised("deep_sleep"), 0);

    story("wait 2\n"
          "cell 1 1 reads true");
    for (int step = 0; step < 3000; step++) {
        story("wait 0.1");
        assert_int_equal(rig.world.outputs, 0);
    }

    story("remote off\n"
          "wait 1\n"
          "remote on");
    assert_true(story("until connected") < 20);
}

/* Accounting */

TEST(a_cycle_is_one_capacity_of_charge_and_wears_the_battery)
{
    bench_connect("battery.capacity_ah=100 battery.charge_rate_c=1 battery.cycle_life=100");
    bench_set(QUANTITY_CURRENT, 1, 1, 100);
    bench_run(3600000);
    assert_near(bench.core.soc.count.cycles, 1, 1e-6);

    /* A hundredth of the way to 80 %. */
    assert_near(soc_health_percent(&bench.core.soc, &bench.core.settings), 99.8, 1e-6);
}

TEST(self_discharge_takes_2_percent_of_the_charge_a_month_and_doubles_in_10_degrees)
{
    bench_connect("soc.method=rec");
    bench_run(3600000);
    assert_near(50 - soc(), 1.0 / 720, 1e-5);

    bench_connect("soc.method=rec");
    for (int sensor = 1; sensor <= 3; sensor++)
        bench_set(QUANTITY_TEMPERATURES, 1, sensor, 35);
    bench_run(3600000);
    assert_near(50 - soc(), 2.0 / 720, 1e-5);
}

TEST(a_step_of_more_than_15_a_measures_each_cells_resistance)
{
    const double *measured_ohm = rig.controller.core.pack.units[0].resistance.ohm;

    story_start("");
    story("until connected\n"
          "wait 5\n"
          "demand -14\n"
          "wait 20");
    assert_near(measured_ohm[0], 0, 0);

    story("demand -120\n"
          "wait 10");
    for (int index = 0; index < 16; index++)
        assert_near(measured_ohm[index] / rig.world.plant.cells[0][index].resistance_ohm, 1, 0.1);
}
