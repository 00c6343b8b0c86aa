/* An off-grid house through a night and a sunrise, with nobody there. The plant is the judge. */
#include "../support/story.h"

/* Small, so that a night is short. */
#define BATTERY "battery.capacity_ah=100 battery.charge_rate_c=1 "
#define M48                                                                                        \
    BATTERY "machine=prohelion-48v prohelion.standalone=true outputs.charge=5 "                    \
            "outputs.discharge=6 "
#define MEASURED_M48 M48 "sensor.type=ivt-s sensor.interface=can1 "

static bool inverter_may_draw(void)
{
    return rig.world.inverter.heard.discharge_a > 0;
}

static bool discharge_switch_is_closed(void)
{
    return (story_closed() & BIT(CONTACTOR_DISCHARGE)) != 0;
}

/* Lets that time pass, and returns how often the loads went on or off. */
static int count_switchings(bool (*loads_are_on)(void), int seconds)
{
    int64_t end_ms = rig.world.now_ms + 1000 * (int64_t)seconds;
    int switchings = 0;

    while (rig.world.now_ms < end_ms) {
        bool were_on = loads_are_on();

        rig_advance(&rig, end_ms);
        switchings += loads_are_on() != were_on ? 1 : 0;
    }
    return switchings;
}

/* It hears and says nothing until it has had power for 60 s without a break. */
static void boot_inverter(void)
{
    unsigned frames_before = rig.world.inverter.keep_alives;

    story("inverter dead");
    assert_true(story("until connected") < 10);

    for (int second = 0; second < 60; second++) {
        story("wait 1");
        assert_true(rig.world.plant.bus_v > 16 * 2.8);
    }
    assert_int_equal(rig.world.inverter.keep_alives, frames_before);
    story("inverter obeys\n"
          "wait 2");
}

static void assert_sunrise_brings_the_loads_back_once(bool (*loads_are_on)(void))
{
    story("demand 30\n"
          "wait 5");
    assert_near(rig.world.plant.current_a, 30, 0.1);

    /* 1 % goes in, and a cloud comes. */
    assert_int_equal(count_switchings(loads_are_on, 120), 0);
    story("demand -12");
    assert_int_equal(count_switchings(loads_are_on, 60), 0);

    story("demand 30");
    assert_int_equal(count_switchings(loads_are_on, 900), 1);
    story("demand -12");
    assert_int_equal(count_switchings(loads_are_on, 60), 0);
    assert_near(rig.world.plant.current_a, -12, 0.1);
}

TEST(a_dead_inverter_boots_drains_the_battery_and_recharges_it_and_the_loads_do_not_cycle)
{
    const char *const machines[] = {BATTERY, M48};

    for (size_t index = 0; index < LENGTH_OF(machines); index++) {
        story_start(machines[index]);
        story("soc 4.5");
        boot_inverter();

        story("demand -30\n"
              "wait 2");
        assert_true(rig.world.plant.current_a < -5);
        assert_int_equal(count_switchings(inverter_may_draw, 600), 1);
        assert_near(rig.world.plant.current_a, 0, 0);

        assert_sunrise_brings_the_loads_back_once(inverter_may_draw);
        assert_int_equal(story_faults_raised(), 0);
    }
}

TEST(a_start_with_an_empty_battery_still_powers_the_inverter_that_will_charge_it)
{
    const char *const machines[] = {BATTERY, M48};

    for (size_t index = 0; index < LENGTH_OF(machines); index++) {
        story_start(machines[index]);
        story("soc 2.5\n"
              "until connected\n"
              "demand -30\n"
              "wait 120");
        assert_false(inverter_may_draw());

        rig_kill(&rig);
        story("wait 30");
        rig_start(&rig);
        boot_inverter();
        assert_false(inverter_may_draw());

        story("demand 30\n"
              "wait 5");
        assert_near(rig.world.plant.current_a, 30, 0.1);
    }
}

TEST(dc_loads_neither_cycle_nor_keep_an_empty_48v_battery_from_charging)
{
    const char *const precharges[] = {M48, MEASURED_M48};

    for (size_t index = 0; index < LENGTH_OF(precharges); index++) {
        story_start(precharges[index]);

        /* The loads hear no limit, and would hold a precharge down. One cell is worn. */
        story("soc 4\n"
              "cell 1 3 resistance 14\n"
              "until connected\n"
              "inverter ignores\n"
              "demand -12\n"
              "load leaks 4");
        assert_int_equal(count_switchings(discharge_switch_is_closed, 480), 1);

        /* Relieved of them, it has rebounded past the hysteresis of error 2. */
        assert_true(plant_cell_v(&rig.world.plant, 1, 3) > 2.8 + 0.1);
        assert_true(story_closed() & BIT(CONTACTOR_CHARGE));
        assert_string_equal(
            limit_reason_name(&rig.controller.core.limits.currents[DIRECTION_DISCHARGE]), "empty");

        /* A solar charger needs no battery to start. */
        story("load held 50");
        assert_sunrise_brings_the_loads_back_once(discharge_switch_is_closed);
        assert_int_equal(story_times_raised("cell_under_voltage"), 1);
    }
}
