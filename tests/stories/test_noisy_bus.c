/* Replies that are damaged, lost or late, through the real poller and the simulated wire. */
#include "../support/story.h"

#define TWELVE "units.count=12 inverter.protocol=none"

/* Runs until a request has been given up, and returns for how long it was outstanding. */
static int64_t await_time_out(void)
{
    uint64_t timeouts = rig.controller.units.poller.rec.timeouts;
    uint64_t replies = rig.controller.units.poller.rec.replies;
    int64_t asked_ms = rig.world.now_ms;

    while (rig.controller.units.poller.rec.timeouts == timeouts) {
        if (rig.controller.units.poller.rec.address == 0 ||
            rig.controller.units.poller.rec.replies != replies)
            asked_ms = rig.world.now_ms;
        replies = rig.controller.units.poller.rec.replies;
        rig_run(&rig, rig.world.now_ms + 1);
    }
    return rig.world.now_ms - asked_ms;
}

TEST(a_damaged_reply_is_given_up_after_40_ms_of_quiet_and_a_lost_one_after_350)
{
    for (int echoes = 0; echoes <= 1; echoes++) {
        story_start("");
        story(echoes ? "adapter echo on" : "adapter echo off");
        story("until connected\n"
              "adapter corrupts 100");
        assert_in_range(await_time_out(), 40, 50);

        story("adapter corrupts 0\n"
              "wait 5\n"
              "adapter loses 100");
        assert_in_range(await_time_out(), 350, 360);
    }
}

TEST(twelve_units_stay_connected_through_5_percent_of_corruption)
{
    story_start(TWELVE);
    story("until connected\n"
          "adapter corrupts 5\n"
          "wait 900");
    assert_true(rig.controller.units.poller.rec.timeouts > 2000);
    assert_int_equal(story_faults_raised(), 0);
}

TEST(a_late_reply_does_not_cut_short_the_wait_for_slow_units)
{
    story_start("units.count=4 units.cells=4");
    for (int index = 0; index < 4; index++)
        rig.world.units.units[index].latency_ms = 100;
    story("until connected\n"
          "wait 5\n"
          "adapter delays 100");
    await_time_out();
    story("adapter delays 0\n"
          "wait 30");

    /* That request, the next, and one whose reply either of theirs may garble. */
    assert_in_range(rig.controller.units.poller.rec.timeouts, 2, 4);
    assert_int_equal(story_faults_raised(), 0);
}
