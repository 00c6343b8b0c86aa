/* Racks of Modbus modules, in virtual time. The plant and what the inverter has heard are the
 * judges. */
#include "../support/story.h"
#include "bmsd/proto/can/battery_report.h"

/* 60 A of charge and 100 A of discharge for each module, and an inverter that could do more. */
#define MODULES                                                                                    \
    "battery.capacity_ah=100 battery.discharge_rate_c=1 inverter.count=2 "                         \
    "inverter.max_charge_a=200 "                                                                   \
    "inverter.max_discharge_a=300 units.count=5 "
#define RACK MODULES "outputs.driver=none "

static const char *const protocols[] = {"seplos-v3", "jk-pb", "pace", "eg4-ll"};

#define assert_limits(charge, discharge)                                                           \
    do {                                                                                           \
        assert_near(rig.world.inverter.heard.charge_a, charge, 0.11);                              \
        assert_near(rig.world.inverter.heard.discharge_a, discharge, 0.11);                        \
    } while (0)

static void start(const char *protocol, const char *changes)
{
    char text[MESSAGE_SIZE];

    text_format(text, sizeof text, RACK "units.protocol=%s %s", protocol, changes);
    story_start(text);

    /* So that their own limits are not what binds, even at nine tenths. */
    story("unit 1 offers 150\nunit 2 offers 150\nunit 3 offers 150\nunit 4 offers 150\n"
          "unit 5 offers 150");
}

static void start_loaded(const char *protocol, const char *changes)
{
    start(protocol, changes);
    story("demand -100\nwait 15");
    assert_limits(300, 500);
}

static bool is_active(const char *fault)
{
    assert_int_not_equal(fault_find(fault), FAULT_COUNT);
    return rig.controller.core.faults.states[fault_find(fault)].active;
}

static const char *report_of(const char *fault)
{
    static char text[MESSAGE_SIZE];
    enum fault_id id = fault_find(fault);

    assert_true(is_active(fault));
    fault_report(id, &rig.controller.core.faults.states[id].evidence, text, sizeof text);
    return text;
}

/* Fails if bmsd has a discharge limit of zero at any tick meanwhile, sent or not. */
static void keep_lights_on(int seconds)
{
    int64_t until_ms = rig.world.now_ms + 1000 * (int64_t)seconds;

    while (rig.world.now_ms < until_ms) {
        rig_run(&rig, rig.world.now_ms + MOTION_STEP_MS);
        assert_true(rig.controller.core.limits.currents[DIRECTION_DISCHARGE].current_a > 0);
    }
}

TEST(a_rack_of_each_make_is_one_battery)
{
    struct battery_report report;

    for (size_t index = 0; index < LENGTH_OF(protocols); index++) {
        start(protocols[index], "");
        story("soc 70\ndemand -100\nwait 60");

        assert_true(battery_report_of(&rig.controller.core, &report));
        assert_limits(300, 500);
        assert_near(report.current_a, -100, 0.5);
        assert_near(report.voltage_v, rig.world.plant.bus_v, 0.05);
        assert_near(report.soc_percent, 70, 1.5);
        assert_near(report.online_ah, 500, 0);
        assert_int_equal(story_faults_raised(), 0);
    }
}

/* After a restart the house is still drawing its current, and no zero may interrupt it. */
TEST(the_first_limits_are_the_real_ones)
{
    for (size_t index = 0; index < LENGTH_OF(protocols); index++) {
        start(protocols[index], "");
        story("unit 5 offers 50\ninverter ignores\ndemand -100");
        while (rig.world.inverter.heard_ms == LONG_AGO_MS)
            rig_run(&rig, rig.world.now_ms + 10);

        /* PACE names only the current at which it trips. */
        assert_near(rig.world.inverter.heard.charge_a, index == 2 ? 225 : 250, 0.11);
        keep_lights_on(30);
        assert_int_equal(story_faults_raised(), 0);
    }
}

TEST(a_silent_module_is_left_out_and_comes_back)
{
    for (size_t index = 0; index < LENGTH_OF(protocols); index++) {
        start_loaded(protocols[index], "");
        story("unit 3 silent");
        keep_lights_on(25);
        assert_limits(240, 400);
        assert_string_equal(report_of("unit_left_out"),
                            "unit 3 has no fresh readings; 4 of 5 units carry on");

        story("unit 3 works");
        keep_lights_on(10);
        assert_limits(300, 500);
        assert_int_equal(story_faults_raised(), 1);
        assert_false(is_active("unit_left_out"));
    }
}

TEST(a_rack_starts_without_a_module_that_is_off)
{
    start("seplos-v3", "");
    story("unit 1 silent\nwait 20");
    assert_limits(240, 400);
    assert_int_equal(story_faults_raised(), 1);

    story("unit 1 works\nwait 10");
    assert_limits(300, 500);
}

TEST(too_few_modules_stop_the_rack_with_the_last_real_values)
{
    struct battery_report report;

    start_loaded("eg4-ll", "units.min_count=4");
    story("unit 1 silent\nwait 15\nunit 2 silent\nwait 15");
    assert_limits(0, 0);
    assert_true(is_active("unit_silent"));
    story("unit 1 works\nwait 5");
    assert_limits(240, 400);

    start_loaded("eg4-ll", "");
    story("adapter unplugged\nwait 5");
    assert_limits(300, 500);
    story("wait 7");
    assert_limits(0, 0);
    assert_true(battery_report_of(&rig.controller.core, &report));
    assert_near(report.voltage_v, 52.5, 1);
    assert_near(report.soc_percent, 50, 2);
    assert_near(report.current_a, 0, 0);
    assert_true(report.opening_alarms & BIT(ALARM_INTERNAL));

    story("adapter plugged\nwait 5");
    assert_limits(300, 500);
}

TEST(too_few_modules_at_the_start_send_nothing_and_say_why)
{
    start("eg4-ll", "units.min_count=5");
    story("unit 4 silent\nwait 30");
    assert_true(rig.world.inverter.heard_ms == LONG_AGO_MS);
    assert_true(is_active("unit_count"));
}

TEST(a_module_that_falls_silent_while_too_hot_keeps_the_rack_stopped)
{
    start_loaded("eg4-ll", "");
    story("sensor 2 1 reads 70\nwait 5\nunit 2 silent\nwait 60");
    assert_limits(0, 0);

    core_acknowledge(&rig.controller.core);
    story("wait 90");
    assert_limits(240, 400);

    /* So does one that grows hot while it is left out. */
    start_loaded("eg4-ll", "");
    story("unit 2 cells 15\nwait 5\nsensor 2 1 reads 70\nwait 5");
    assert_limits(0, 0);
}

TEST(a_module_that_falls_silent_while_unfit_to_charge_is_not_charged)
{
    const char *causes[] = {"cell 2 3 reads 3.8", "sensor 2 1 reads -10", "unit 2 trips cold"};

    for (size_t index = 0; index < LENGTH_OF(causes); index++) {
        start_loaded("seplos-v3", "");
        story(causes[index]);
        story("wait 8\nunit 2 silent\nwait 90");
        assert_near(rig.world.inverter.heard.charge_a, 0, 0);
        assert_true(rig.world.inverter.heard.discharge_a > 0);
    }
}

/* A Sunny Island goes to standby on any alarm, and could then neither recharge nor relieve it. */
TEST(a_high_or_a_low_cell_is_no_alarm_where_nothing_opens)
{
    const char *causes[] = {"cell 2 3 reads 2.7", "cell 2 3 reads 3.78"};

    for (size_t index = 0; index < LENGTH_OF(causes); index++) {
        start_loaded("pace", "");
        story(causes[index]);
        story("wait 10");
        assert_int_not_equal(rig.controller.core.faults.effects.limiting_alarms, 0);
        assert_int_equal(rig.controller.core.faults.effects.opening_alarms, 0);
    }
}

TEST(a_module_that_opens_a_switch_lowers_only_that_limit)
{
    for (size_t index = 0; index < LENGTH_OF(protocols); index++) {
        start_loaded(protocols[index], "");
        story("unit 2 trips hot\nunit 2 blocks discharge");
        keep_lights_on(30);
        assert_limits(300, 400);
        assert_string_equal(report_of("unit_protection"),
                            "unit 2 protects itself: it has cells too hot to discharge");

        story("unit 2 resets\nunit 2 offers 150");
        keep_lights_on(70);
        assert_near(rig.world.inverter.heard.discharge_a, 500, 0.11);
        assert_int_equal(story_faults_raised(), 1);
    }
}

TEST(an_empty_module_that_has_opened_does_not_stop_the_others)
{
    start_loaded("jk-pb", "");
    story("unit 4 blocks discharge\nwait 5\ncell 4 9 reads 2.45");
    keep_lights_on(120);
    assert_limits(300, 400);

    /* Its high cells still count, since a charge can reach them. */
    story("cell 4 2 reads 3.8\nwait 5");
    assert_limits(0, 400);
}

TEST(an_isolated_module_is_left_out_whatever_its_cells_read)
{
    start_loaded("pace", "");
    story("unit 4 blocks discharge\nunit 4 blocks charge\nwait 5\n"
          "cell 4 1 reads 1.5\ncell 4 2 reads 4.2\nsensor 4 1 reads 70");
    keep_lights_on(60);
    assert_limits(240, 400);
}

TEST(a_switch_that_is_said_to_be_open_but_conducts_is_not_believed)
{
    start_loaded("eg4-ll", "");

    /* An EG4's switches are inferred from its protections, and this one's stays closed. */
    story("unit 2 trips hot\nwait 15");
    assert_limits(300, 0);

    /* That the current has now stopped proves nothing. */
    story("wait 120");
    assert_limits(300, 0);
    assert_int_equal(story_times_raised("unit_stops_discharging"), 1);
}

TEST(a_module_that_trips_with_its_switch_closed_stops_that_direction_for_all)
{
    struct battery_report report;

    start_loaded("seplos-v3", "");
    story("unit 5 trips cold\nwait 5");
    assert_limits(0, 500);
    assert_string_equal(report_of("unit_stops_charging"),
                        "unit 5 has cells too cold to charge, so charging stops");
    assert_true(battery_report_of(&rig.controller.core, &report));
    assert_int_equal(report.limiting_alarms, BIT(ALARM_TOO_COLD_TO_CHARGE));

    story("unit 5 trips hot\nwait 15");
    assert_limits(0, 0);
}

TEST(with_every_switch_open_the_zero_has_a_cause)
{
    start("jk-pb", "units.count=1");
    story("wait 5\nunit 1 blocks discharge\nwait 2");
    assert_limits(60, 0);
    assert_string_equal(
        limit_reason_name(&rig.controller.core.limits.currents[DIRECTION_DISCHARGE]),
        "unit_stops_discharging");
}

TEST(the_weakest_limit_counts_for_each_module)
{
    start_loaded("seplos-v3", "");
    story("unit 3 offers 40\nwait 5");
    assert_limits(200, 200);

    /* A Seplos lowers its limit a moment before it is seen to have opened. */
    story("unit 3 offers 0\nwait 1\nunit 3 blocks discharge\nunit 3 blocks charge");
    keep_lights_on(30);
    assert_limits(240, 400);
}

TEST(a_module_that_objects_once_and_goes_to_sleep_does_not_darken_the_house)
{
    start_loaded("seplos-v3", "");
    story("unit 3 offers 0\nwait 4\nunit 3 silent");
    keep_lights_on(30);
    assert_limits(240, 400);
}

TEST(a_warning_halves_its_direction_and_does_not_chatter)
{
    struct battery_report report;

    start_loaded("pace", "");
    story("unit 1 warns hot\nwait 5");
    assert_limits(300, 250);
    assert_true(battery_report_of(&rig.controller.core, &report));
    assert_int_equal(report.all_alarms, BIT(ALARM_HIGH_TEMPERATURE));
    assert_int_equal(report.limiting_alarms, 0);

    story("unit 1 resets\nunit 1 offers 150\nwait 55");
    assert_limits(300, 250);
    story("wait 10");
    assert_limits(300, 500);
}

TEST(a_fire_alarm_stops_everything_even_from_an_isolated_silent_module)
{
    start_loaded("seplos-v3", "");
    story("unit 2 blocks charge\nunit 2 blocks discharge\nunit 2 burns\nwait 5\n"
          "unit 2 silent\nwait 60");
    assert_limits(0, 0);
    assert_true(is_active("unit_fire"));
}

TEST(a_module_behind_an_open_breaker_is_not_counted)
{
    start_loaded("seplos-v3", "");
    story("string 2 fuse blown");
    keep_lights_on(25);
    assert_limits(240, 400);
    story("demand 0\nwait 60");
    assert_limits(240, 400);

    story("string 2 fuse mended\ndemand -100\nwait 10");
    assert_limits(300, 500);
    assert_int_equal(story_faults_raised(), 1);
}

TEST(a_module_that_misreads_stops_the_charge_but_not_the_house)
{
    static const char *const troubles[] = {
        "cell 3 5 reads 25", "unit 3 cells 15", "sensor 3 2 reads -200",
        "unit 3 frozen\ndemand -400", "unit 3 frozen\nstring 3 reads -20\nwait 5\ndemand -400"};

    for (size_t index = 0; index < LENGTH_OF(troubles); index++) {
        start_loaded("pace", "");
        story(troubles[index]);
        keep_lights_on(40);
        assert_limits(0, 400);

        story("unit 3 blocks charge");
        keep_lights_on(5);
        assert_limits(240, 400);
    }
}

TEST(coarse_readings_at_rest_and_short_pulses_are_not_taken_for_frozen)
{
    start("seplos-v3", "units.count=1");
    story("wait 5\nunit 1 frozen\nwait 700");

    /* Each is seen by at least one reading, and over before the cells could show it. */
    for (int pulse = 0; pulse < 5; pulse++)
        story("current reads -50\nwait 3\ncurrent reads true\nwait 20");
    story("current reads -15\nwait 60");
    assert_int_equal(story_faults_raised(), 0);

    story("wait 600");
    assert_true(is_active("readings_static"));
}

TEST(an_empty_rack_recovers_at_sunrise_with_nobody_present)
{
    start("seplos-v3", "units.count=2");
    story("soc 2\ninverter ignores\ndemand -100\nwait 300");
    assert_near(rig.world.plant.current_a, 0, 0.1);
    assert_near(rig.world.inverter.heard.discharge_a, 0, 0);
    assert_true(rig.world.inverter.heard.charge_a > 0);

    story("inverter obeys\ndemand 100\nwait 1800");
    assert_true(rig.world.inverter.heard.discharge_a > 0);
    assert_string_equal(machine_state(&rig.controller.core.machine)->name, "connected");
}

TEST(a_charger_that_ignores_the_limits_never_darkens_the_house)
{
    start_loaded("eg4-ll", "");
    story("inverter ignores\ndemand 400");
    keep_lights_on(150);
    assert_true(is_active("charger_too_strong"));
    assert_true(is_active("limit_ignored"));
    assert_limits(0, 500);
}

TEST(a_ruined_cell_locks_the_charge_until_its_module_is_off_and_a_person_says_so)
{
    start_loaded("jk-pb", "");
    story("unit 4 blocks discharge\nwait 5\ncell 4 9 reads 1.9");
    keep_lights_on(10);
    core_acknowledge(&rig.controller.core);
    keep_lights_on(2);
    assert_limits(0, 400);

    story("unit 4 silent\nwait 15");
    assert_limits(0, 400);
    core_acknowledge(&rig.controller.core);
    story("wait 2");
    assert_limits(240, 400);
}

TEST(a_lower_charge_voltage_of_a_module_binds_and_is_explained)
{
    start_loaded("jk-pb", "");

    /* The simulated module takes its own from the file: 50 mV above `cell.charge_v`. */
    rig.world.units.rack.settings.cell.charge_v = 3.40;
    story("wait 65");
    assert_near(rig.world.inverter.heard.charge_v, 16 * 3.45, 0.05);
    assert_true(is_active("unit_charge_voltage"));
}

TEST(a_stop_sends_zero_limits_first)
{
    start_loaded("eg4-ll", "");
    rig_stop(&rig);
    while (rig.controller.core.interlock.commanded != 0)
        rig_run(&rig, rig.world.now_ms + 10);
    assert_limits(0, 0);
}

TEST(with_contactors_the_usual_rules_hold_and_the_modules_still_tighten)
{
    story_start(MODULES "units.protocol=jk-pb");
    story("until connected\ndemand -100\nwait 5\nunit 2 blocks discharge\nwait 90");
    assert_true(story_is_connected());
    assert_limits(300, 400);

    story("unit 3 silent");
    assert_true(story("until open") < 12);
    assert_true(is_active("unit_silent"));
}

TEST(modules_in_series_stand_or_fall_together)
{
    start("jk-pb", "units.count=2 units.cells=8 battery.topology=series");
    story("unit 2 offers 40\ndemand -20\nwait 15");
    assert_limits(40, 40);
    story("unit 2 blocks charge\nwait 3");
    assert_limits(0, 40);
    story("unit 2 silent\nwait 6");
    assert_limits(0, 0);
}

TEST(two_minutes_on_a_noisy_bus_raise_no_fault)
{
    for (size_t index = 0; index < LENGTH_OF(protocols); index++) {
        start_loaded(protocols[index], "");
        story("adapter corrupts 5\nwait 120");
        assert_true(rig.controller.units.poller.modules.timeouts > 10);
        assert_int_equal(story_faults_raised(), 0);
    }
}
