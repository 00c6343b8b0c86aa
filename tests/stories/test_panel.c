/* The button, the remote switch, the LEDs, the tasks, and forced connections. */
#include "../support/bench.h"
#include "../support/story.h"

#define PANEL                                                                                      \
    "outputs.power_led=3 outputs.error_led=4 outputs.buzzer=5 outputs.unit_enable=6 "              \
    "outputs.warning=7 outputs.relay1=8 outputs.opto1=9 outputs.button=10 outputs.remote_off=11 "

static const char *const drivers[] = {
    PANEL, "outputs.driver=canopen outputs.switches_active_low=true " PANEL};

#define FOR_EACH_DRIVER() for (size_t driver = 0; driver < LENGTH_OF(drivers); driver++)

static bool is_on(enum output output)
{
    return (rig.world.outputs & BIT(output)) != 0;
}

static int count_flashes(enum output output, int duration_ms)
{
    int flashes = 0;

    for (int elapsed_ms = 0; elapsed_ms < duration_ms; elapsed_ms += 50) {
        bool was_on = is_on(output);

        story("wait 0.05");
        flashes += is_on(output) && !was_on ? 1 : 0;
    }
    return flashes;
}

static void press(const char *wait)
{
    story("button pressed");
    story(wait);
    story("button released\n"
          "wait 0.3");
}

/* A code of n blinks repeats every n x 0.5 + 1 s. */
TEST(the_power_led_blinks_once_when_low_twice_when_normal_and_three_times_when_balancing)
{
    story_start(PANEL "soc.initial_percent=5");
    story("until connected");
    assert_int_equal(count_flashes(OUTPUT_POWER_LED, 4 * 1500), 4 * 1);

    story_start(PANEL "units.control=true");
    story("until connected");
    assert_int_equal(count_flashes(OUTPUT_POWER_LED, 4 * 2000), 4 * 2);

    story("cell 1 1 reads 3.56\n"
          "wait 3");
    assert_int_equal(count_flashes(OUTPUT_POWER_LED, 4 * 2500), 4 * 3);
}

TEST(a_short_press_silences_the_buzzer_until_another_error_comes)
{
    FOR_EACH_DRIVER() {
        story_start(drivers[driver]);
        story("until connected\n"
              "temperature -5\n"
              "wait 5");
        assert_int_equal(count_flashes(OUTPUT_BUZZER, 4500), 7);

        press("wait 0.3");
        assert_int_equal(count_flashes(OUTPUT_BUZZER, 4500), 0);
        assert_int_equal(count_flashes(OUTPUT_ERROR_LED, 4500), 7);

        story("sensor 1 1 reads 60\n"
              "wait 5");
        assert_int_equal(count_flashes(OUTPUT_BUZZER, 3000), 4);
    }
}

TEST(a_short_press_clears_a_latch_and_a_stuck_button_does_not)
{
    story_start(PANEL);
    story("button pressed\n"
          "until connected\n"
          "short on\n"
          "until open\n"
          "short off\n"
          "button released\n"
          "wait 30");
    assert_false(story_is_connected());

    press("wait 0.2");
    story("until connected");
}

TEST(a_press_of_over_1_2_s_connects_for_10_s_despite_error_2_and_then_not_for_a_minute)
{
    FOR_EACH_DRIVER() {
        story_start(drivers[driver]);
        story("cell 1 1 reads 2.75\n"
              "wait 20");
        press("wait 1.1");
        story("wait 20");
        assert_near(rig.world.plant.worst_closing_v, 0, 0);

        press("wait 1.4");
        story("until connected\n"
              "wait 2");
        assert_true(rig.world.inverter.heard.charge_a > 0);
        assert_near(rig.world.inverter.heard.discharge_a, 0, 0);

        /* And the 2 s of the warning output. */
        assert_near(2 + story("until open"), 10 + 2, 0.5);
        story("wait 50");
        assert_non_null(core_force_connect(&rig.controller.core));
        story("wait 10");
        assert_null(core_force_connect(&rig.controller.core));
    }
}

TEST(only_errors_1_and_2_can_be_forced_and_never_past_a_critical_limit)
{
    bench_start("");
    bench_set_odd_cell(1, 1, 3.91);
    bench_run(5000);
    assert_non_null(strstr(core_force_connect(&bench.core), "critical"));

    bench_set_odd_cell(1, 1, 3.8);
    bench_set(QUANTITY_TEMPERATURES, 1, 1, 60);
    bench_run(5000);
    assert_non_null(strstr(core_force_connect(&bench.core), "other than error 1 or 2"));

    bench_set(QUANTITY_TEMPERATURES, 1, 1, 25);
    assert_null(core_force_connect(&bench.core));
    bench_run(9500);
    assert_int_equal(bench_closed(), MAIN_PATH);
    assert_near(bench_charge_a(), 0, 0);

    bench_set_odd_cell(1, 1, 3.91);
    bench_report();
    assert_int_equal(bench_closed(), 0);
}

TEST(an_unattended_battery_recovers_at_sunrise_and_gives_nothing_before)
{
    story_start("recovery.retry_s=300");
    story("soc 3\n"
          "until connected\n"
          "inverter ignores\n"
          "demand -3");
    for (int minutes = 0; story_times_raised("cell_under_voltage") == 0; minutes++) {
        assert_true(minutes < 600);
        story("wait 60");
    }

    double empty_ah = rig.world.plant.strings[0].charge_ah;

    story("inverter obeys\n"
          "wait 3600");
    assert_true(rig.controller.core.forcing.ended_ms > rig.world.now_ms - 1800000);
    assert_near(rig.world.plant.strings[0].charge_ah, empty_ah, 0.02);

    story("demand 2\n"
          "wait 1800");
    for (int step = 0; step < 7200; step++) {
        story("wait 1");
        assert_true(story_is_connected());
    }
    assert_false(rig.controller.core.faults.states[FAULT_CELL_UNDER_VOLTAGE].active);
}

TEST(the_remote_switch_opens_in_order_and_the_warning_comes_first)
{
    FOR_EACH_DRIVER() {
        story_start(drivers[driver]);
        story("until connected\n"
              "demand 50\n"
              "wait 5");
        assert_false(is_on(OUTPUT_WARNING));

        story("remote off");
        while (!is_on(OUTPUT_WARNING))
            story("wait 0.05");
        assert_near(story("until open"), 2, 0.15);
        assert_near(rig.world.plant.worst_breaking_a, 0, 0);

        story("wait 60");
        assert_string_equal(machine_state(&rig.controller.core.machine)->name, "off");
        story("remote on\n"
              "until connected");
    }
}

TEST(a_critical_fault_does_not_wait_for_the_warning)
{
    story_start(PANEL "opening.warning_s=10");
    story("until connected");
    assert_true(story("cell 1 1 reads 4\n"
                      "until open") < 0.5);
}

TEST(the_units_get_4_s_after_their_enable_output)
{
    story_start(PANEL);
    story("wait 3.9");
    assert_true(is_on(OUTPUT_UNIT_ENABLE));
    assert_int_equal(rig.controller.units.poller.rec.replies, 0);

    story("until connected");
    assert_int_equal(story_faults_raised(), 0);
}

static bool opto_after(enum quantity quantity, double value)
{
    bench_set(quantity, 1, 1, value);
    return (bench.core.outputs & BIT(OUTPUT_OPTO1)) != 0;
}

TEST(a_task_switches_at_its_threshold_with_its_hysteresis_and_off_on_its_errors)
{
    bench_connect("opto1.follows=temperature opto1.threshold=30 opto1.hysteresis=2 "
                  "opto1.off_on_errors=[5,8]");
    assert_false(opto_after(QUANTITY_TEMPERATURES, 30));
    assert_true(opto_after(QUANTITY_TEMPERATURES, 30.1));
    assert_true(opto_after(QUANTITY_TEMPERATURES, 28.1));
    assert_false(opto_after(QUANTITY_TEMPERATURES, 28));

    assert_true(opto_after(QUANTITY_TEMPERATURES, 35));
    assert_true(opto_after(QUANTITY_UNIT_TEMPERATURE, 60));
    bench_run(2500);
    assert_false(opto_after(QUANTITY_UNIT_TEMPERATURE, 60));

    bench_connect(
        "opto1.follows=current opto1.on_when=below opto1.threshold=-50 opto1.hysteresis=10");
    assert_true(opto_after(QUANTITY_CURRENT, -51));
    assert_true(opto_after(QUANTITY_CURRENT, -41));
    assert_false(opto_after(QUANTITY_CURRENT, -39));
}

TEST(a_task_is_off_while_its_value_is_stale)
{
    bench_connect("opto1.follows=voltage opto1.threshold=50");
    assert_true(opto_after(QUANTITY_CURRENT, 0));
    bench.is_silent[0][QUANTITY_CELLS] = true;
    bench_run(3000);
    assert_false(opto_after(QUANTITY_CURRENT, 0));
}
