/* What goes wrong for owners, in virtual time. docs/testing.md has the whole list. */
#include "story.h"

#define CONTACTS                                                                                   \
    "outputs.negative_feedback=1 outputs.precharge_feedback=2 outputs.positive_feedback=3 "

TEST(ten_minutes_without_the_inverter_change_no_timing_and_its_limits_return)
{
    story_start("");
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

/* Restarts */

static void restart_and_await_limits(void)
{
    rig_kill(&rig);
    story("wait 2");
    assert_int_equal(story_closed(), 0);

    int64_t revived_ms = rig.world.now_ms;

    rig_revive(&rig);
    while (rig.world.inverter.heard_ms < revived_ms) {
        assert_true(rig.world.now_ms - revived_ms < 3000);
        rig_advance(&rig, FAR_AHEAD_MS);
    }
}

TEST(a_restart_at_100_a_full_or_empty_speaks_at_once_and_connects_as_it_was)
{
    const struct {
        const char *before;
        bool may_charge;
        bool may_discharge;
    } cases[] = {
        {"until connected\ndemand -100\nwait 30", true, true},
        {"soc 99.5\nuntil connected\ndemand 100\nwait 600", true, true},
        {"until connected\ntemperature -5\nwait 10", false, true},
        {"soc 3.5\nuntil connected\ndemand -100\nwait 900", true, false},
    };

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        const struct heard_limits *heard = &rig.world.inverter.heard;

        story_start("soc.method=rec");
        story(cases[index].before);
        story("demand 0");

        double soc_before = soc_percent(&rig.core.soc);

        restart_and_await_limits();
        assert_in_range(lround(heard->charge_v), 48, 57);
        assert_near(heard->discharge_v, 16 * 2.95, 0.05);
        assert_near(soc_percent(&rig.core.soc), soc_before, 0.1);

        assert_true(story("until connected") < 10);
        story("wait 5");
        assert_int_equal(heard->charge_a > 0, cases[index].may_charge);
        assert_int_equal(heard->discharge_a > 0, cases[index].may_discharge);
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

        rig.stop_requested = true;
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
    {"contactor positive stuck", "precharge_failed"},
    {"contactor negative stuck", "precharge_failed"},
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

TEST(each_fault_at_each_step_of_closing_ends_open_with_its_cause_and_few_tries)
{
    const char *const steps[] = {"scanning", "precharging", "connecting", "connected"};

    for (size_t index = 0; index < LENGTH_OF(troubles) * LENGTH_OF(steps); index++) {
        const char *step = steps[index % LENGTH_OF(steps)];
        size_t trouble = index / LENGTH_OF(steps);

        story_start(CONTACTS);
        story("wait 1");
        while (strcmp(machine_state(&rig.core.machine)->name, step) != 0)
            rig_advance(&rig, FAR_AHEAD_MS);
        story(troubles[trouble].cause);

        assert_in_range(count_tries(60), 0, 3);
        if (!story_has_fault(troubles[trouble].fault))
            fail_msg("%s while %s", troubles[trouble].cause, step);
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
        while (rig.poller.address != 0 || rec_poller_wake_ms(&rig.poller) < rig.world.now_ms + 50)
            rig_advance(&rig, FAR_AHEAD_MS);

        /* The last unit measures in the short, and its cells are asked for next. */
        int last = rig.poller.unit_count - 1;

        rig.world.units.units[last].measured_ms = LONG_AGO_MS;
        rig.poller.units[last].due_ms[REC_CELL] = LONG_AGO_MS;
        story("short on\n"
              "until open");
        assert_true(story_has_fault("critical_current"));
    }
}

/* Telling why */

TEST(every_fault_says_what_is_wrong_where_what_clears_it_and_what_to_do)
{
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault *fault = &fault_table[id];
        const struct evidence evidence = {11, 3, 71, 72, 73, .is_reported = fault->judge == NULL};
        char text[MESSAGE_SIZE];

        fault_report(id, &evidence, text, sizeof text);
        assert_true(strlen(text) > 15 && strchr(text, '{') == NULL);
        if (fault->place == PLACE_CELL || fault->place == PLACE_SENSOR) {
            assert_holds(text, "unit 11");
            assert_holds(text, fault->place == PLACE_CELL && !evidence.is_reported ? "cell 3"
                                                                                   : "sensor 3");
        }
        if (fault->place == PLACE_CONTACTOR)
            assert_holds(text, "positive");

        fault_clears_when(id, &evidence, text, sizeof text);
        assert_true(strlen(text) > 5 && strchr(text, '{') == NULL);
        if (fault_latches(fault))
            assert_holds(text, "bmsctl ack");
        assert_non_null(fault->remedy);
    }
}

TEST(each_limiter_names_itself_and_its_figures)
{
    const struct {
        const char *changes;
        const char *lines;
        enum direction direction;
        const char *name;
        const char *words;
    } cases[] = {
        {"inverter.count=1", "wait 1", DIRECTION_CHARGE, "inverter_rating", "1 x 100 A"},
        {"battery.charge_rate_c=0.2", "wait 1", DIRECTION_CHARGE, "battery_rate",
         "0.2 C of 280 Ah"},
        {"battery.max_charge_a=30", "wait 1", DIRECTION_CHARGE, "battery_maximum", "own maximum"},
        {"", "temperature 52\nwait 3", DIRECTION_CHARGE, "temperature", "52.0 to 52.5 °C"},
        {"", "demand 50\ncell 1 7 reads 3.56\nwait 20", DIRECTION_CHARGE, "end_of_charge",
         "cell 7 of unit 1 is at 3.560 V"},
        {"", "demand -50\ncell 1 7 reads 2.97\nwait 20", DIRECTION_DISCHARGE, "nearly_empty",
         "cell 7 of unit 1 is at 2.970 V"},
        {"", "cell 1 7 reads 3.76\nwait 1", DIRECTION_CHARGE, "cell_over_voltage",
         "cell 7 of unit 1 is at 3.760 V; the limit is 3.750 V"},
        {"", "sensor 1 2 reads -3\nwait 3", DIRECTION_CHARGE, "too_cold_to_charge",
         "sensor 2 of unit 1 is at -3.0 °C; charging needs 0.0 °C"},
    };

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        enum direction direction = cases[index].direction;
        char text[MESSAGE_SIZE];

        story_start(cases[index].changes);
        story("until connected\n"
              "wait 5");
        story(cases[index].lines);

        struct limit_inputs inputs = core_limit_inputs(&rig.core);

        limit_explain(&rig.core.limits, direction, &inputs, text, sizeof text);
        assert_string_equal(limit_reason_name(&rig.core.limits.currents[direction]),
                            cases[index].name);
        assert_holds(text, cases[index].words);
    }
}
