/* Long runs through the real poller, core and CAN codecs, in virtual time. */
#include "../support/story.h"

#define MODULE "outputs.driver=canopen outputs.positive_feedback=0 "

static double true_soc_percent(void)
{
    return 100 * plant_cell_soc(&rig.world.plant, 1, 1);
}

static double highest_cell_v(void)
{
    double highest_v = 0;

    for (int cell = 1; cell <= 16; cell++)
        highest_v = fmax(highest_v, plant_cell_v(&rig.world.plant, 1, cell));
    return highest_v;
}

TEST(hours_of_sun_and_load_raise_nothing_and_are_counted)
{
    story_start(MODULE "soc.method=rec");
    story("until connected\n"
          "demand 150\n"
          "wait 3600");
    assert_near(rig.world.plant.current_a, 100, 0.1);
    assert_near(true_soc_percent(), 50 + 100 * 100 / 280.0, 0.5);

    story("demand -70\n"
          "wait 7200");
    assert_near(soc_percent(&rig.controller.core.soc), true_soc_percent(), 0.5);
    assert_int_equal(story_faults_raised(), 0);
    assert_true(rig.world.plant.worst_closing_v < 0.1 * 52.8);
}

TEST(every_size_of_bus_connects_and_stays_connected_through_1_percent_of_corruption)
{
    const char *const buses[] = {
        "units.cells=4",
        "units.count=12 inverter.protocol=none",
        "units.count=12 inverter.protocol=none units.baud=56000",
        "units.count=12 inverter.protocol=none units.baud=9600 units.sensors=8",
        "units.count=12 inverter.protocol=none units.baud=2400",
    };

    for (size_t index = 0; index < LENGTH_OF(buses); index++) {
        story_start(buses[index]);
        assert_true(story("adapter echo on\n"
                          "until connected") < 30);
        story("adapter corrupts 1\n"
              "demand -40\n"
              "wait 1200");

        assert_true(rig.controller.units.poller.rec.timeouts > 10);
        assert_int_equal(story_faults_raised(), 0);
        assert_true(story_is_connected());
    }
}

TEST(every_chemistry_connects_on_its_defaults)
{
    const char *const names[] = {"lfp", "a123", "nmc", "nca", "lipo", "lipo-capacity", "lto"};
    char changes[MESSAGE_SIZE];

    for (size_t index = 0; index < LENGTH_OF(names); index++) {
        text_format(changes, sizeof changes, "battery.chemistry=%s", names[index]);
        story_start(changes);
        assert_true(story("until connected") < 10);
        assert_int_equal(story_faults_raised(), 0);
    }
}

TEST(a_charger_that_ignores_the_limits_is_cut_off_before_a_cell_is_harmed)
{
    story_start(MODULE);
    story("soc 97\n"
          "until connected\n"
          "inverter ignores\n"
          "demand 100");
    while (story_is_connected()) {
        assert_true(highest_cell_v() < 3.9);
        story("wait 0.1");
    }
    assert_int_equal(story_times_raised("cell_over_voltage"), 1);
}

TEST(an_inverter_that_obeys_is_drained_before_the_contactors_open)
{
    story_start(MODULE);
    story("until connected\n"
          "demand -120\n"
          "wait 10\n"
          "sensor 1 2 reads 60\n"
          "until open");
    assert_true(rig.world.plant.worst_breaking_a < 5);
}

TEST(a_critical_cell_on_the_last_of_twelve_units_opens_within_a_third_of_a_second)
{
    for (int phase = 0; phase < 5; phase++) {
        story_start("units.count=12 inverter.protocol=none");
        story("until connected\n"
              "demand 80");
        rig_run(&rig, rig.world.now_ms + 1000 + 50 * (int64_t)phase);
        assert_true(story("cell 12 16 reads 3.95\n"
                          "until open") <= 0.35);
    }
}

TEST(a_glitch_with_a_good_checksum_opens_nothing)
{
    story_start(MODULE);
    story("until connected\n"
          "cell 1 3 glitches 4.2\n"
          "wait 5\n"
          "current glitches -3000\n"
          "wait 5");
    assert_int_equal(story_faults_raised(), 0);
}

TEST(a_short_circuit_opens_and_stays_open)
{
    story_start(MODULE);
    story("until connected");
    assert_true(story("short on\n"
                      "until open") <= 0.35);
    story("short off\n"
          "wait 600");
    assert_false(story_is_connected());
    assert_int_equal(story_times_raised("critical_current"), 1);
}

TEST(a_frozen_unit_is_caught_by_the_first_load)
{
    story_start("units.count=3");
    story("until connected\n"
          "unit 2 frozen\n"
          "wait 30");
    assert_true(story("demand -50\n"
                      "until open") < 14);
    assert_int_equal(story_times_raised("unit_frozen"), 1);
    assert_true(story("unit 2 works\n"
                      "until connected") < 15);
}

TEST(a_unit_that_freezes_under_a_steady_charge_does_not_let_its_cells_be_overcharged)
{
    const char *const chargers[] = {"inverter obeys", "inverter ignores"};

    for (size_t index = 0; index < LENGTH_OF(chargers); index++) {
        story_start("units.count=2 units.cells=8 battery.capacity_ah=100");
        story(chargers[index]);
        story("soc 50\n"
              "cell 2 1 soc 95\n"
              "until connected\n"
              "demand 30\n"
              "wait 20\n"
              "unit 2 frozen\n"
              "wait 900");
        assert_int_equal(plant_closed_contactors(&rig.world.plant), 0);
        assert_true(plant_cell_soc(&rig.world.plant, 2, 1) < 0.98);
    }
}

TEST(each_passing_trouble_opens_and_then_heals_with_a_precharge)
{
    const char *const troubles[][3] = {
        {"unit 2 silent", "unit 2 works", "unit_silent"},
        {"unit 1 latency 0.5", "unit 1 latency 0", "unit_silent"},
        {"adapter unplugged", "adapter plugged", "unit_silent"},
        {"module unplugged", "module plugged", "outputs_unavailable"},
        {"module unsafe", "module restarts", "outputs_unavailable"},
        {"unit 2 sensors 2", "unit 2 sensors 3", "temperature_sensor"},
    };

    for (size_t index = 0; index < LENGTH_OF(troubles); index++) {
        story_start(MODULE "units.count=2 units.cells=8");
        story("until connected\n"
              "demand 20\n"
              "wait 5");
        story(troubles[index][0]);
        assert_true(story("until open") < 6.5);
        story("wait 60");
        assert_int_equal(plant_closed_contactors(&rig.world.plant), 0);

        story(troubles[index][1]);
        assert_true(story("until connected") < 12);
        assert_int_equal(story_times_raised(troubles[index][2]), 1);
        assert_int_equal(story_faults_raised(), 1);
        assert_true(rig.world.plant.worst_closing_v < 0.1 * 52.8);
    }
}

TEST(nothing_happens_when_the_milliseconds_pass_32_bits)
{
    story_start_at(MODULE "soc.method=rec", ((int64_t)1 << 32) - 6000);
    assert_true(story("until connected") < 10);
    story("demand 28\n"
          "wait 360");
    assert_int_equal(story_faults_raised(), 0);
    assert_near(soc_percent(&rig.controller.core.soc), 51, 0.05);
}

TEST(a_charger_that_heeds_only_the_voltage_is_stopped_in_frost_without_a_blackout)
{
    story_start(MODULE);
    story("until connected\n"
          "inverter feeds in\n"
          "demand 90\n"
          "wait 300\n"
          "temperature -5\n"
          "wait 50");

    double soc_percent = true_soc_percent();

    story("wait 1800");
    assert_true(story_is_connected());
    assert_int_equal(story_faults_raised(), story_times_raised("too_cold_to_charge") +
                                                story_times_raised("charge_above_limit"));
    assert_near(true_soc_percent(), soc_percent, 0.5);

    story("temperature 10\n"
          "wait 10");
    assert_near(rig.world.inverter.heard.charge_v, 56.8, 1e-9);
}

TEST(a_gx_that_feeds_in_fills_a_cell_that_is_ahead_without_a_trip)
{
    double highest_v = 0;

    story_start(MODULE);
    story("soc 92\n"
          "cell 1 5 soc 95\n"
          "until connected\n"
          "inverter feeds in\n"
          "inverter lag 5\n"
          "demand 90");
    for (int second = 0; second < 2400; second++) {
        story("wait 1");
        highest_v = fmax(highest_v, highest_cell_v());
    }

    assert_true(highest_v <= 3.55 + 0.05);
    assert_true(plant_cell_soc(&rig.world.plant, 1, 5) > 0.99);
    assert_int_equal(story_faults_raised(), story_times_raised("cell_imbalance"));
}

TEST(a_black_start_connects_without_a_word_from_the_inverter_and_sunrise_needs_nobody)
{
    story_start(MODULE "battery.capacity_ah=100");
    assert_true(story("soc 8\n"
                      "inverter dead\n"
                      "until connected") < 10);
    story("wait 60\n"
          "inverter obeys\n"
          "demand -30\n"
          "wait 1800");
    assert_near(rig.world.inverter.heard.discharge_a, 0, 0);

    story("demand 30\n"
          "wait 1200");
    assert_true(rig.world.inverter.heard.discharge_a > 30);
    assert_int_equal(story_faults_raised(), 0);
}

TEST(a_charger_that_obeys_the_current_limit_keeps_its_voltage_limit)
{
    story_start("inverter.protocol=sma");
    story("until connected\n"
          "inverter lag 10\n"
          "demand 90\n"
          "wait 30\n"
          "temperature -5\n"
          "wait 60");
    assert_near(rig.world.inverter.heard.charge_v, 56.8, 1e-9);
}

TEST(a_slow_inverter_has_followed_zero_limits_before_the_next_precharge)
{
    story_start(MODULE "inverter.protocol=sma");
    story("inverter lag 9\n"
          "until connected\n"
          "cell 1 1 reads 3.8\n"
          "until open\n"
          "wait 30\n"
          "cell 1 1 reads true");
    while (plant_closed_contactors(&rig.world.plant) == 0)
        story("wait 0.05");
    assert_near(rig.world.inverter.obeyed.discharge_a, 0, 0);
}

TEST(a_bus_that_fails_during_an_opening_is_not_taken_for_a_weld)
{
    for (int lead_ms = 0; lead_ms <= 1000; lead_ms += 50) {
        story_start(MODULE);
        story("until connected\n"
              "cell 1 7 reads 3.8");
        rig_run(&rig, rig.world.now_ms + 2000 + lead_ms);
        story("module unplugged\n"
              "wait 10");
        assert_int_equal(story_times_raised("contactor_welded"), 0);
    }
}

TEST(a_frozen_unit_is_caught_under_a_load_that_comes_and_goes)
{
    story_start("");
    story("until connected\n"
          "unit 1 frozen\n"
          "wait 5");
    for (int round = 0; round < 2; round++)
        story("demand -50\n"
              "wait 4\n"
              "demand 0\n"
              "wait 3");
    assert_int_equal(story_times_raised("unit_frozen"), 1);
}

TEST(a_unit_that_slept_through_the_scan_is_found_within_a_minute)
{
    story_start("");
    story("until connected\n"
          "unit 2 works");
    assert_true(story("until open") < 62);
    assert_int_equal(story_times_raised("unit_count"), 1);
}

TEST(twelve_units_that_each_take_100_ms_to_answer_stay_connected)
{
    story_start("units.count=12 inverter.protocol=none");
    for (int index = 0; index < MAX_UNITS; index++)
        rig.world.units.units[index].latency_ms = 100;
    story("until connected\n"
          "wait 600");
    assert_int_equal(story_faults_raised(), 0);
}

TEST(a_current_from_before_the_opening_is_no_weld_however_slow_the_bus)
{
    for (int phase_s = 0; phase_s < 10; phase_s++) {
        story_start("units.count=12 inverter.protocol=none units.baud=2400");
        story("until connected\n"
              "demand -40\n"
              "wait 20");
        rig_run(&rig, rig.world.now_ms + 1000 * (int64_t)phase_s);
        story("sensor 1 1 reads 70\n"
              "until open\n"
              "wait 30");
        assert_int_equal(story_times_raised("current_while_open"), 0);
    }

    story("contactor negative welded\n"
          "contactor positive welded\n"
          "wait 30");
    assert_int_equal(story_times_raised("current_while_open"), 1);
}

TEST(a_false_reading_does_not_hold_the_charge_down_afterwards)
{
    story_start("battery.capacity_ah=50 battery.charge_rate_c=1");
    story("until connected\ndemand 80\nwait 4\ncell 1 7 reads 3.80\nuntil open\nwait 2");
    story("cell 1 7 reads true\nuntil connected\nwait 3");
    assert_near(rig.world.plant.current_a, 50, 0.1);
}
