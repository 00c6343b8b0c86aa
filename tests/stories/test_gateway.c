/* What happens to bmsd and its gateway: stops, deaths, commands, a slow card and a full queue. */
#include "../support/story.h"
#include "bmsd/io/json_fields.h"
#include "bmsd/sim/scenario.h"

#define RUNNING "until connected\ndemand -100\nwait 10\n"
#define SHORT "until connected\nshort on\nuntil open\nshort off\n"

static const struct heard_limits *const heard = &rig.world.inverter.heard;

/* Whether `bmsctl events` has a message that holds these words. */
static bool has_event(const char *words)
{
    struct problem problem;
    json_t *result = rig_ask(&rig, json_pack("{s:s}", "command", "events"), &problem);
    const json_t *events = json_object_get(result, "events");
    bool is_found = false;

    for (size_t index = 0; index < json_array_size(events); index++)
        is_found |= strstr(field_text(json_array_get(events, index), "message"), words) != NULL;
    json_decref(result);
    return is_found;
}

/* Stops and deaths */

TEST(a_restart_opens_without_current_and_connects_again)
{
    story_start("");
    story(RUNNING "bmsd restarts");
    assert_int_equal(story_closed(), 0);
    assert_true(rig.world.plant.worst_breaking_a < 5);

    assert_true(story("until connected") < 15);
    assert_true(has_event("bmsd was asked to stop"));
}

TEST(a_stopped_bmsd_stays_stopped_until_it_is_started)
{
    story_start("");
    story(RUNNING "bmsd stops\nwait 600");
    assert_int_equal(story_closed(), 0);
    assert_true(story("bmsd starts\nuntil connected") < 15);
}

TEST(a_crash_opens_at_once_and_systemd_brings_bmsd_back)
{
    const char *const drivers[] = {"", "outputs.driver=canopen"};

    for (size_t index = 0; index < LENGTH_OF(drivers); index++) {
        story_start(drivers[index]);
        story(RUNNING);
        assert_true(story("bmsd crashes\nuntil open") < 1.5);
        assert_near(rig.world.plant.worst_breaking_a, 100, 1);
        assert_true(story("until connected") < 20);
    }
}

TEST(after_a_power_cut_the_boot_clock_starts_again_and_the_battery_comes_back)
{
    story_start_at("", 1000000000);
    story(RUNNING "gateway loses power\nuntil open");
    assert_in_range(story("until connected"), 30, 45);
    assert_in_range(rig.controller.now_ms, 30000, 45000);
}

/* The card */

TEST(a_latch_outlasts_a_power_cut_only_once_the_card_has_taken_it)
{
    story_start("");
    story(SHORT "wait 1\ngateway loses power\nwait 60");
    assert_true(story_has_fault("critical_current"));
    assert_false(story_is_connected());

    story_start("");
    story("wait 1\ncard takes 8\n" SHORT "wait 1\ngateway loses power\nwait 60");
    assert_false(story_has_fault("critical_current"));
}

TEST(a_card_that_fails_warns_but_opens_nothing_and_is_tried_again)
{
    story_start("");
    story(RUNNING "card fails\nbmsctl set inverter.max_charge_a 40\nwait 10");
    assert_true(story_has_fault("state_not_saved"));
    story("wait 600");
    assert_int_equal(story_times_raised("state_not_saved"), 1);
    assert_true(story_has_fault("state_not_saved") && story_is_connected());

    story("card works\nwait 10");
    assert_false(story_has_fault("state_not_saved"));

    story("gateway loses power\nuntil open\nuntil connected\nwait 20");
    assert_near(heard->charge_a, 40, 0);
}

TEST(a_card_that_hangs_does_not_hold_up_a_stop)
{
    story_start("");
    assert_true(story(RUNNING "card takes 1000\nbmsd stops") < 10 + 10 + 2 + 3 + 0.2);
    assert_true(rig.is_dead);
}

/* CAN */

TEST(a_full_queue_is_reported_and_the_limits_come_back_with_it)
{
    story_start("");
    story(RUNNING "can queue full\nwait 20");
    assert_true(has_event("can0: frames do not get out"));
    assert_near(rig.world.plant.current_a, 0, 0.1);
    assert_true(story_is_connected());

    story("can queue empties\nwait 5");
    assert_true(has_event("can0: frames get out again"));
    assert_near(rig.world.plant.current_a, -100, 0.1);
}

TEST(an_opening_waits_for_zero_limits_that_a_full_queue_has_refused)
{
    story_start("");
    story("until connected\nwait 10\ncan queue full");
    rig_stop(&rig);
    assert_near(story("until open"), 2, 0.15);

    story_start("");
    story("until connected\nwait 10");
    rig_stop(&rig);
    assert_true(story("until open") < 0.5);
}

/* Without object 0x1029 a module stays operational when its outputs lapse, and obeys any order. */
TEST(an_old_order_to_close_never_reaches_a_relay_module_that_has_let_go)
{
    const struct plant_contactor *positive = &rig.world.plant.contactors[CONTACTOR_POSITIVE];
    char outage[NAME_SIZE];

    for (int outage_ms = 650; outage_ms < 7000; outage_ms += 383) {
        story_start("outputs.driver=canopen");
        story(RUNNING);
        for (struct module_object *object = rig.world.module.objects; object->index != 0; object++)
            object->value = object->index == OBJECT_ERROR_BEHAVIOUR ? 1 : object->value;

        text_format(outage, sizeof outage, "can cables out\nwait %g", outage_ms / 1000.0);
        story(outage);
        assert_false(positive->coil);

        story("can cables in");
        while (!rig.world.plant.contactors[CONTACTOR_PRECHARGE].closed) {
            assert_false(positive->coil);
            rig_advance(&rig, FAR_AHEAD_MS);
        }
    }
}

TEST(a_short_outage_of_the_relay_modules_bus_opens_nothing)
{
    story_start("outputs.driver=canopen");
    assert_story_leads(RUNNING, "standby precharging connecting connected");
    assert_story_leads("can cables out\nwait 0.35\ncan cables in\nwait 5", "");
    assert_true(story_is_connected());
}

/* Commands */

TEST(bmsctl_clears_a_latch_and_changes_a_setting)
{
    story_start("");
    story(SHORT "wait 60");
    assert_false(story_is_connected());

    assert_true(story("bmsctl ack\nuntil connected") < 15);
    story("bmsctl set inverter.max_discharge_a 70\nwait 10");
    assert_near(heard->discharge_a, 70, 0);
    assert_true(has_event("inverter.max_discharge_a was set to 70 through the socket"));
}

TEST(a_reload_applies_the_file_unless_it_would_need_a_restart)
{
    story_start("");
    story(RUNNING);
    rig.file = make_settings("inverter.max_charge_a=30");
    story("bmsctl reload\nwait 1");
    assert_near(heard->charge_a, 30, 0);

    rig.file = make_settings("inverter.max_charge_a=20 units.cells=15");
    assert_story_leads("bmsd reloads\nwait 1", "");
    assert_true(has_event("units.cells cannot change from 16 to 15"));
    assert_near(heard->charge_a, 30, 0);
}

TEST(a_scenario_for_a_real_bmsd_cannot_crash_it)
{
    struct scenario scenario = {0};
    struct problem problem;

    assert_false(scenario_add(&scenario, "bmsd crashes", &problem));
    assert_holds(problem.text, "bmsd-sim simulate");
}

/* Sleep */

TEST(a_quiet_rack_wakes_for_its_frames_and_its_requests_and_little_else)
{
    story_start("units.protocol=pace battery.capacity_ah=100 outputs.driver=none");
    story("wait 30");
    rig.wake_ups = 0;
    story("wait 100");

    /* Victron's frames are 150 ms apart. The old tick of 50 ms alone would make 2000. */
    assert_in_range(rig.wake_ups, 100 / 0.15, 1100);
}
