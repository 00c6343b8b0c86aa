/* What `units.control` adds, and parallel strings. */
#include "../support/bench.h"
#include "../support/story.h"

#define CONTROL "units.control=true "
#define PARALLEL "battery.topology=parallel units.count=3 inverter.count=6 "
#define DROPPING CONTROL PARALLEL "strings.drop_faulty=true "

static unsigned bled_after_setting(int position, double cell_v)
{
    bench_set(QUANTITY_CELLS, 1, position, cell_v);
    bench_run(1100);
    return bench.core.balancing.cells[0];
}

TEST(from_bmin_and_0_2_a_of_charge_the_cells_above_the_mean_are_bled)
{
    bench_connect(CONTROL "cell.balance_start_v=3.4");
    bench_set(QUANTITY_CELLS, 1, 5, 3.35);
    bench_set(QUANTITY_CURRENT, 1, 1, 0.21);
    assert_int_equal(bled_after_setting(2, 3.4), 0);
    assert_int_equal(bled_after_setting(2, 3.401), BIT(1) | BIT(4));

    bench_set(QUANTITY_CURRENT, 1, 1, 0.2);
    assert_int_equal(bled_after_setting(2, 3.401), 0);
}

TEST(above_bvol_a_cell_is_bled_at_any_current)
{
    bench_connect(CONTROL "cell.balance_end_v=3.55");
    bench_set(QUANTITY_CURRENT, 1, 1, -10);
    assert_int_equal(bled_after_setting(16, 3.549), 0);
    assert_int_equal(bled_after_setting(16, 3.551), BIT(15));
}

TEST(a_cell_that_is_high_only_for_its_resistance_is_not_bled)
{
    bench_connect(CONTROL "cell.balance_start_v=3.4");
    bench_set_odd_cell(1, 1, 3.39);
    bench_run(2000);

    /* 50 A through 0.4 milliohms, and through the first cell's 1. */
    bench.readings[0][QUANTITY_CURRENT].values[0] = 50;
    for (int index = 0; index < 16; index++)
        bench.readings[0][QUANTITY_CELLS].values[index] = index == 0 ? 3.44 : 3.41;
    bench_run(3000);
    assert_int_equal(bled_after_setting(9, 3.42), BIT(8));
}

TEST(errors_2_4_5_8_10_and_12_stop_balancing_and_no_other_does)
{
    const unsigned stopping = BIT(2) | BIT(4) | BIT(5) | BIT(8) | BIT(10) | BIT(12);

    for (int number = 1; number <= 21; number++) {
        bench_connect(CONTROL);
        bench_set(QUANTITY_ERROR, 1, 1, number);
        bench_run(3000);
        assert_int_equal(bled_after_setting(1, 3.6), (stopping & BIT(number)) != 0 ? 0 : 1);
    }
}

TEST(without_units_control_nothing_is_ordered)
{
    story_start("");
    story("cell 1 1 reads 3.6\n"
          "wait 30");
    assert_int_equal(rig.controller.units.poller.rec.units[0].ordered, 0);
    assert_int_equal(rig.world.plant.bleeding[0], 0);
}

TEST(twelve_units_have_their_orders_refreshed_within_5_s_and_let_go_without)
{
    story_start(CONTROL "units.count=12 inverter.protocol=none units.baud=56000");
    story("cell 12 16 reads 3.6\n"
          "until connected\n"
          "adapter corrupts 1");
    for (int step = 0; step < 2400; step++) {
        story("wait 0.05");
        assert_int_equal(rig.world.plant.bleeding[11], BIT(15));
    }

    story("adapter unplugged\n"
          "wait 5.1");
    assert_int_equal(rig.world.plant.bleeding[11], 0);
}

TEST(units_that_ignore_orders_are_still_watched)
{
    story_start(CONTROL "units.count=2 inverter.protocol=none");
    story("unit 1 ignores orders\n"
          "unit 2 ignores orders\n"
          "until connected\n"
          "wait 300");
    assert_int_equal(story_faults_raised(), 0);
}

TEST(balancing_brings_a_high_cell_back)
{
    story_start(CONTROL "battery.capacity_ah=100");
    story("soc 95\n"
          "cell 1 4 soc 96.5\n"
          "until connected\n"
          "demand 20\n"
          "wait 9000");
    assert_int_equal(rig.controller.core.charging.phase, CHARGE_FLOAT);
    assert_near(plant_cell_soc(&rig.world.plant, 1, 4), plant_cell_soc(&rig.world.plant, 1, 1),
                0.003);
}

/* Strings */

static bool is_in(int string)
{
    return !rig.world.plant.strings[string - 1].is_switched_out;
}

static void connect_under_load(const char *changes)
{
    story_start(changes);
    story("until connected\n"
          "demand -90\n"
          "wait 5");
}

TEST(each_string_has_its_own_count_and_a_blown_fuse_is_error_18)
{
    const double *counted = rig.controller.core.soc.count.soc;

    connect_under_load(PARALLEL " soc.method=rec");
    assert_near(rig.controller.core.pack.summary.current_a, -90, 0.1);
    assert_near(rig.controller.core.pack.summary.voltage_v, rig.world.plant.bus_v, 0.05);

    story("string 2 fuse blown\n"
          "wait 1120");
    assert_int_equal(story_times_raised("string_current"), 1);
    assert_int_equal(rig.controller.core.faults.states[FAULT_STRING_CURRENT].evidence.unit, 2);

    /* 45 A for 1120 s is 14 Ah, 5 % of 280. */
    assert_near(counted[1], 0.5, 0.001);
    assert_near((counted[0] + counted[2]) / 2, 0.45, 0.001);
}

TEST(strings_at_different_voltages_are_never_joined)
{
    story_start(CONTROL PARALLEL);
    story("string 3 soc 6");
    for (int step = 0; step < 600; step++) {
        story("wait 0.1");
        assert_false(is_in(1) || is_in(2) || is_in(3));
    }
    assert_int_equal(story_times_raised("string_voltage"), 1);
}

TEST(nothing_connects_while_a_string_does_not_confirm_its_contactor)
{
    story_start(CONTROL PARALLEL);
    story("unit 2 ignores orders");
    for (int step = 0; step < 1200; step++) {
        story("wait 0.1");
        assert_false(plant_is_connected(&rig.world.plant));
    }
}

TEST(as_on_a_rec_master_one_strings_fault_opens_everything)
{
    connect_under_load(CONTROL PARALLEL);
    story("sensor 2 1 reads 60\n"
          "until open\n"
          "wait 1");
    assert_false(is_in(1) || is_in(2) || is_in(3));
}

TEST(a_faulty_string_is_dropped_and_rejoins_once_it_is_healthy_and_matches)
{
    const char *const troubles[] = {"sensor 2 1 reads 60", "unit 2 silent", "cell 2 5 reads 2.7",
                                    "unit 2 error 16"};

    for (size_t index = 0; index < LENGTH_OF(troubles); index++) {
        connect_under_load(DROPPING);
        story(troubles[index]);
        story("wait 20");
        assert_true(story_is_connected() && is_in(1) && !is_in(2) && is_in(3));
        assert_near(rig.world.inverter.heard.charge_a, 2 * 0.6 * 280, 1e-9);
        assert_near(rig.world.plant.current_a, -90, 0.1);

        story("string 2 soc 8\n"
              "sensor 2 1 reads true\n"
              "cell 2 5 reads true\n"
              "unit 2 error 0\n"
              "unit 2 works\n"
              "demand 0\n"
              "wait 120");
        assert_false(is_in(2));

        story("string 2 soc 50\n"
              "wait 15");
        assert_true(story_is_connected() && is_in(2));
        assert_near(rig.world.inverter.heard.charge_a, 3 * 0.6 * 280, 1e-9);
        assert_near(rig.world.plant.worst_breaking_a, 0, 0);
    }
}

TEST(the_last_string_is_not_dropped_but_opens_the_main_contactors)
{
    connect_under_load(DROPPING);
    story("sensor 1 1 reads 60\n"
          "sensor 2 1 reads 60\n"
          "wait 10");
    assert_true(story_is_connected());
    assert_true(story("sensor 3 1 reads 60\n"
                      "until open") < 8);
}

TEST(a_critical_cell_opens_the_main_contactors_too_and_the_other_strings_come_back)
{
    connect_under_load(DROPPING);
    assert_true(story("cell 2 1 reads 4.0\n"
                      "until open") < 0.5);
    story("until connected");
    assert_true(is_in(1) && !is_in(2));
}

TEST(a_dropped_string_that_still_carries_current_is_error_11)
{
    connect_under_load(DROPPING);
    assert_true(story("string 2 reads -30\n"
                      "sensor 2 1 reads 60\n"
                      "until open") < 15);
    assert_int_equal(story_times_raised("current_while_open"), 1);
}

TEST(a_dropped_string_is_guarded_against_a_short_circuit_and_a_trickle_into_a_critical_cell)
{
    connect_under_load(DROPPING);
    story("cell 2 3 reads 3.8\n"
          "wait 10");
    assert_true(story("string 2 reads -3000\n"
                      "until open") < 0.6);

    connect_under_load(DROPPING);
    story("cell 2 3 reads 3.8\n"
          "wait 5\n"
          "string 2 reads 1.8\n"
          "wait 30");
    assert_true(story("cell 2 3 reads 4.4\n"
                      "until open") < 8);
}

TEST(after_an_outage_of_the_bus_every_string_comes_back)
{
    connect_under_load(DROPPING);
    story("adapter unplugged\n"
          "wait 20\n"
          "adapter plugged\n"
          "until connected");
    assert_true(is_in(1) && is_in(2) && is_in(3));
}

TEST(a_forced_connection_charges_every_empty_string)
{
    story_start(DROPPING "recovery.retry_s=60");
    story("cell 1 1 reads 2.7\n"
          "cell 2 1 reads 2.7\n"
          "cell 3 1 reads 2.7\n"
          "demand 30\n"
          "until connected\n"
          "cell 3 1 reads true\n"
          "wait 30");
    assert_true(story_is_connected() && is_in(1) && is_in(2) && is_in(3));
}

TEST(a_healthy_dropped_string_takes_over_when_the_others_fail)
{
    connect_under_load(DROPPING);
    story("sensor 1 1 reads 60\n"
          "wait 70\n"
          "string 1 soc 99.9\n"
          "sensor 1 1 reads true\n"
          "unit 2 silent\n"
          "unit 3 silent\n"
          "until open");
    assert_true(story("until connected") < 30);
    assert_true(is_in(1) && !is_in(2) && !is_in(3));
}

TEST(a_string_that_is_faulty_from_the_start_is_left_out)
{
    const char *const troubles[] = {"cell 2 3 reads 0", "cell 2 3 reads 2.7",
                                    "sensor 2 1 reads nan"};

    for (size_t index = 0; index < LENGTH_OF(troubles); index++) {
        story_start(DROPPING);
        story(troubles[index]);
        assert_true(story("until connected") < 30);
        assert_true(is_in(1) && !is_in(2) && is_in(3));
    }
}

TEST(of_two_strings_the_one_with_the_blown_fuse_is_blamed_and_nothing_cycles)
{
    const char *const blown = "soc 20\n"
                              "string 2 fuse blown\n"
                              "demand -140\n"
                              "wait 900";

    connect_under_load(DROPPING "units.count=2");
    story(blown);
    assert_true(story_times_raised("string_voltage") > 0 && is_in(1) && !is_in(2));

    connect_under_load(PARALLEL "units.count=2");
    story(blown);
    assert_in_range(story_times_raised("string_voltage"), 1, 2);
}
