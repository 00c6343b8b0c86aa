/* What goes wrong for owners, in virtual time. docs/testing.md has the whole list. */
#include "../support/story.h"

#define CONTACTS                                                                                   \
    "outputs.negative_feedback=1 outputs.precharge_feedback=2 outputs.positive_feedback=3 "

TEST(a_unit_that_falls_silent_while_charging_stops_the_inverter_in_time)
{
    const struct heard_limits *heard = &rig.world.inverter.heard;

    story_start("units.count=2 units.cells=8");
    story("until connected\n"
          "demand 20\n"
          "wait 10\n"
          "unit 2 silent\n"
          "wait 2.5");
    assert_near(heard->charge_a, 100, 0);

    /* The time-out of 3 s, and at most a second to the next frame of limits. */
    story("wait 1.5");
    assert_near(heard->charge_a, 0, 0);
    assert_near(heard->discharge_a, 0, 0);
    assert_near(heard->charge_v, 16 * 3.55, 0.05);
}

static void play_ten_minutes_without_the_inverter(void)
{
    story("until connected\n"
          "inverter dead\n"
          "wait 600");
    assert_int_equal(story_faults_raised(), 0);

    /* The delay, a measurement and a scan. No current flows, so there is nothing to wait for. */
    assert_true(story("cell 1 7 reads 3.8\n"
                      "until open") <= 2.5 + 1 + 0.25);
    story("inverter obeys\n"
          "wait 1");
    assert_near(rig.world.inverter.heard.charge_a, 0, 0);

    story("cell 1 7 reads true\n"
          "until connected\n"
          "demand -50\n"
          "wait 30");
    assert_near(rig.world.plant.current_a, -50, 0.1);
}

TEST(ten_minutes_without_the_inverter_change_no_timing_and_its_limits_return)
{
    story_start("");
    play_ten_minutes_without_the_inverter();
}

TEST(ten_minutes_without_an_inverter_that_only_listens_go_the_same_way)
{
    story_start("");
    rig.world.inverter.keep_alive_ms = FAR_AHEAD_MS;
    play_ten_minutes_without_the_inverter();
    assert_int_equal(rig.world.inverter.keep_alives, 0);
}

/* Restarts */

static void restart_and_await_limits(void)
{
    rig_kill(&rig);
    story("wait 2");
    assert_int_equal(story_closed(), 0);

    int64_t revived_ms = rig.world.now_ms;

    rig_start(&rig);
    while (rig.world.inverter.heard_ms < revived_ms) {
        assert_true(rig.world.now_ms - revived_ms < 3000);
        rig_advance(&rig, FAR_AHEAD_MS);
    }
}

static const struct {
    const char *before;
    bool may_charge;
    bool may_discharge;
} restarts[] = {
    {"until connected\ndemand -100\nwait 30", true, true},
    {"soc 99.5\nuntil connected\ndemand 100\nwait 600", true, true},
    {"until connected\ntemperature -5\nwait 10", false, true},
    {"soc 3.5\nuntil connected\ndemand -100\nwait 900", true, false},
};

static void stop_in_order(void)
{
    rig_stop(&rig);
    assert_true(story("until open") <= 2);
    assert_near(rig.world.inverter.heard.charge_a, 0, 0);
    assert_near(rig.world.inverter.heard.discharge_a, 0, 0);
    assert_true(rig.world.plant.worst_breaking_a < 5);
}

TEST(a_restart_or_kill_at_100_a_full_or_empty_speaks_at_once_and_connects_as_it_was)
{
    for (size_t run = 0; run < 2 * LENGTH_OF(restarts); run++) {
        const struct heard_limits *heard = &rig.world.inverter.heard;
        size_t index = run / 2;
        bool is_planned = run % 2 == 0;

        story_start("soc.method=rec");
        story(restarts[index].before);
        if (is_planned)
            stop_in_order();

        double soc_before = soc_percent(&rig.controller.core.soc);

        restart_and_await_limits();
        story("demand 0");
        assert_in_range(lround(heard->charge_v), 48, 57);
        assert_near(heard->discharge_v, 16 * 2.95, 0.05);
        assert_near(soc_percent(&rig.controller.core.soc), soc_before, 0.1);

        assert_true(story("until connected") < 10);
        story("wait 5");
        assert_int_equal(heard->charge_a > 0, restarts[index].may_charge);
        assert_int_equal(heard->discharge_a > 0, restarts[index].may_discharge);
    }
}

TEST(a_planned_stop_at_100_a_asks_for_zero_and_waits_but_not_for_ever)
{
    for (int ignores = 0; ignores <= 1; ignores++) {
        story_start("");
        story(ignores ? "inverter ignores" : "inverter obeys");
        story("until connected\n"
              "demand -100\n"
              "wait 30");

        rig_stop(&rig);
        assert_near(story("until open"), ignores ? 2.1 : 1, ignores ? 0.1 : 0.5);
        assert_near(rig.world.inverter.heard.discharge_a, 0, 0);
        assert_near(rig.world.plant.worst_breaking_a, ignores ? 100 : 0, 0.1);
    }
}

/* Faults while closing */

static const struct {
    const char *cause;
    const char *fault;
} troubles[] = {
    {"cell 1 7 reads 3.8", "cell_over_voltage"},
    {"cell 1 7 reads 3.95", "cell_over_voltage"},
    {"cell 1 7 reads 2.7", "cell_under_voltage"},
    {"cell 1 7 reads 2.0", "under_voltage_lock"},
    {"cell 1 7 reads nan", "cell_measurement"},
    {"sensor 1 2 reads 60", "cell_over_temperature"},
    {"sensor 1 2 reads -127", "temperature_sensor"},
    {"current reads nan", "current_sensor"},
    {"current reads -2000", "critical_current"},
    {"unit 1 silent", "unit_silent"},
    {"unit 1 cells 15", "cell_count"},
    {"unit 1 error 16", "unit_internal"},
    {"contactor precharge welded", "contactor_welded"},
    {"short on", "critical_current"},
};

/* Returns how often the negative contactor's coil was switched on. */
static int count_tries(int seconds)
{
    const struct plant_contactor *negative = &rig.world.plant.contactors[CONTACTOR_NEGATIVE];
    int64_t end_ms = rig.world.now_ms + 1000 * (int64_t)seconds;
    int tries = 0;

    while (rig.world.now_ms < end_ms) {
        bool was_on = negative->coil;

        rig_advance(&rig, end_ms);
        tries += negative->coil && !was_on ? 1 : 0;
    }
    return tries;
}

static const char *const steps[] = {"scanning", "precharging", "connecting", "connected"};

static void cause_in(const char *step, const char *cause)
{
    story_start(CONTACTS);
    story("wait 1");
    while (strcmp(machine_state(&rig.controller.core.machine)->name, step) != 0)
        rig_advance(&rig, FAR_AHEAD_MS);
    story(cause);
}

TEST(a_contactor_that_sticks_at_any_step_of_closing_is_named_and_tried_rarely)
{
    const char *const causes[] = {"contactor positive stuck", "contactor negative stuck"};

    for (size_t index = 0; index < LENGTH_OF(causes) * LENGTH_OF(steps); index++) {
        cause_in(steps[index % LENGTH_OF(steps)], causes[index / LENGTH_OF(steps)]);
        assert_in_range(count_tries(100), 3, 4);
        assert_int_equal(story_times_raised("contactor_not_closed"), 4);
        assert_int_equal(rig.world.outputs & ALL_CONTACTORS, 0);
    }
}

TEST(each_fault_at_each_step_of_closing_ends_open_with_its_cause_and_few_tries)
{
    for (size_t index = 0; index < LENGTH_OF(troubles) * LENGTH_OF(steps); index++) {
        const char *step = steps[index % LENGTH_OF(steps)];
        size_t trouble = index / LENGTH_OF(steps);

        cause_in(step, troubles[trouble].cause);
        assert_in_range(count_tries(60), 0, 3);
        if (!story_has_fault(troubles[trouble].fault))
            fail_msg("%s while %s", troubles[trouble].cause, step);
        assert_true(story_times_raised(troubles[trouble].fault) > 0); /* as an event, for the log */
        assert_int_equal(count_tries(20), 0);
        assert_int_equal(rig.world.outputs & ALL_CONTACTORS, 0);
    }
}

TEST(a_short_circuit_latches_even_where_its_sag_is_read_before_its_current)
{
    const char *const batteries[] = {
        "units.cells=16", "units.count=4 units.cells=4",
        "units.count=2 battery.topology=parallel battery.capacity_ah=100"};

    for (size_t index = 0; index < LENGTH_OF(batteries); index++) {
        story_start(batteries[index]);
        story("until connected");
        while (rig.controller.units.poller.rec.address != 0 ||
               rec_poller_wake_ms(&rig.controller.units.poller.rec) < rig.world.now_ms + 50)
            rig_advance(&rig, FAR_AHEAD_MS);

        /* The last unit measures in the short, and its cells are asked for next. */
        int last = rig.controller.units.poller.rec.unit_count - 1;

        rig.world.units.units[last].measured_ms = LONG_AGO_MS;
        rig.controller.units.poller.rec.units[last].due_ms[REC_CELL] = LONG_AGO_MS;
        story("short on\n"
              "until open");
        assert_true(story_has_fault("critical_current"));
    }
}

/* The clock */

enum {
    HOUR_MS = 3600 * 1000
};

struct course {
    double connected_s;
    double tripped_s;
    double charge_a;
    struct charge_count count;
    char states[MESSAGE_SIZE];
};

/* A precharge from 5 to 9 s, an absorption, and a trip that is in its delay at 131 s. */
static struct course play_a_charge_from(int64_t now_ms)
{
    struct course course;

    story_start_at("", now_ms);
    course.connected_s = story("soc 99.5\n"
                               "until connected");
    story("demand 50");
    rig_run(&rig, now_ms + 129000);
    assert_int_equal(rig.controller.core.charging.phase, CHARGE_ABSORPTION);
    course.charge_a = rig.world.inverter.heard.charge_a;

    course.tripped_s = story("sensor 1 1 reads 60\n"
                             "until open");
    course.count = rig.controller.core.soc.count;
    text_format(course.states, sizeof course.states, "%s", rig.trail);
    return course;
}

TEST(a_precharge_an_absorption_and_a_trip_go_the_same_way_across_32_bits_of_time)
{
    const int64_t wraps_ms[] = {INT64_C(1) << 31, INT64_C(1) << 32, (INT64_C(1) << 31) * 1000};
    const int64_t into_ms[] = {7000, 60000, 131000};

    for (size_t run = 0; run < LENGTH_OF(wraps_ms) * LENGTH_OF(into_ms); run++) {
        int64_t start_ms = wraps_ms[run / LENGTH_OF(into_ms)] - into_ms[run % LENGTH_OF(into_ms)];
        struct course course = play_a_charge_from(start_ms);

        /* In the second hour after a boot, and as far into it. */
        struct course usual = play_a_charge_from(HOUR_MS + start_ms % HOUR_MS);

        assert_near(course.connected_s, usual.connected_s, 0);
        assert_near(course.tripped_s, usual.tripped_s, 0);
        assert_near(course.charge_a, usual.charge_a, 0);
        assert_near(course.count.soc[0], usual.count.soc[0], 1e-9);
        assert_near(course.count.charged_wh, usual.count.charged_wh, 1e-6);
        assert_string_equal(course.states, usual.states);
    }
}
