/* What the boot file brings back after a crash or a stop, and what it must not. */
#include "../support/story.h"
#include "bmsd/io/files.h"

/* meson.build gives the whole path. */
#ifndef STORED
#define STORED "tests/system/stored"
#endif

#define RACK "battery.capacity_ah=100 units.count=2 outputs.driver=none units.protocol=seplos-v3 "
#define LATCH "until connected\ncurrent reads -2000\nuntil open\ncurrent reads true\nwait 1\n"
#define HOLD_OFF "until connected\ninverter ignores\ndemand 150\nuntil open\ndemand 0\nwait 1\n"

static char boot_file[BOOT_FILE_SIZE];

static bool has_logged(const char *words)
{
    const struct event_log *log = &rig.controller.events;

    for (int index = 0; index < log->length; index++) {
        if (strstr(log->list[index].text, words) != NULL)
            return true;
    }
    return false;
}

static void acknowledge(void)
{
    struct problem problem;

    json_decref(rig_ask(&rig, json_pack("{s:s}", "command", "ack"), &problem));
    story("wait 0.1");
}

static void kill_and_read(void)
{
    rig_kill(&rig);
    rig_read_boot_file(&rig, boot_file);
}

/* Latches */

TEST(a_latch_that_the_card_has_not_taken_holds_until_it_is_acknowledged)
{
    const char *const cards[] = {"card fails", "wait 1\ncard fails", "wait 1\ncard takes 60"};
    const char *const ends[] = {"bmsd crashes", "bmsd restarts"};

    for (size_t run = 0; run < LENGTH_OF(cards) * LENGTH_OF(ends); run++) {
        const char *end = ends[run % LENGTH_OF(ends)];

        story_start("");
        story(cards[run / LENGTH_OF(ends)]);
        story(LATCH);
        for (int restart = 0; restart < 2; restart++) {
            story(end);
            story("wait 20");
            assert_true(story_has_fault("critical_current"));
            assert_int_equal(story_closed(), 0);
        }

        acknowledge();
        story(end);
        assert_true(story("until connected") < 25);
    }
}

TEST(an_acknowledgement_that_the_card_has_not_taken_stands)
{
    story_start("");
    story(LATCH "card fails");
    acknowledge();
    story("bmsd crashes");
    assert_true(story("until connected") < 25);
}

TEST(a_latch_that_only_the_card_has_taken_holds)
{
    story_start("");
    story("until connected");
    rig_read_boot_file(&rig, boot_file);
    story(LATCH);
    rig_kill(&rig);
    rig_start_from(&rig, boot_file);
    story("wait 20");
    assert_true(story_has_fault("critical_current"));
}

TEST(removing_the_state_directory_is_a_fresh_start)
{
    story_start("");
    story(LATCH "bmsd stops");
    rig.card.state[0] = '\0';
    assert_true(story("bmsd starts\nuntil connected") < 10);
    assert_int_equal(rig.controller.core.housekeeping.restarts, 0);
}

/* Waits */

TEST(a_resistor_that_was_on_at_the_death_cools_from_the_restart)
{
    story_start("precharge.cool_s=30");
    while (!(story_closed() & BIT(CONTACTOR_PRECHARGE)))
        rig_advance(&rig, FAR_AHEAD_MS);

    assert_near(story("bmsd crashes\nuntil connected"), 3 + 30 + 4, 0.5);
}

TEST(a_hold_off_ends_when_it_would_have_however_often_bmsd_crashes)
{
    story_start("");
    story(HOLD_OFF);

    double calm_s = story("until connected");
    double crashed_s = 0;

    story_start("");
    story(HOLD_OFF);
    for (int crash = 0; crash < 20; crash++)
        crashed_s += story("bmsd crashes\nwait 20");
    assert_near(crashed_s + story("until connected"), calm_s, 1);
}

TEST(the_pause_after_a_forced_connection_outlives_a_crash_within_it)
{
    story_start("");
    story("until connected\ncell 1 7 reads 3.8\nuntil open\nwait 15");
    assert_null(core_force_connect(&rig.controller.core));
    story("until connected\nbmsd crashes\nwait 20");
    assert_holds(core_force_connect(&rig.controller.core), "less than a minute ago");
}

/* No dead end */

TEST(a_restored_fault_clears_by_itself_once_its_cause_has_gone)
{
    const char *const causes[][2] = {
        {"cell 1 7 reads 3.8", "cell 1 7 reads true"},
        {"unit 1 error 16", "unit 1 error 0"},
        {"unit 1 silent", "unit 1 works"},
        {"unit 1 sensors 2", "unit 1 sensors 3"},
        {"unit 1 frozen\nwait 2\ndemand -60", "unit 1 works\ndemand 0"},
    };

    for (size_t index = 0; index < LENGTH_OF(causes); index++) {
        story_start("");
        story("until connected");
        story(causes[index][0]);
        story("until open\nwait 1\nbmsd crashes\nwait 4");
        for (int tenth = 0; tenth < 400; tenth++) {
            story("wait 0.1");
            assert_int_equal(story_closed(), 0);
        }

        story("bmsd stops");
        story(causes[index][1]);
        assert_true(story("bmsd starts\nuntil connected") < 10);
    }
}

TEST(a_sensor_that_was_removed_on_purpose_takes_a_restart_and_an_acknowledgement)
{
    story_start("");
    story("until connected\nunit 1 sensors 2\nuntil open");
    acknowledge();
    story("wait 20");
    assert_true(story_has_fault("temperature_sensor"));
    story("bmsd restarts\nwait 20");
    assert_true(story_has_fault("temperature_sensor"));
    acknowledge();
    assert_true(story("until connected") < 10);
}

TEST(so_does_a_module_that_has_burnt)
{
    story_start(RACK);
    story("wait 10\nunit 2 burns\nwait 5\nunit 2 silent\nwait 10\nbmsd crashes\nwait 30");
    assert_true(story_has_fault("unit_fire"));
    assert_near(rig.world.inverter.heard.discharge_a, 0, 0);

    acknowledge();
    story("wait 5");
    assert_true(rig.world.inverter.heard.discharge_a > 0 && rig.world.inverter.heard.charge_a > 0);
}

TEST(a_large_board_and_gen1_s_account_are_remembered)
{
    story_start(RACK);
    story("unit 1 offers 300\nwait 10\nunit 1 offers 10\nwait 5");
    rig.controller.core.account =
        (struct gen1_account){rig.controller.now_ms, 12, .is_valid = true};
    story("wait 1\nbmsd crashes\nwait 10");
    assert_true(rig.controller.units.poller.modules.modules[0].module.has_large_board);
    assert_near(rig.controller.core.account.used_ah, 12, 0.1);
}

/* Every later release must read this sample, which is of a rig at 41 s after its boot. */
TEST(format_1_is_read)
{
    struct problem problem;
    size_t length = 0;

    assert_true(file_read(STORED "/boot-1", boot_file, sizeof boot_file, &length, &problem));
    story_start("units.count=2 battery.topology=parallel");
    story("wait 45");
    rig_kill(&rig);
    rig.card.state[0] = '\0';
    rig_start_from(&rig, boot_file);

    const struct core *core = &rig.controller.core;

    assert_true(story_has_fault("critical_current") && story_has_fault("too_cold_to_charge"));
    assert_true(core->limits.is_derated && core->pack.units[1].sensors_seen == 3);
    assert_in_range(core->interlock.opened_ms, 30000, 41000);
}

/* Files that do not apply */

TEST(a_file_from_another_boot_is_passed_over_in_silence)
{
    story_start("");
    story(HOLD_OFF);
    kill_and_read();
    rig_lose_power(&rig);
    rig.starts_ms = FAR_AHEAD_MS;
    story("wait 100");
    rig_start_from(&rig, boot_file);
    assert_true(story("until connected") < 10);
    assert_false(has_logged("boot file"));
}

TEST(a_damaged_file_or_a_later_format_is_reported_and_the_card_counts)
{
    const char *const changes[][3] = {
        {"bmsd-boot 1", "bmsd-boot 7", "format 7"},
        {"bmsd-boot 1", "bmsd-boat 1", "not a boot file"},
        {"active 1", "active 0", "checksum"},
        {"cycles 0", "cycles 1", "checksum"},
    };

    for (size_t index = 0; index < LENGTH_OF(changes); index++) {
        story_start("");
        story(HOLD_OFF);
        kill_and_read();
        memcpy(strstr(boot_file, changes[index][0]), changes[index][1], strlen(changes[index][1]));
        rig_start_from(&rig, boot_file);
        assert_true(story("until connected") < 10);
        assert_true(has_logged(changes[index][2]));
    }
}

TEST(with_other_units_or_another_machine_only_the_latches_and_the_pauses_remain)
{
    const char *const others[] = {"units.count=1", "units.count=2 machine=prohelion-48v"};

    for (size_t index = 0; index < LENGTH_OF(others); index++) {
        story_start("units.count=2 units.cells=16 inverter.protocol=none");
        story("card fails\nuntil connected\ntemperature -5\nwait 5\n" LATCH);

        int64_t opened_ms = rig.controller.core.interlock.opened_ms;
        char changes[MESSAGE_SIZE];

        text_format(changes, sizeof changes, "inverter.protocol=none %s", others[index]);
        rig_kill(&rig);
        rig.file = make_settings(changes);
        rig_start(&rig);
        assert_true(story_has_fault("critical_current"));
        assert_false(story_has_fault("too_cold_to_charge"));
        assert_int_equal(rig.controller.core.interlock.opened_ms, opened_ms);
        assert_true(has_logged("the machine or the units have changed"));
    }
}

/* Its cost */

static int writes;

static void count_write(struct rig *watched, const struct effect *effect)
{
    writes += effect->kind == EFFECT_SAVE_BOOT_FILE ? 1 : 0;
}

TEST(through_a_charge_to_float_it_is_written_about_every_five_seconds)
{
    story_start("");
    story("soc 97\nuntil connected\ndemand 80");
    rig.watch = count_write;
    story("wait 10000");
    assert_int_equal(rig.controller.core.charging.phase, CHARGE_FLOAT);
    assert_in_range(writes, 1800, 2200);
}

TEST(it_has_room_for_every_fault_and_eleven_dropped_strings)
{
    static struct boot_record record;
    struct core *core = &rig.controller.core;
    const struct fault_state worst = {true, true, true, .raised_ms = LONG_AGO_MS,
                                      .evidence = {12, 16, -1.0 / 3, -1.0 / 3, -1.0 / 3, true}};

    story_start("units.count=12 battery.topology=parallel units.control=true "
                "strings.drop_faulty=true");
    story("until connected");
    core->strings.dropped = pack_expected_units(&core->settings) & ~BIT(1);
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        core->faults.states[id] = worst;
        for (int index = 1; index < MAX_UNITS && id <= FAULT_CELL_COUNT; index++)
            core->strings.states[index].faults.states[id] = worst;
    }

    boot_record_take(&record, &rig.controller);
    assert_holds(record.restraints, "core.strings.12.faults.cell_count.release");
}
