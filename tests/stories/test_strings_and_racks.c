/* What one string's or one module's trouble leaves of the battery. */
#include "../support/story.h"

#define RACK "battery.capacity_ah=100 outputs.driver=none "
#define SEPLOS RACK "units.protocol=seplos-v3 "
#define STRINGS "battery.capacity_ah=100 battery.topology=parallel units.control=true "
#define NMC "battery.chemistry=nmc units.cells=14 "
#define DROPPING STRINGS "units.count=3 strings.drop_faulty=true "
#define RIDING "units.ride_through_s=60 "

static const struct plant *const plant = &rig.world.plant;

static double heard_charge_a(void)
{
    return rig.world.inverter.heard.charge_a;
}

static double heard_discharge_a(void)
{
    return rig.world.inverter.heard.discharge_a;
}

static bool is_in(int string)
{
    return !plant->strings[string - 1].is_switched_out;
}

static double string_a(int string)
{
    return plant->strings[string - 1].current_a;
}

/* Lets that time pass, and returns how often the string's contactor has opened meanwhile. */
static int count_openings(int string, int seconds)
{
    int64_t until_ms = rig.world.now_ms + 1000 * (int64_t)seconds;
    int openings = 0;

    while (rig.world.now_ms < until_ms) {
        bool was_in = is_in(string);

        rig_run(&rig, rig.world.now_ms + MOTION_STEP_MS);
        openings += was_in && !is_in(string) ? 1 : 0;
    }
    return openings;
}

static void scale_resistance(int unit, int factor)
{
    char line[NAME_SIZE];

    for (int cell = 1; cell <= per_unit_value(&plant->cells_per_unit, unit); cell++) {
        text_format(line, sizeof line, "cell %d %d resistance %d", unit, cell, factor);
        story(line);
    }
}

static void keep_discharge_limit(int seconds, double limit_a)
{
    for (int tenth = 0; tenth < 10 * seconds; tenth++) {
        story("wait 0.1");
        assert_near(heard_discharge_a(), limit_a, 0.11);
    }
}

/* Racks */

TEST(a_module_that_fell_silent_in_danger_still_stops_the_rack_after_a_crash)
{
    const char *const dangers[] = {"sensor 2 1 reads 80", "unit 2 burns"};

    for (size_t index = 0; index < LENGTH_OF(dangers); index++) {
        story_start(SEPLOS "units.count=3");
        story("wait 10");
        story(dangers[index]);
        story("wait 10\nunit 2 silent\nwait 20\nbmsd crashes");
        keep_discharge_limit(90, 0);
        assert_near(heard_charge_a(), 0, 0);
    }
}

static void start_uneven_rack(void)
{
    story_start(SEPLOS "units.count=2");
    scale_resistance(1, 3);
    story("unit 1 offers 20\nunit 2 offers 20");
}

TEST(no_module_carries_more_than_it_offers_however_they_share)
{
    const char *const demands[] = {"demand 100\nwait 20", "demand -100\nwait 20"};

    for (size_t index = 0; index < LENGTH_OF(demands); index++) {
        start_uneven_rack();
        story(demands[index]);
        for (int second = 0; second < 300; second++) {
            story("wait 1");
            assert_true(fabs(string_a(1)) <= 20 && fabs(string_a(2)) <= 20);
            assert_true(fabs(string_a(2)) > 18);
        }
    }
}

TEST(the_limit_returns_once_the_modules_share_evenly_again)
{
    start_uneven_rack();
    story("demand 100\nwait 30");
    assert_true(heard_charge_a() < 28);
    scale_resistance(2, 3);
    story("wait 120");
    assert_near(heard_charge_a(), 38, 2);
}

TEST(a_cold_module_that_has_opened_its_charge_switch_lets_the_warm_one_charge)
{
    story_start(RACK "units.protocol=jk-pb units.count=2");
    story("sensor 1 1 reads -1\nunit 1 trips cold\nunit 1 blocks charge\ndemand 40\nwait 60");
    assert_true(string_a(2) > 15);
    assert_near(string_a(1), 0, 0.01);

    story("unit 1 resets\nwait 5");
    assert_near(heard_charge_a(), 0, 0);
}

TEST(so_does_a_module_with_a_high_cell)
{
    story_start(RACK "units.protocol=jk-pb units.count=2");
    story("unit 1 blocks charge\nwait 5\ncell 1 4 reads 3.78\ndemand 40\nwait 60");
    assert_near(string_a(2), 40, 0.5);
}

/* Balancing */

TEST(nothing_is_bled_below_the_plateau_whatever_is_set)
{
    const char *const changes[] = {"cell.balance_end_v=2.5", NMC "cell.balance_end_v=2.5",
                                   "cell.balance_start_v=3.0"};
    char text[MESSAGE_SIZE];

    for (size_t index = 0; index < LENGTH_OF(changes); index++) {
        text_format(text, sizeof text, "battery.capacity_ah=20 units.control=true %s",
                    changes[index]);
        story_start(text);
        story("soc 10\ncell 1 2 soc 14\ndemand 1");
        for (int second = 0; second < 60; second++) {
            story("wait 1");
            assert_int_equal(plant->bleeding[0], 0);
        }
    }

    story_start("battery.capacity_ah=20 units.control=true cell.balance_end_v=2.5");
    story("soc 10\nwait 7000");
    assert_int_equal(story_times_raised("cell_under_voltage"), 0);
}

/* Spare sensors */

TEST(a_sensor_that_can_be_spared_only_warns)
{
    story_start("units.spare_sensors=1");
    story("sensor 1 2 reads nan\nuntil connected\nwait 10");
    assert_true(story_has_fault("spare_sensor_used"));
    assert_int_equal(story_faults_raised(), 1);

    assert_true(story("sensor 1 1 reads -127\nuntil open") < 8);
    assert_true(story_has_fault("temperature_sensor"));
}

TEST(a_spared_sensor_s_last_value_no_longer_counts_and_the_others_still_protect)
{
    story_start("units.spare_sensors=1");
    story("until connected\nsensor 1 2 reads -5\nwait 5\nsensor 1 2 reads nan\nwait 60");
    assert_near(heard_charge_a(), 100, 0);
    assert_true(story("sensor 1 1 reads 70\nuntil open") < 8);
}

TEST(neither_the_last_sensor_nor_one_that_failed_while_hot_is_spared)
{
    story_start("units.spare_sensors=3");
    story("unit 1 sensors 1\nuntil connected");
    assert_true(story("sensor 1 1 reads nan\nuntil open") < 8);

    story_start("units.spare_sensors=1");
    story("until connected\nsensor 1 2 reads 90\nwait 2\nsensor 1 2 reads nan\nwait 60");
    assert_false(story_is_connected());
}

TEST(a_module_with_a_spared_sensor_stays_in_the_rack)
{
    story_start(RACK "units.protocol=pace units.count=2 units.spare_sensors=1");
    story("wait 10\nsensor 1 2 reads -200\nwait 20");
    assert_near(heard_charge_a(), 100, 0);
    assert_int_equal(story_faults_raised(), 1);
}

/* Riding through a silent bus */

TEST(the_discharge_goes_on_through_a_silent_bus_and_the_charge_stops)
{
    story_start(RIDING);
    story("soc 60\nuntil connected\ndemand -20\nwait 10\nadapter unplugged");
    keep_discharge_limit(20, 150);
    assert_near(heard_charge_a(), 0, 0);
    assert_true(story_has_fault("riding_through"));

    story("bmsd reloads\nadapter plugged");
    keep_discharge_limit(30, 150);
    assert_near(heard_charge_a(), 100, 0);
    assert_int_equal(story_faults_raised(), 1);

    assert_in_range(story("adapter unplugged\nuntil open"), 59, 62);
    assert_true(story_has_fault("unit_silent"));
}

TEST(a_charge_current_from_before_the_silence_opens_nothing)
{
    story_start("units.ride_through_s=200");
    story("soc 70\nuntil connected\ndemand 50\nwait 10\nadapter unplugged");
    keep_discharge_limit(150, 150);
    assert_near(plant->current_a, 0, 0.1);
}

TEST(there_is_no_ride_on_a_reduced_limit_or_near_empty_or_after_a_crash)
{
    const char *const states[] = {"soc 60\ntemperature 2", "soc 6", "soc 60\ncell 1 3 soc 5"};

    for (size_t index = 0; index < LENGTH_OF(states); index++) {
        story_start(RIDING);
        story(states[index]);
        story("until connected\ndemand -20\nwait 10");
        assert_true(story("adapter unplugged\nuntil open") < 6);
    }

    story_start(RIDING);
    story("soc 60\nuntil connected\nadapter unplugged\nwait 10\nbmsd crashes\nwait 20");
    assert_int_equal(story_closed(), 0);
}

TEST(a_ride_at_the_full_current_ends_before_a_cell_is_empty)
{
    const char *const changes[] = {"units.ride_through_s=3600", NMC "units.ride_through_s=3600",
                                   "battery.chemistry=lto units.ride_through_s=3600"};

    for (size_t index = 0; index < LENGTH_OF(changes); index++) {
        story_start(changes[index]);
        story("soc 50\nuntil connected\nwait 10\nadapter unplugged\ndemand -150\nwait 30");
        assert_true(story_is_connected());
        story("wait 3300");
        assert_false(story_is_connected());
        assert_true(plant_cell_soc(plant, 1, 1) > 0.05);
    }
}

TEST(a_rack_rides_through_with_all_its_modules)
{
    story_start(SEPLOS RIDING "units.count=3 battery.discharge_rate_c=0.4");
    story("soc 70\ndemand -20\nwait 20\nadapter unplugged");
    keep_discharge_limit(30, 120);
    assert_near(heard_charge_a(), 0, 0);
    story("adapter plugged");
    keep_discharge_limit(20, 120);
    assert_true(heard_charge_a() > 0);

    story("adapter unplugged\nwait 63");
    assert_near(heard_discharge_a(), 0, 0);
}

/* Strings */

TEST(standing_orders_get_through_a_bus_that_loses_replies)
{
    int openings = 0;

    story_start(STRINGS "units.count=4");
    story("until connected\ndemand -20\nadapter loses 5");
    for (int tick = 0; tick < 1800 * 20 && story_is_connected(); tick++) {
        story("wait 0.05");
        openings += is_in(1) && is_in(2) && is_in(3) && is_in(4) ? 0 : 1;
    }
    assert_true(story_is_connected());
    assert_int_equal(openings, 0);
}

TEST(a_contactor_that_has_lapsed_is_noticed_and_rejoins_only_at_the_others_voltage)
{
    story_start(STRINGS "units.count=3");
    story("until connected\ndemand -20\nunit 2 ignores orders\nwait 10");
    assert_int_equal(story_times_raised("string_lapsed"), 1);
    assert_true(story_is_connected() && story_has_fault("string_dropped"));

    rig.world.units.units[1].ignores_orders = false;
    story("string 2 soc 4\nwait 120");
    assert_false(is_in(2));
    story("string 2 soc 50\nwait 15");
    assert_true(story_is_connected() && is_in(2));
}

TEST(when_every_contactor_lapses_the_main_ones_open_too)
{
    story_start(STRINGS "units.count=2 units.timeout_s=30");
    story("until connected\ndemand -20\nwait 5");
    assert_true(story("adapter unplugged\nuntil open") < 6);
    story("adapter plugged\nuntil connected");
    assert_true(is_in(1) && is_in(2));
}

TEST(a_string_s_contactor_opens_no_more_than_twelve_times_an_hour)
{
    int openings = 0;

    story_start(DROPPING);
    story("until connected");
    for (int turn = 0; turn < 120; turn++) {
        story("sensor 2 1 reads 60");
        openings += count_openings(2, 8);
        story("sensor 2 1 reads true");
        openings += count_openings(2, 22);
    }
    assert_in_range(openings, 4, 12);
    assert_true(story_is_connected());
}

TEST(the_current_between_strings_that_join_does_not_stop_the_precharge)
{
    story_start(STRINGS NMC "units.count=2 sensor.type=ivt-s sensor.interface=can1");
    assert_true(story("string 1 soc 51\nuntil connected") < 15);
    assert_int_equal(count_openings(1, 60), 0);
    assert_true(story_is_connected());
}

TEST(the_healthy_strings_connect_when_one_is_critical_or_missing_from_the_start)
{
    const char *const troubles[] = {"cell 1 2 reads 4.2", "unit 1 silent"};

    for (size_t index = 0; index < LENGTH_OF(troubles); index++) {
        story_start(DROPPING);
        story(troubles[index]);
        story("demand -20\nwait 30");
        assert_true(story_is_connected() && !is_in(1) && is_in(2) && is_in(3));
        assert_near(plant->current_a, -20, 0.1);

        story("cell 1 2 reads true\nunit 1 works");
        assert_int_equal(count_openings(2, 90), 0);
        assert_true(is_in(1));
        assert_near(soc_percent(&rig.controller.core.soc), 50, 10);
    }
}

TEST(empty_strings_are_picked_up_as_a_charge_passes_their_voltage)
{
    story_start(DROPPING "recovery.retry_s=300");
    story("soc 6\ncell 1 4 soc 4\ncell 2 4 soc 5\nuntil connected\n"
          "inverter ignores\ndemand -30\nuntil open\n"
          "inverter obeys\ndemand 40\nwait 2400");
    assert_true(story_is_connected() && is_in(1) && is_in(2) && is_in(3));
    assert_true(plant_cell_soc(plant, 1, 4) > 0.05 && plant_cell_soc(plant, 2, 4) > 0.05);
}

TEST(a_string_with_a_cell_beyond_its_limit_stays_in_only_while_the_current_cures_it)
{
    static const struct {
        const char *trouble;
        const char *cure;
        const char *harm;
    } cases[] = {
        {"cell 2 4 reads 2.75\ndemand -20\nwait 70", "demand 40\nwait 20", "demand -40\nwait 5"},
        {"cell 2 4 reads 3.76\ndemand 20\nwait 70", "demand -40\nwait 20", "demand 40\nwait 5"},
    };

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        story_start(DROPPING "recovery.retry_s=300 strings.max_difference_v=3");
        story("until connected");
        story(cases[index].trouble);
        story("demand 0\nwait 5");
        story(cases[index].cure);
        assert_true(is_in(2));
        story(cases[index].harm);
        assert_true(story_is_connected() && !is_in(2));
    }
}

TEST(deep_sleep_watches_a_dropped_string)
{
    story_start(DROPPING);
    story("until connected\ncell 1 4 reads 2.7\nwait 60");
    assert_true(story_is_connected());
    story("cell 1 4 reads 2.6\nwait 35");
    assert_true(story_has_fault("deep_sleep"));
}

TEST(strings_that_a_heavy_load_has_left_apart_reconnect)
{
    story_start(STRINGS NMC
                "units.count=2 battery.discharge_rate_c=2 inverter.max_discharge_a=250");
    scale_resistance(1, 2);
    story("soc 90\nuntil connected\nwait 5\ndemand -200\nwait 1500\n"
          "unit 1 silent\nwait 4\nunit 1 works\ndemand 40\nwait 900");
    assert_true(story_is_connected() && is_in(1) && is_in(2));
}

TEST(of_strings_too_far_apart_to_join_the_lower_goes_first)
{
    story_start(STRINGS NMC "units.count=2");
    story("string 1 soc 70\nwait 150");
    assert_true(story_is_connected() && !is_in(1) && is_in(2));

    story("demand 40");
    assert_int_equal(count_openings(2, 1800), 0);
    assert_true(is_in(1));
}
