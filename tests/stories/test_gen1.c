/* Prohelion's Gen1 against its manual: each transition, and those beside it that must not be. */
#include "../support/story.h"

#define GEN1                                                                                       \
    "machine=prohelion-gen1 prohelion.interface=can1 outputs.relay=5 outputs.fan=6 "               \
    "sensor.type=ivt-s sensor.interface=can1 "

#define OFF "repeat 505 0000000000000000\n"
#define ACCESSORIES "repeat 505 1000000000000000\n"
#define RUN "repeat 505 3000000000000000\n"
#define START "repeat 505 7000000000000000\n"
#define DOOR "repeat 505 0001000000000000\n"

#define NEGATIVE BIT(CONTACTOR_NEGATIVE)
#define RELAY_AND_FAN (BIT(OUTPUT_RELAY) | BIT(OUTPUT_FAN))

static void start_idle(const char *changes)
{
    story_start(changes);
    assert_story_leads(OFF "wait 8", "idle");
}

static void start_running(const char *changes)
{
    start_idle(changes);
    assert_story_leads(START "until connected\n" RUN "wait 1", "enable measure precharge run");
}

static void await_state(const char *name)
{
    for (int step = 0; strcmp(machine_state(&rig.controller.core.machine)->name, name) != 0;
         step++) {
        assert_true(step < 1000);
        rig_run(&rig, rig.world.now_ms + 10);
    }
    story("wait 0.05");
}

/* The 32 bits of 0x6FD, as their four bytes. */
static void assert_status(const char *bytes)
{
    assert_memory_equal(story_telemetry(0x6FD) + 4, bytes, 8);
}

TEST(each_state_has_its_contactors_and_its_number)
{
    start_idle(GEN1);
    assert_memory_equal(story_telemetry(0x6F7), "6F7#1001", 8);

    story(START);
    await_state("enable");
    assert_int_equal(story_closed(), NEGATIVE);
    assert_memory_equal(story_telemetry(0x6F7), "6F7#1405", 8);

    await_state("measure");
    assert_int_equal(story_closed(), PRECHARGE_PATH);
    assert_memory_equal(story_telemetry(0x6F7), "6F7#5402", 8);

    await_state("precharge");
    assert_int_equal(story_closed(), PRECHARGE_PATH);
    assert_memory_equal(story_telemetry(0x6F7), "6F7#54030000000000", 18);
    assert_int_equal(rig.world.outputs & RELAY_AND_FAN, 0);

    story("until connected");
    assert_int_equal(story_closed(), MAIN_PATH);
    assert_string_equal(story_telemetry(0x6F7), "6F7#1C04000000000100");
    assert_int_equal(rig.world.outputs & RELAY_AND_FAN, RELAY_AND_FAN);

    assert_story_leads(ACCESSORIES "until open", "idle");
    assert_int_equal(rig.world.outputs & RELAY_AND_FAN, 0);
}

TEST(only_start_with_run_or_the_fuel_door_leaves_idle)
{
    start_idle(GEN1);
    assert_story_leads(ACCESSORIES "wait 1\n" RUN "wait 1", "");
    assert_story_leads("repeat 505 5000\nwait 1", "");
    assert_story_leads("repeat 505 8FFE\nwait 1", "");
    assert_story_leads(OFF "send 506 7000\nsend 505 70\nwait 1", "");

    assert_story_leads("repeat 505 68F0\nuntil connected", "enable measure precharge run");
}

TEST(the_fuel_door_engages_and_releases_whatever_the_key_does)
{
    start_idle(GEN1);
    assert_story_leads(DOOR "until connected", "enable measure precharge run");
    assert_story_leads("repeat 505 3001\nwait 1", "");

    /* Run alone must not inherit the connection: nobody has turned the key to start. */
    assert_story_leads(RUN "wait 20", "idle");
    assert_int_equal(story_closed(), 0);
}

TEST(a_key_that_goes_off_with_the_door_open_opens_and_begins_anew)
{
    start_running(GEN1);
    assert_story_leads(DOOR "until open", "idle enable");
    assert_story_leads("until connected", "measure precharge run");
}

TEST(the_key_stops_the_sequence_at_each_step)
{
    const char *steps[] = {"enable", "measure", "precharge"};

    for (size_t step = 0; step < LENGTH_OF(steps); step++) {
        start_idle(GEN1);
        story(START);
        await_state(steps[step]);
        assert_story_leads(OFF "wait 0.1", "idle");
        assert_int_equal(story_closed(), 0);
    }
}

TEST(error_is_left_only_with_run_start_and_the_door_all_clear)
{
    story_start(GEN1);
    assert_story_leads(RUN "wait 8\n" START "wait 1\n" DOOR "wait 1\nrepeat 505 4000\nwait 1", "");
    assert_story_leads("repeat nothing\nwait 3", "");
    assert_int_equal(story_closed(), 0);

    assert_story_leads(ACCESSORIES "wait 0.2", "idle");
}

TEST(each_listed_cause_is_an_error_with_its_bit_until_it_is_gone_and_the_key_is_off)
{
    /* 0x80 is "CMU bus powered", and 0x200 "SOC invalid". */
    static const struct {
        const char *cause;
        const char *status;
        const char *cure;
    } errors[] = {
        {"supply lost", "80060000", "supply good"},
        {"cell 1 3 reads 3.86", "81020000", "cell 1 3 reads true"},
        {"cell 1 3 reads 2.7", "82020000", "cell 1 3 reads true"},
        {"sensor 1 1 reads 56", "84020000", "sensor 1 1 reads true"},
        {"unit 2 silent", "90020000", "unit 2 works"},
        {"repeat nothing", "A0020000", RUN},
        {"unit 1 cells 11", "90020000", "unit 1 cells 12"},
        {"unit 1 cells 13", "80120000", "unit 1 cells 12"},
        {"contactor positive stuck", "800A0000", "contactor positive works"},
    };

    for (size_t index = 0; index < LENGTH_OF(errors); index++) {
        start_running(GEN1 "units.count=2 units.cells=12 outputs.supply_good=7 cell.max_v=3.75 "
                           "outputs.positive_feedback=8");
        story(errors[index].cause);
        await_state("error");
        rig.controller.core.housekeeping.soc_is_set = 0;
        assert_status(errors[index].status);

        assert_story_leads("until open", "");
        assert_int_equal(rig.world.outputs & RELAY_AND_FAN, 0);
        story(errors[index].cure);
        assert_story_leads("wait 10", "");
        assert_story_leads(OFF "wait 0.2", "idle");
    }
}

TEST(an_error_outlasts_the_key)
{
    start_idle(GEN1 "outputs.supply_good=7");
    assert_story_leads("supply lost\nwait 1", "error");
    assert_story_leads(START "wait 1\n" OFF "wait 1", "");
    assert_memory_equal(story_telemetry(0x6F7), "6F7#0000", 8);
}

TEST(an_extra_or_a_missing_unit_never_gets_past_error)
{
    story_start(GEN1);
    assert_story_leads("unit 2 works\n" OFF "wait 10", "");
    assert_status("80120000");

    story_start(GEN1 "units.count=2");
    assert_story_leads("unit 2 silent\n" OFF "wait 10", "");
    assert_true(story_has_fault("unit_count"));
}

TEST(a_welded_contactor_is_named_in_the_driver_flags)
{
    start_idle(GEN1 "outputs.positive_feedback=8");
    assert_story_leads("contactor positive welded\nwait 1", "error");
    assert_memory_equal(story_telemetry(0x6F7), "6F7#1200", 8);
}

TEST(the_controls_may_pause_for_just_under_their_time_out)
{
    start_running(GEN1);
    assert_story_leads("repeat nothing\nsend 505 3000\nwait 0.9\n" RUN "wait 1", "");
    assert_story_leads("repeat nothing\nsend 505 3000\nwait 1.15", "error");
}

TEST(the_controls_and_the_telemetry_can_be_moved)
{
    story_start(GEN1 "prohelion.controls_id=0x405 prohelion.base_id=0x200");
    assert_story_leads(OFF "wait 8", "");
    assert_story_leads("repeat 405 0000\nwait 1", "idle");
    assert_memory_equal(story_telemetry(0x2F7), "2F7#1001", 8);
}

TEST(a_load_that_does_not_charge_in_two_seconds_is_an_error)
{
    start_idle(GEN1);
    story("load leaks 100\n" START);
    await_state("measure");

    assert_near(story("until open"), 2, 0.15);
    assert_string_equal(machine_state(&rig.controller.core.machine)->name, "error");
}

TEST(a_silent_sensor_ends_a_precharge_and_a_start_does_not_wait_for_ever)
{
    start_idle(GEN1 "precharge.timeout_s=5");
    story("load leaks 100\n" START);
    await_state("precharge");
    assert_story_leads("sensor silent\nwait 1.2", "error");

    start_idle(GEN1);
    assert_story_leads("sensor silent\nwait 2\n" START "wait 29\n" RUN, "enable");
    assert_story_leads("wait 2\nsensor works\nwait 5", "error");
    assert_int_equal(story_closed(), 0);
}

TEST(a_failed_isolation_test_is_only_a_warning)
{
    story_start(GEN1 "outputs.isolation_fault=9");
    assert_story_leads("isolation bad\n" OFF "wait 8\n" START "until connected",
                       "idle enable measure precharge run");
    assert_status("80030000");
}

TEST(a_cell_is_bled_from_above_the_threshold_until_below_its_hysteresis)
{
    start_running(GEN1 "units.control=true cell.charge_v=3.5");

    story("cell 1 4 reads 3.4995\nwait 1.5");
    assert_int_equal(rig.controller.core.balancing.cells[0], 0);
    story("cell 1 4 reads 3.501\nwait 2.5");
    assert_int_equal(rig.world.plant.bleeding[0], BIT(3));
    story("cell 1 4 reads 3.496\nwait 2.5");
    assert_int_equal(rig.world.plant.bleeding[0], BIT(3));
    story("cell 1 4 reads 3.494\nwait 2.5");
    assert_int_equal(rig.world.plant.bleeding[0], 0);
}

TEST(the_owner_commands_only_where_no_controller_does_but_can_always_disconnect)
{
    start_running(GEN1);
    assert_non_null(core_set_goal(&rig.controller.core, GOAL_CONNECT));
    assert_null(core_set_goal(&rig.controller.core, GOAL_DISCONNECT));
    assert_story_leads(OFF "wait 1\n" START "wait 20", "idle");

    assert_null(core_set_goal(&rig.controller.core, GOAL_CONNECT));
    assert_story_leads("until connected", "enable measure precharge run");
    assert_story_leads("repeat nothing\nuntil open", "error");

    assert_non_null(core_set_goal(&rig.controller.core, GOAL_CHARGE));
    assert_null(core_set_goal(&rig.controller.core, GOAL_CONNECT));
    assert_story_leads("until connected\nwait 5", "idle enable measure precharge run");
    assert_story_leads(OFF "until open", "idle");
}

TEST(after_a_fault_the_owner_must_ask_again)
{
    story_start("machine=prohelion-gen1");
    assert_null(core_set_goal(&rig.controller.core, GOAL_CONNECT));
    assert_story_leads("until connected", "idle enable measure precharge run");
    assert_story_leads("sensor 1 1 reads 60\nuntil open\nsensor 1 1 reads true\nwait 30",
                       "error idle");
}

TEST(a_command_that_a_fault_holds_up_lapses)
{
    story_start("machine=prohelion-gen1");
    story("sensor 1 1 reads 60\nwait 10");
    assert_null(core_set_goal(&rig.controller.core, GOAL_CONNECT));
    assert_story_leads("wait 71\nsensor 1 1 reads true\nwait 30", "idle");
}

TEST(a_stall_of_bmsd_is_no_silence_but_excuses_it_only_once)
{
    start_running(GEN1);
    core_step(&rig.controller.core, &rig.controller.core.inputs, rig.world.now_ms + 1500);
    assert_string_equal(machine_state(&rig.controller.core.machine)->name, "run");

    core_step(&rig.controller.core, &rig.controller.core.inputs, rig.world.now_ms + 1800);
    assert_true(story_has_fault("controls_silent"));
}

TEST(a_forced_connection_connects_but_does_not_undo_a_disconnect)
{
    story_start("machine=prohelion-gen1");
    story("cell 1 1 reads 2.75\nwait 10");
    assert_null(core_force_connect(&rig.controller.core));
    assert_story_leads("until connected", "idle enable measure precharge run");
    assert_true(story("until open") < 12.5);

    story("wait 61");
    assert_null(core_set_goal(&rig.controller.core, GOAL_DISCONNECT));
    assert_non_null(core_force_connect(&rig.controller.core));
}
