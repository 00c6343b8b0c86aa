/* Readings that are missing, stale or implausible: REC's errors 6, 8, 9, 10, 12 and 21. */
#include "../../support/bench.h"
#include "bmsd/proto/can/battery_report.h"

static int active_faults(void)
{
    int count = 0;

    for (int id = 0; id < FAULT_COUNT; id++)
        count += bench.core.faults.states[id].active ? 1 : 0;
    return count;
}

static void assert_trips_alone_after(const char *fault, int rec_error, int delay_ms)
{
    bench_run(delay_ms - 1);
    assert_int_equal(active_faults(), 0);
    assert_int_equal(bench_closed(), MAIN_PATH);
    bench_run(1);
    assert_non_null(bench_fault(fault));
    assert_int_equal(fault_table[fault_find(fault)].rec_error, rec_error);

    bench_run(2000);
    assert_int_equal(active_faults(), 1);
    assert_int_equal(bench_closed(), 0);
    assert_near(bench_charge_a() + bench_discharge_a(), 0, 0);
}

static void assert_recovers(void)
{
    bench_run(15000);
    assert_int_equal(active_faults(), 0);
    assert_string_equal(bench_state(), "connected");
}

static void silence_unit(int address, bool silent)
{
    for (int quantity = 0; quantity < QUANTITY_COUNT; quantity++)
        bench.is_silent[address - 1][quantity] = silent;
}

TEST(a_silent_unit_is_error_9_after_3_s_and_the_limits_hold_until_then)
{
    for (int address = 1; address <= 2; address++) {
        bench_connect("units.count=2");
        silence_unit(address, true);
        bench_run(2900);
        assert_near(bench_charge_a(), 100, 0);
        assert_trips_alone_after("unit_silent", 9, 100);
        assert_int_equal(bench_fault("unit_silent")->evidence.unit, address);

        bench_run(60000);
        assert_int_equal(active_faults(), 1);
        silence_unit(address, false);
        assert_recovers();
    }
}

TEST(a_slow_bus_is_given_longer)
{
    assert_near(make_settings("units.count=12 units.baud=56000").units.timeout_s, 3, 0);

    /* Twelve replies of 91 bytes alone take 1.14 s at 9600 baud. */
    assert_in_range(make_settings("units.count=12 units.baud=9600").units.timeout_s, 5, 10);
}

TEST(frames_keep_the_last_real_values_when_a_unit_falls_silent)
{
    struct battery_report report;

    bench_start("");
    bench_run(200);
    assert_false(battery_report_of(&bench.core, &report));

    bench_connect(" soc.method=rec");
    bench_set(QUANTITY_CURRENT, 1, 1, 20);
    silence_unit(1, true);
    bench_run(4000);
    assert_true(battery_report_of(&bench.core, &report));
    assert_near(report.current_a, 20, 0);

    bench_run(2000);
    assert_true(battery_report_of(&bench.core, &report));
    assert_near(report.voltage_v, 16 * 3.3, 0.001);
    assert_near(report.charge_v, 56.8, 0.001);
    assert_near(report.soc_percent, 50, 0.1);
    assert_near(report.current_a, 0, 0);
    assert_int_equal(report.opening_alarms, BIT(ALARM_INTERNAL));
    assert_int_equal(report.units_offline, 1);
}

TEST(an_implausible_cell_stops_charging_at_once_and_is_error_10_after_15_s)
{
    const double values_v[] = {0.799, 4.501, 0, NAN, INFINITY, -3.3};

    for (size_t index = 0; index < LENGTH_OF(values_v); index++) {
        bench_connect("");
        bench_set(QUANTITY_CELLS, 1, 5, values_v[index]);
        assert_near(bench_charge_a(), 0, 0);
        assert_near(bench_discharge_a(), 150, 0);
        assert_near(bench.core.pack.summary.voltage_v, 16 * 3.3, 0.001);

        assert_trips_alone_after("cell_measurement", 10, 15000);
        assert_int_equal(bench_fault("cell_measurement")->evidence.position, 5);
        bench_set(QUANTITY_CELLS, 1, 5, 3.3);
        assert_recovers();
    }
}

TEST(error_10_has_10_mv_of_hysteresis_and_its_bounds_are_real_voltages)
{
    const double edges_v[][3] = {{4.6, 4.491, 4.49}, {0.5, 0.809, 0.81}};

    for (size_t index = 0; index < LENGTH_OF(edges_v); index++) {
        bench_connect("");
        bench_set(QUANTITY_CELLS, 1, 5, edges_v[index][0]);
        bench_run(15000);
        bench_set(QUANTITY_CELLS, 1, 5, edges_v[index][1]);
        assert_non_null(bench_fault("cell_measurement"));
        bench_set(QUANTITY_CELLS, 1, 5, edges_v[index][2]);
        assert_null(bench_fault("cell_measurement"));
        assert_non_null(bench_fault(index == 0 ? "cell_over_voltage" : "cell_under_voltage"));
    }
}

TEST(garbage_neither_hides_an_over_voltage_nor_blinds_the_other_cells)
{
    bench_connect("");
    for (int round = 0; round < 3; round++) {
        bench_set(QUANTITY_CELLS, 1, 5, 3.8);
        bench_run(500);
        bench_set(QUANTITY_CELLS, 1, 5, NAN);
        bench_run(500);
    }
    assert_non_null(bench_fault("cell_over_voltage"));

    bench_connect("");
    bench_set(QUANTITY_CELLS, 1, 1, NAN);
    bench_set(QUANTITY_CELLS, 1, 2, 2.7);
    bench_run(2000);
    assert_non_null(bench_fault("cell_under_voltage"));
}

TEST(a_broken_sensor_is_error_8)
{
    const double values_c[] = {NAN, -127, 125.5};

    for (size_t index = 0; index < LENGTH_OF(values_c); index++) {
        bench_connect("");
        bench_set(QUANTITY_TEMPERATURES, 1, 2, values_c[index]);
        assert_trips_alone_after("temperature_sensor", 8, 2500);
        bench_set(QUANTITY_TEMPERATURES, 1, 2, 25);
        assert_recovers();
    }
}

TEST(a_sensor_that_drops_out_of_the_reply_is_error_8)
{
    for (int left = 0; left <= 2; left++) {
        bench_connect("");
        bench.readings[0][QUANTITY_TEMPERATURES].count = left;
        bench_report();
        assert_trips_alone_after("temperature_sensor", 8, 2500);
        bench.readings[0][QUANTITY_TEMPERATURES].count = 3;
        assert_recovers();
    }
}

TEST(temperatures_that_stop_coming_are_error_8)
{
    bench_connect("");
    bench.is_silent[0][QUANTITY_TEMPERATURES] = true;
    assert_trips_alone_after("temperature_sensor", 8, 9000 + 2500);
}

TEST(a_current_that_is_no_number_or_stops_coming_is_error_12_but_does_not_latch)
{
    bench_connect("");
    bench_set(QUANTITY_CURRENT, 1, 1, NAN);
    assert_trips_alone_after("current_sensor", 12, 2500);
    bench_set(QUANTITY_CURRENT, 1, 1, 0);
    assert_recovers();

    bench_connect("");
    bench.is_silent[0][QUANTITY_CURRENT] = true;
    assert_trips_alone_after("current_sensor", 12, 3000 + 2500);
}

TEST(only_unit_1_has_a_current)
{
    bench_connect("units.count=2");
    bench_set(QUANTITY_CURRENT, 2, 1, 5000);
    bench_run(5000);
    assert_int_equal(active_faults(), 0);
    assert_near(bench.core.pack.summary.current_a, 0, 0);
}

TEST(a_wrong_number_of_cells_is_error_6)
{
    bench_connect("");
    bench.readings[0][QUANTITY_CELLS].count = 15;
    bench_report();
    assert_trips_alone_after("cell_count", 6, 2500);
}

TEST(a_wrong_number_of_units_is_error_21_and_none_at_all_is_error_9)
{
    const struct {
        unsigned present;
        const char *fault;
    } cases[] = {
        {BIT(1), "unit_count"},
        {BIT(1) | BIT(3), "unit_count"},
        {BIT(1) | BIT(2) | BIT(3), "unit_count"},
        {0, "unit_silent"},
    };

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        bench_start("units.count=2");
        bench.inputs.roll_call.present = cases[index].present;
        for (int address = 1; address <= 2; address++)
            silence_unit(address, !(cases[index].present & BIT(address)));

        bench_run(30000);
        assert_non_null(bench_fault(cases[index].fault));
        assert_int_equal(active_faults(), 1);
        assert_int_equal(bench_closed(), 0);

        bench.inputs.roll_call.present = BIT(1) | BIT(2);
        memset(bench.is_silent, 0, sizeof bench.is_silent);
        assert_recovers();
    }
}

TEST(cells_that_ignore_a_step_of_a_tenth_c_are_frozen)
{
    bench_connect("");
    bench.is_noiseless = true;
    bench_run(1000);
    bench_set(QUANTITY_CURRENT, 1, 1, 27.9);
    bench_run(30000);
    assert_int_equal(active_faults(), 0);

    bench_set(QUANTITY_CURRENT, 1, 1, 28);
    assert_trips_alone_after("unit_frozen", 9, 10000);

    /* That the current has gone back proves nothing. */
    bench_set(QUANTITY_CURRENT, 1, 1, 0);
    bench_run(30000);
    assert_non_null(bench_fault("unit_frozen"));
    bench.is_noiseless = false;
    assert_recovers();
}

TEST(cells_that_moved_just_before_the_step_was_read_are_not_frozen)
{
    bench_connect("");
    bench.is_noiseless = true;
    bench.readings[0][QUANTITY_CURRENT].values[0] = 50;
    bench_set(QUANTITY_CELLS, 1, 1, 3.31);
    bench_run(30000);
    assert_int_equal(active_faults(), 0);
}

TEST(garbage_from_a_frozen_unit_is_no_sign_of_life)
{
    bench_connect("");
    bench.is_noiseless = true;
    bench_run(1000);
    bench_set(QUANTITY_CURRENT, 1, 1, -28);
    bench_run(5000);
    bench_set(QUANTITY_CELLS, 1, 3, 0);
    assert_trips_alone_after("unit_frozen", 9, 5000);
}

TEST(lost_replies_do_not_put_off_the_verdict_on_a_frozen_unit)
{
    bench_connect("");
    bench.is_noiseless = true;
    bench_run(1000);
    bench_set(QUANTITY_CURRENT, 1, 1, -28);
    bench_run(8000);
    bench.is_silent[0][QUANTITY_CELLS] = true;
    bench_run(1999);
    assert_int_equal(active_faults(), 0);
    bench_run(1);
    assert_non_null(bench_fault("unit_frozen"));
}

TEST(a_unit_that_falls_silent_after_a_step_is_not_called_frozen)
{
    bench_connect("");
    bench.is_noiseless = true;
    bench_run(1000);
    bench.is_silent[0][QUANTITY_CELLS] = true;
    bench_set(QUANTITY_CURRENT, 1, 1, -28);
    bench_run(20000);
    assert_non_null(bench_fault("unit_silent"));
    assert_null(bench_fault("unit_frozen"));
}

/* The cells stop moving under a current that is already flowing. */
static void freeze_under(double current_a)
{
    bench_connect("");
    bench_set(QUANTITY_CURRENT, 1, 1, current_a);
    bench_run(1000);
    bench.is_noiseless = true;
}

/* 2 % of 280 Ah is 5.6 Ah, which takes 360 s at 56 A. */
TEST(cells_that_stand_still_through_2_percent_of_charge_stop_the_charge_alone)
{
    freeze_under(56);
    bench_run(359000);
    assert_near(bench_charge_a(), 100, 0);
    bench_run(2000);
    assert_non_null(bench_fault("unit_unmoved"));
    assert_near(bench_charge_a(), 0, 0);
    assert_near(bench_discharge_a(), 150, 0);

    bench.is_noiseless = false;
    bench_run(500);
    assert_int_equal(active_faults(), 0);
}

/* 28 Ah take 720 s at 140 A. */
TEST(cells_that_stand_still_through_10_percent_of_discharge_are_frozen)
{
    freeze_under(-140);
    bench_run(719000);
    assert_near(bench_discharge_a(), 150, 0);
    bench_run(2000);
    assert_non_null(bench_fault("unit_frozen"));
}

/* 1 A for 20 minutes is 3.3 % of 10 Ah. */
TEST(the_offset_of_a_shunt_does_not_count_as_charge)
{
    bench_connect("battery.capacity_ah=10");
    bench_set(QUANTITY_CURRENT, 1, 1, 1);
    bench_run(1000);
    bench.is_noiseless = true;
    bench_run(1200000);
    assert_null(bench_fault("unit_unmoved"));
}

TEST(a_minute_without_any_change_only_warns)
{
    bench_connect("");
    bench.is_noiseless = true;
    bench_set(QUANTITY_CURRENT, 1, 1, 1);
    bench_run(59999);
    assert_null(bench_fault("readings_static"));
    bench_run(1);
    assert_non_null(bench_fault("readings_static"));
    assert_near(bench_discharge_a(), 150, 0);
}

TEST(one_units_error_counts_though_another_never_answers_that_query)
{
    bench_start("units.count=2 units.cells=8");
    bench.is_silent[0][QUANTITY_ERROR] = true;
    bench_run(10000);
    assert_int_equal(active_faults(), 0);

    bench_set(QUANTITY_ERROR, 2, 1, 16);
    bench_run(2500);
    assert_int_equal(bench_fault("unit_internal")->evidence.unit, 2);
}
