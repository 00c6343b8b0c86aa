/* The warning of a loose connection, through the whole controller. */
#include "../support/story.h"

static void switch_a_load(int times)
{
    for (int count = 0; count < times; count++)
        story("demand -80\nwait 5\ndemand 0\nwait 5");
}

static const struct fault_state *warning(void)
{
    return &rig.controller.core.faults.states[FAULT_CELL_RESISTANCE];
}

static void start_with_a_loose_cell(void)
{
    story_start("units.count=2");
    story("wait 15");
    switch_a_load(6);
    assert_int_equal(story_faults_raised(), 0);

    story("cell 2 5 resistance 2");
    switch_a_load(10);
    assert_true(warning()->active);
}

TEST(a_doubled_resistance_is_named_and_limits_nothing)
{
    char text[MESSAGE_SIZE];

    start_with_a_loose_cell();
    fault_report(FAULT_CELL_RESISTANCE, &warning()->evidence, text, sizeof text);

    assert_non_null(strstr(text, "cell 5 of unit 2 has "));
    assert_near(warning()->evidence.value, 2, 0.4);
    assert_int_equal(story_faults_raised(), 1);
    assert_true(story_is_connected());
    assert_int_equal(rig.controller.core.faults.effects.zero_limits |
                         rig.controller.core.faults.effects.all_alarms,
                     0);
}

TEST(the_warning_clears_when_the_bolt_has_been_tightened)
{
    start_with_a_loose_cell();
    story("cell 2 5 resistance 0.5");
    switch_a_load(10);
    assert_false(warning()->active);
}

TEST(a_long_cable_can_be_accepted_and_is_still_watched)
{
    start_with_a_loose_cell();
    cell_watch_accept(&rig.controller.core.watch);
    switch_a_load(5);
    assert_false(warning()->active);

    story("cell 2 5 resistance 2");
    switch_a_load(10);
    assert_true(warning()->active);
}

TEST(one_misread_cell_is_no_loose_connection)
{
    story_start("");
    story("wait 15");
    switch_a_load(3);
    story("cell 1 5 reads 3.12\ndemand -80\nwait 2\ncell 1 5 reads true\ndemand 0\nwait 60");
    assert_int_equal(story_times_raised("cell_resistance"), 0);
}
