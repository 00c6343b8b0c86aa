/* A measured precharge under each machine, judged by the plant. Its load has a tau of 0.25 s. */
#include "../support/story.h"

#define IVT "sensor.type=ivt-s sensor.interface=can1 "
#define ADC "sensor.type=iio sensor.load_path=adc sensor.scale_v=0.02 "

static const char *const machines[] = {
    "machine=rec ",
    "machine=prohelion-48v outputs.charge=5 outputs.discharge=6 ",
    "machine=prohelion-gen1 ",
    "machine=prohelion-gen2 ",
};

static void start(const char *machine, const char *sensor, const char *lines)
{
    char changes[MESSAGE_SIZE];

    text_format(changes, sizeof changes, "%s precharge.timeout_s=3 %s", machine, sensor);
    story_start(changes);
    story(lines);
    core_set_goal(&rig.controller.core, GOAL_CONNECT);
}

/* Returns for how long the resistor was in. */
static double run_one_try(void)
{
    int64_t resistor_ms = 0;

    while (story_faults_raised() == 0 && !interlock_is_connected(&rig.controller.core.interlock)) {
        assert_true(rig.world.now_ms < 30000);
        rig_run(&rig, rig.world.now_ms + 10);
        resistor_ms += (story_closed() & BIT(CONTACTOR_PRECHARGE)) ? 10 : 0;
    }
    story("wait 0.1");
    return (double)resistor_ms / 1000;
}

TEST(it_closes_once_the_load_is_charged_and_no_later)
{
    const char *sensors[] = {IVT, IVT "sensor.byte_order=little sensor.battery_input=3", ADC};

    for (size_t index = 0; index < LENGTH_OF(machines) * LENGTH_OF(sensors); index++) {
        start(machines[index / 3], sensors[index % 3], "wait 0");

        /* ln(53 V / 1 V) x 0.25 s, the samples, and the overlap. */
        assert_true(run_one_try() < 1.6);
        assert_int_equal(story_faults_raised(), 0);
        assert_true(rig.world.plant.worst_closing_v <
                    rig.controller.core.settings.precharge.max_difference_v);
    }
}

TEST(each_failure_is_named_and_no_pole_closes)
{
    static const struct {
        const char *sensor;
        const char *cause;
        const char *fault;
        double within_s;
        int shorts;
    } failures[] = {
        {IVT, "short on", "load_shorted", 0.6, 1},
        {IVT, "load absent", "load_open", 0.3, 0},
        {IVT, "contactor precharge stuck", "precharge_no_current", 0, 0},
        {IVT, "contactor negative stuck", "load_open", 0.3, 0},
        {IVT "sensor.reference=load", "contactor negative stuck", "precharge_no_current", 1.1, 0},
        {IVT, "load leaks 10", "current_not_falling", 3.1, 0},
        {IVT, "load leaks 200", "precharge_too_slow", 3.1, 0},
        {IVT, "load held 58", "load_too_high", 3.1, 0},
        {IVT, "load held 30", "load_not_rising", 0.6, 0},
        {IVT "precharge.max_current_a=1.5", "wait 0", "precharge_over_current", 0.1, 1},
        {ADC, "short on", "load_not_rising", 1.1, 1},
        {ADC, "load absent", "load_open", 0.3, 0},
        {ADC, "load leaks 10", "precharge_too_slow", 3.1, 0},
    };

    for (size_t machine = 0; machine < LENGTH_OF(machines); machine++) {
        for (size_t index = 0; index < LENGTH_OF(failures); index++) {
            start(machines[machine], failures[index].sensor, failures[index].cause);

            assert_true(run_one_try() <= failures[index].within_s);
            if (!story_has_fault(failures[index].fault))
                fail_msg("%s, %s: not %s", machines[machine], failures[index].cause,
                         failures[index].fault);
            assert_int_equal(rig.controller.core.interlock.commanded, 0);
            assert_int_equal(rig.controller.core.interlock.failed_precharges,
                             failures[index].shorts);
            assert_near(rig.world.plant.worst_closing_v, 0, 0);
        }
    }
}

TEST(three_failures_latch_and_two_do_not)
{
    story_start(IVT);
    story("short on\nwait 120");
    assert_int_equal(story_times_raised("load_shorted"), 3);
    assert_true(story_has_fault("precharge_failed"));

    story_start(IVT);
    story("short on\nwait 20\nshort off\nuntil connected");
    assert_int_equal(story_times_raised("load_shorted"), 2);
}

TEST(a_loss_of_power_grants_no_more_tries_into_a_short)
{
    story_start(IVT);
    story("short on");
    for (int round = 0; round < 6; round++)
        story("wait 10\ngateway loses power\nwait 30");
    assert_int_equal(story_times_raised("load_shorted"), 3);

    story("short off\nwait 60");
    assert_true(story_has_fault("precharge_failed"));
    core_acknowledge(&rig.controller.core);
    story("until connected");
}

TEST(a_load_that_is_live_already_or_may_be_absent_connects)
{
    start("", IVT, "load held 52.8");
    run_one_try();
    assert_true(story_is_connected());

    start("", ADC "precharge.allow_open_load=true", "load absent");
    run_one_try();
    assert_true(story_is_connected());
}

TEST(a_weld_latches_whichever_ground_the_sensor_has_and_the_resistor_never_closes)
{
    const char *welds[] = {"contactor precharge welded", "contactor positive welded"};
    const char *sensors[] = {ADC "sensor.reference=battery", ADC "sensor.reference=load"};

    for (size_t index = 0; index < 4; index++) {
        start("", sensors[index / 2], welds[index % 2]);
        story("wait 60");
        assert_int_equal(story_times_raised("load_live"), 1);
        assert_true(story_has_fault("load_live"));
        assert_true(rig.controller.core.interlock.resistor_off_ms == LONG_AGO_MS);
        assert_int_equal(rig.controller.core.interlock.commanded, 0);
    }
}

TEST(capacitors_that_are_still_charged_are_no_weld)
{
    const char *sensors[] = {IVT "sensor.reference=battery", IVT "sensor.reference=load"};

    for (size_t index = 0; index < LENGTH_OF(sensors); index++) {
        start("outputs.remote_off=5", sensors[index], "until connected\nload held 52.8");
        story("remote off\nwait 60\nremote on\nwait 10");
        assert_true(story_is_connected());
        assert_int_equal(story_faults_raised(), 0);
    }
}

TEST(a_load_that_stays_live_after_opening_is_a_weld_only_where_the_owner_says_so)
{
    const char *lines = "until connected\ncontactor positive welded\ncontactor negative welded\n"
                        "remote off\nwait 9";

    story_start(ADC "sensor.reference=load outputs.remote_off=5 precharge.decay_s=10");
    story(lines);
    assert_false(story_has_fault("load_live"));
    story("wait 4");
    assert_true(story_has_fault("load_live"));

    story_start(ADC "sensor.reference=load outputs.remote_off=5");
    story(lines);
    story("wait 60");
    assert_int_equal(story_faults_raised(), 0);
}

TEST(a_positive_that_fails_to_close_shows_as_the_load_falls_away)
{
    start("", ADC, "contactor positive stuck");
    story("wait 14");
    assert_int_equal(story_times_raised("load_lost"), 1);
    assert_int_equal(rig.controller.core.interlock.failed_precharges, 0);
}

TEST(a_silent_or_stuck_sensor_blocks_closing_but_opens_nothing)
{
    const char *troubles[] = {"sensor silent", "sensor stuck"};

    for (size_t index = 0; index < LENGTH_OF(troubles); index++) {
        story_start(IVT);
        story("wait 1");
        story(troubles[index]);
        story("wait 20");
        assert_true(story_has_fault("sensor_silent"));
        assert_int_equal(story_closed(), 0);

        story("sensor works\nuntil connected");
        story(troubles[index]);
        story("wait 20");
        assert_true(story_has_fault("sensor_silent") && story_is_connected());
    }
}

/* The IVT-S's frames */

static double received(const char *changes, const char *frame, enum sensed quantity)
{
    const struct settings settings = make_settings(changes);
    const struct can_message message = can_from_text(frame);
    struct ivt_receiver receiver = {0};
    struct sensor sensor;

    sensor_init(&sensor);
    ivt_receive(&receiver, &settings, &message, &sensor, 0);
    return sensor_value(&sensor, &settings, quantity, 0);
}

TEST(the_data_sheets_examples_decode)
{
    assert_near(received(IVT, "522#0105000088B8", SENSED_LOAD_V), 35, 0);
    assert_near(received(IVT "sensor.byte_order=little", "522#0105B8880000", SENSED_LOAD_V), 35, 0);
    assert_near(received(IVT, "521#0003FFFFCFC7", SENSED_CURRENT_A), -12.345, 0);
    assert_near(received(IVT "sensor.invert_current=true", "521#0003FFFFCFC7", SENSED_CURRENT_A),
                12.345, 0);
    assert_near(received(IVT "sensor.load_input=3", "524#0355000088B8", SENSED_LOAD_V), 35, 0);
}

TEST(a_doubtful_frame_gives_no_value)
{
    const char *frames[] = {"522#0125000088B8",     "522#0185000088B8", "522#0105B8880000",
                            "522#0205000088B8",     "522#0105000088",   "523#0205000088B8",
                            "00000522#0105000088B8"};

    for (size_t index = 0; index < LENGTH_OF(frames); index++)
        assert_true(isnan(received(IVT, frames[index], SENSED_LOAD_V)));
}
