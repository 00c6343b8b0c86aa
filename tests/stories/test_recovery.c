/* A sound battery comes back by itself, and a troubled one does not wear out its contactors. */
#include "../support/story.h"
#include "bmsd/core/waits.h"

#define SMALL "battery.capacity_ah=100 "
#define NMC "battery.chemistry=nmc units.cells=14 "
#define IVT "sensor.type=ivt-s sensor.interface=can1 "
#define ONE_WAY "machine=prohelion-48v outputs.charge=5 outputs.discharge=6 "
#define STANDALONE "prohelion.standalone=true "
#define LOOSE_CELL "cell 1 3 resistance 10\ninverter lag 5\ndemand -100"
#define EMPTY_CELL "soc 10\ncell 1 3 soc 3\ninverter ignores\ndemand -10\nuntil connected\n"

enum {
    LOOK_MS = 100
};

static struct core *const core = &rig.controller.core;

/* What the plant went through. */
struct wear {
    int most_openings;     /* of any one contactor */
    double longest_flow_s; /* of more than 3 A, which is more than the resistor passes */
};

static struct wear watch_for(int seconds)
{
    int64_t end_ms = rig.world.now_ms + seconds_to_ms(seconds);
    int openings[CONTACTOR_COUNT] = {0};
    struct wear wear = {0};
    double flow_s = 0;

    while (rig.world.now_ms < end_ms) {
        unsigned before = story_closed();

        rig_run(&rig, rig.world.now_ms + LOOK_MS);
        for (enum contactor role = 0; role < CONTACTOR_COUNT; role++) {
            if ((before & ~story_closed() & BIT(role)) && ++openings[role] > wear.most_openings)
                wear.most_openings = openings[role];
        }
        flow_s = fabs(rig.world.plant.current_a) > 3 ? flow_s + LOOK_MS / 1000.0 : 0;
        wear.longest_flow_s = fmax(wear.longest_flow_s, flow_s);
    }
    return wear;
}

static void trip_once(void)
{
    story("until connected\nwait 10\nunit 1 silent\nuntil open\nunit 1 works");
}

static void trip(int times)
{
    for (int count = 0; count < times; count++) {
        story("wait 1");
        rig_run(&rig, rig.world.now_ms + seconds_to_ms(core_wait_s(core, WAIT_BACK_OFF)));
        trip_once();
    }
}

/* The back-off */

/* Each bit of `pauses` puts off one trip until just after another has been forgiven. */
static int trips_in_an_hour(unsigned pauses)
{
    struct backoff backoff;
    int count = 0;

    backoff_init(&backoff);
    for (int64_t now_ms = 0; now_ms < 3600000; count++) {
        backoff_note_trip(&backoff, now_ms);
        assert_true(backoff.ends_ms - now_ms <= 1800000);
        now_ms = backoff.ends_ms + ((pauses & BIT(count)) ? 900000 : 0);
    }
    return count;
}

TEST(no_timing_of_the_trips_fits_more_than_ten_into_an_hour)
{
    for (unsigned pauses = 0; pauses < BIT(12); pauses++)
        assert_true(trips_in_an_hour(pauses) <= MOST_TRIPS_AN_HOUR);
}

TEST(a_loose_cell_opens_no_contactor_more_than_twelve_times_an_hour)
{
    const char *machines[] = {SMALL, SMALL ONE_WAY STANDALONE,
                              SMALL "machine=prohelion-48v " STANDALONE};

    for (size_t index = 0; index < LENGTH_OF(machines); index++) {
        story_start(machines[index]);
        story(LOOSE_CELL);
        assert_in_range(watch_for(3600).most_openings, 1, 12);
    }
}

TEST(a_charge_switch_that_keeps_tripping_backs_off_and_the_loads_stay_on)
{
    story_start(ONE_WAY STANDALONE);
    story("wait 20");
    for (int count = 0; count < 3; count++) {
        assert_true(story_closed() & BIT(CONTACTOR_CHARGE));
        story("cell 1 3 reads 3.8\nwait 6\ncell 1 3 reads true\nwait 4");
    }
    assert_int_equal(story_closed() & ONE_WAY_SWITCHES, BIT(CONTACTOR_DISCHARGE));
    assert_near(core_wait_s(core, WAIT_CHARGE_BACK_OFF), 23, 2);
    assert_near(core_wait_s(core, WAIT_BACK_OFF), 0, 0);

    story("wait 26");
    assert_int_equal(story_closed() & ONE_WAY_SWITCHES, ONE_WAY_SWITCHES);
}

TEST(two_trips_reconnect_promptly_and_the_third_waits)
{
    story_start("");
    for (int count = 0; count < 2; count++) {
        trip_once();
        assert_near(core_wait_s(core, WAIT_RECONNECT), 5, 0.5);
        assert_true(story("until connected") < 11);
    }
    trip_once();
    assert_near(core_wait_s(core, WAIT_BACK_OFF), 29, 1.5);
    assert_near(story("until connected"), 33, 2);
}

TEST(the_back_off_outlives_a_crash_and_an_acknowledgement_ends_it)
{
    story_start("");
    trip(5);
    story("wait 1\nbmsd crashes\nwait 60");
    assert_int_equal(story_closed(), 0);
    assert_near(core_wait_s(core, WAIT_BACK_OFF), 58, 3);

    core_acknowledge(core);
    assert_true(story("until connected") < 6);
}

TEST(the_owners_own_openings_do_not_count_and_the_remote_switch_ends_a_wait)
{
    story_start("outputs.remote_off=5");
    for (int count = 0; count < 5; count++)
        assert_true(story("until connected\nremote off\nwait 15\nremote on\nuntil connected") < 32);

    trip(5);
    assert_true(story("remote off\nwait 10\nremote on\nuntil connected") < 16);
}

TEST(a_charge_port_that_never_becomes_ready_backs_off)
{
    story_start("machine=prohelion-gen2 outputs.charge_negative=5 outputs.charge_positive=6 "
                "prohelion.interface=can1 " IVT "sensor.charger_input=2");
    story("port dead\nrepeat 6FA 0100000001000000\nwait 10");
    for (int count = 0; count < 3; count++)
        story("repeat 6FA 0800000001000000\nwait 1\nrepeat 6FA 1000000001000000\nwait 57");
    assert_true(core_wait_s(core, WAIT_BACK_OFF) > 0);
}

/* Retries */

TEST(an_empty_battery_charges_once_the_sun_is_back)
{
    story_start(SMALL);
    story(EMPTY_CELL "wait 1200\ninverter obeys\ndemand 30\nwait 1800");
    assert_true(story_is_connected());
    assert_true(plant_cell_soc(&rig.world.plant, 1, 3) > 0.03);
}

TEST(a_retry_ends_within_three_seconds_of_a_load_and_never_brings_deep_sleep)
{
    story_start("battery.capacity_ah=20 inverter.protocol=sma");
    story(EMPTY_CELL "until open");

    struct wear wear = watch_for(3600);

    assert_in_range(wear.most_openings, 1, 12);
    story("wait 14400");
    assert_int_equal(story_times_raised("deep_sleep"), 0);
    assert_true(wear.longest_flow_s > 0 && wear.longest_flow_s <= 3);
}

TEST(a_full_battery_is_retried_until_a_load_takes_it_down)
{
    story_start(NMC);
    story("soc 98\ninverter ignores\ndemand 10\nuntil connected\nwait 1");
    while (story_is_connected())
        story("wait 10");
    assert_near(core_wait_s(core, WAIT_RETRY), 295, 10);

    struct wear wear = watch_for(700);

    assert_true(wear.longest_flow_s > 0 && wear.longest_flow_s <= 3);
    story("inverter obeys\ndemand -30\nwait 3600");
    assert_true(story_is_connected());
    assert_false(story_has_fault("cell_over_voltage"));
}

TEST(a_stated_retry_time_of_zero_means_none)
{
    story_start("recovery.retry_s=0");
    story("until connected\ncell 1 3 reads 2.75\nuntil open\ndemand 30");
    assert_int_equal(watch_for(1000).most_openings, 0);
    assert_near(core_wait_s(core, WAIT_RETRY), 0, 0);
}

/* Precharges that fail */

TEST(a_live_bus_or_a_small_load_never_latches)
{
    const char *machines[] = {IVT, IVT ONE_WAY STANDALONE};
    const char *troubles[][2] = {{"load held 56.8", "load normal"},
                                 {"load leaks 200", "load normal"}};

    for (size_t index = 0; index < 4; index++) {
        story_start(machines[index / 2]);
        story("wait 20\nunit 1 silent\nwait 10");
        story(troubles[index % 2][0]);
        story("unit 1 works");
        assert_in_range(watch_for(300).most_openings, 3, 7);
        assert_int_equal(story_times_raised("precharge_failed"), 0);

        story(troubles[index % 2][1]);
        story("wait 300");
        assert_true(plant_feeds_load(&rig.world.plant));
    }
}

TEST(a_short_latches_with_a_sensor_that_sees_no_current)
{
    story_start("sensor.type=iio sensor.load_path=adc sensor.scale_v=0.02");
    story("short on\nwait 120");
    assert_int_equal(story_times_raised("load_not_rising"), 3);
    assert_true(story_has_fault("precharge_failed"));
}

/* The makers' rules */

TEST(the_48v_machine_charges_a_battery_that_starts_empty)
{
    story_start(ONE_WAY STANDALONE);
    story("soc 3\ncell 1 3 soc 0\ndemand 20\nwait 40");
    assert_string_equal(machine_state(&core->machine)->name, "charge_enabled");
    assert_int_equal(story_closed() & ONE_WAY_SWITCHES, BIT(CONTACTOR_CHARGE));
    assert_true(rig.world.plant.current_a > 1);
    assert_int_equal(story_times_raised("deep_sleep"), 0);
}

TEST(the_48v_machine_balances_while_a_low_cell_leaves_only_the_charge)
{
    story_start(ONE_WAY STANDALONE "units.control=true");
    story("wait 20\ncell 1 3 reads 2.75\ncell 1 5 reads 3.6\nwait 10");
    assert_string_equal(machine_state(&core->machine)->name, "charge_enabled");
    assert_int_equal(core->balancing.cells[0], BIT(4));
}

#define PILOT                                                                                      \
    "prohelion.interface=can1 charger.protocol=elcon charger.max_a=20 charger.interface=can1 "     \
    "charger.pilot_chip=gpiochip0 charger.pilot_line=25 "
#define KEY_OFF "repeat 505 0000000000000000\n"
#define KEY_START "repeat 505 7000000000000000\n"

TEST(gen1_does_not_drive_while_it_is_plugged_in_but_does_charge)
{
    story_start("machine=prohelion-gen1 " PILOT);
    story("pilot 26\n" KEY_OFF "wait 10");
    assert_story_leads(KEY_START "wait 20", "");
    assert_true(isinf(core_wait_s(core, WAIT_PLUGGED_IN)));

    story("pilot 0\nuntil connected");
    assert_story_leads("pilot 26\nwait 20", "idle");
    assert_int_equal(story_closed(), 0);

    story("repeat 505 0001000000000000\nuntil connected");
}

TEST(gen2_does_not_connect_the_load_while_its_port_is_plugged_in)
{
    story_start(
        "machine=prohelion-gen2 outputs.charge_negative=5 outputs.charge_positive=6 " PILOT);
    story("pilot 26\nrepeat 6FA 0100000001000000\nwait 10");
    assert_story_leads("repeat 6FA 0200000001000000\nwait 5", "");
    assert_story_leads("pilot 0\nwait 5", "connect");
}

static bool units_have_power(void)
{
    return (core->outputs & BIT(OUTPUT_UNIT_ENABLE)) != 0;
}

TEST(the_remote_switch_turns_the_units_off_and_that_is_no_fault)
{
    story_start("outputs.remote_off=5 outputs.unit_enable=6");
    story("until connected\nremote off\nuntil open");
    assert_true(units_have_power());
    story("wait 10");
    assert_false(units_have_power());

    story("wait 120\nbmsd crashes\nwait 120");
    assert_false(units_have_power());
    assert_string_equal(machine_state(&core->machine)->name, "off");

    story("remote on\nuntil connected\nremote off\nwait 120\nremote on\nuntil connected");
    assert_int_equal(story_faults_raised(), 0);
}

TEST(a_weld_is_still_found_when_the_remote_switch_opens)
{
    story_start("outputs.remote_off=5 outputs.unit_enable=6");
    story("until connected\ninverter ignores\ndemand -20\ncontactor positive welded\n"
          "contactor negative welded\nremote off\nwait 20");
    assert_true(story_has_fault("current_while_open"));
}
