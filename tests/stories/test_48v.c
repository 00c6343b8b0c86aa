/* Prohelion's 48V BMS against its manual: T0 to T16, the events, the latches and the LED. */
#include "../support/story.h"

#define BOARD "machine=prohelion-48v prohelion.interface=can1 cell.max_v=3.75 "
#define M48 BOARD "outputs.charge=5 outputs.discharge=6 outputs.status_led=7 "
#define MEASURED M48 "sensor.type=ivt-s sensor.interface=can1 "

#define ENABLE "repeat 500 0000000000000001\n"
#define DISABLE "repeat 500 0000000000000000\n"
#define CLEAR "repeat 500 000000000000F001\n"

#define OVER "cell 1 2 reads 3.80\n"
#define UNDER "cell 1 3 reads 2.75\n"
#define HEALTHY "cell 1 2 reads true\ncell 1 3 reads true\n"

#define P BIT(CONTACTOR_PRECHARGE)
#define C BIT(CONTACTOR_CHARGE)
#define D BIT(CONTACTOR_DISCHARGE)

/* Calibrated, connected, pack enable, and SOC invalid. */
#define USUAL_EVENTS 0xC00300

static unsigned switches(void)
{
    return story_closed() & ~BIT(CONTACTOR_NEGATIVE);
}

/* Those beyond the usual. Whether the SOC is valid is left out. */
static unsigned events(void)
{
    return prohelion_events(&rig.controller.core) & ~(unsigned)USUAL_EVENTS;
}

static void start_enabled(const char *changes)
{
    story_start(changes);
    assert_story_leads(ENABLE "until connected\nwait 1", "precharge all_enabled_pre all_enabled");
}

/* Counts the LED's flashes over two of its periods; -1 if it stays on. */
static int flashes(void)
{
    int edges = 0;

    for (int64_t end_ms = rig.world.now_ms + 10000; rig.world.now_ms < end_ms;) {
        unsigned before = rig.world.outputs;

        rig_run(&rig, rig.world.now_ms + 50);
        edges += (rig.world.outputs & ~before & BIT(OUTPUT_STATUS_LED)) != 0;
    }
    return edges == 0 && (rig.world.outputs & BIT(OUTPUT_STATUS_LED)) ? -1 : edges / 2;
}

TEST(t2_t6_t13_and_t14_enable_and_disable)
{
    story_start(M48);
    assert_story_leads("wait 8\n" DISABLE "wait 1\nrepeat 500 01010101010100FE\nwait 1", "");
    assert_int_equal(flashes(), 1);

    assert_story_leads(ENABLE "wait 3.9", "precharge");
    assert_int_equal(switches(), P);
    assert_story_leads("wait 0.3", "all_enabled_pre");
    assert_int_equal(switches(), P | C | D);
    assert_story_leads("wait 1", "all_enabled");
    assert_int_equal(switches(), C | D);
    assert_int_equal(prohelion_events(&rig.controller.core), USUAL_EVENTS);
    assert_int_equal(flashes(), -1);

    assert_story_leads(DISABLE "until open", "init");
}

TEST(five_seconds_of_silence_disable_unless_standalone)
{
    start_enabled(M48);
    assert_story_leads("repeat nothing\nwait 4.8", "");
    assert_story_leads("wait 0.3", "init");
    assert_int_equal(prohelion_events(&rig.controller.core), 0x800100);

    story_start(M48 "prohelion.standalone=true");
    assert_story_leads("until connected\n" DISABLE "wait 1\nrepeat nothing\nwait 10",
                       "precharge all_enabled_pre all_enabled");
    assert_int_equal(prohelion_events(&rig.controller.core), 0x800500);
}

TEST(t16_and_t10_block_only_charge_while_a_cell_is_high)
{
    start_enabled(M48);
    assert_story_leads("demand -30\n" OVER "wait 5", "discharge_enabled");
    assert_int_equal(switches(), D);
    assert_int_equal(events(), 0x1000);
    assert_near(rig.world.plant.current_a, -30, 0.1);
    assert_near(rig.world.inverter.heard.charge_a, 0, 0);

    assert_story_leads(HEALTHY "wait 2", "all_enabled");
    assert_int_equal(switches(), C | D);
}

TEST(t15_and_t8_block_only_discharge_and_precharge_before_it_returns)
{
    start_enabled(M48);
    assert_story_leads(UNDER "wait 30", "charge_enabled");
    assert_int_equal(switches(), C);
    assert_int_equal(events(), 0x2000);
    assert_true(rig.world.inverter.heard.charge_a > 0);
    assert_true(rig.world.plant.bus_v < 5);

    assert_story_leads(HEALTHY "wait 2", "all_enabled_pre");
    assert_int_equal(switches(), C | P);
    assert_story_leads("wait 5", "all_enabled");
    assert_int_equal(switches(), C | D);
    assert_true(rig.world.plant.worst_closing_v < 1);
}

TEST(a_switch_that_must_break_a_current_waits_for_it_to_fall)
{
    start_enabled(M48);
    story("inverter ignores\ndemand 50\nwait 2\n" OVER "wait 4");
    assert_string_equal(machine_state(&rig.controller.core.machine)->name, "discharge_enabled");
    assert_int_equal(switches(), C | D);

    story("wait 2");
    assert_int_equal(switches(), D);
    assert_near(rig.world.plant.current_a, 0, 0);
}

TEST(t4_t11_and_t7_with_a_low_cell)
{
    story_start(M48);
    assert_story_leads(UNDER ENABLE "until connected\nwait 1",
                       "precharge charge_enabled_pre charge_enabled");
    assert_int_equal(switches(), C);
    assert_story_leads(DISABLE "until open", "init");
}

TEST(t5_t12_and_t9_with_a_high_cell)
{
    story_start(M48);
    assert_story_leads(OVER ENABLE "until connected\nwait 1",
                       "precharge discharge_enabled_pre discharge_enabled");
    assert_int_equal(switches(), D);
    assert_story_leads(DISABLE "until open", "init");
}

TEST(with_a_cell_at_each_limit_nothing_stays_closed)
{
    const char *orders[][2] = {{OVER, UNDER}, {UNDER, OVER}};

    for (size_t order = 0; order < LENGTH_OF(orders); order++) {
        start_enabled(M48);
        story(orders[order][0]);
        story("wait 5");
        story(orders[order][1]);
        assert_story_leads("wait 30", "init");
        assert_int_equal(story_closed(), 0);
    }
}

TEST(enable_dropped_during_the_precharge_opens)
{
    story_start(M48);
    assert_story_leads("wait 8\n" ENABLE "wait 2\n" DISABLE "wait 0.2", "precharge init");
    assert_int_equal(story_closed(), 0);
}

TEST(t0_and_t1_each_critical_event_latches_until_it_is_cleared)
{
    static const struct {
        const char *cause;
        const char *cure;
        unsigned event;
        int flashes;
    } criticals[] = {
        {"cell 1 2 reads 3.95", HEALTHY, 0x20000, 8},
        {"cell 1 3 reads 2.3", HEALTHY, 0x40000, 7},
        {"current reads -1100", "current reads true", 0x10000, 6},
    };

    for (size_t index = 0; index < LENGTH_OF(criticals); index++) {
        start_enabled(M48);
        story(criticals[index].cause);
        assert_true(story("until open") < 1.2);
        assert_string_equal(machine_state(&rig.controller.core.machine)->name, "error");
        assert_story_leads(CLEAR "wait 0.5\n" ENABLE "wait 0.2", "");

        story(criticals[index].cure);
        assert_story_leads("wait 2\n" DISABLE "wait 1\n" ENABLE "wait 10", "");
        assert_int_equal(events(), criticals[index].event);
        assert_int_equal(flashes(), criticals[index].flashes);

        assert_story_leads(CLEAR "until connected", "init precharge all_enabled_pre all_enabled");
    }
}

TEST(a_clear_bit_that_is_stuck_clears_nothing)
{
    start_enabled(M48);
    assert_story_leads(CLEAR "wait 1\ncell 1 2 reads 3.95\nuntil open\n" HEALTHY "wait 30",
                       "error");
}

TEST(t3_a_failed_precharge_is_tried_again_and_the_third_latches)
{
    story_start(MEASURED);
    assert_story_leads("wait 8\nshort on\n" ENABLE "wait 3", "precharge error");
    assert_int_equal(events(), 0x100000);

    assert_story_leads("wait 60", "init precharge error init precharge error");
    assert_int_equal(flashes(), 3);
    assert_story_leads("short off\n" CLEAR "until connected",
                       "init precharge all_enabled_pre all_enabled");
}

TEST(heat_and_a_sense_error_open_everything_and_recover)
{
    start_enabled(M48);
    assert_story_leads("sensor 1 1 reads 56\nuntil open", "init");
    assert_int_equal(events(), 0x4000);
    assert_int_equal(flashes(), 5);

    assert_story_leads("sensor 1 1 reads true\nuntil connected\nunit 1 silent\nuntil open",
                       "precharge all_enabled_pre all_enabled init");
    assert_int_equal(events(), 0x800);
    assert_int_equal(flashes(), 9);
}

TEST(cold_blocks_each_direction_at_its_own_threshold)
{
    start_enabled(M48 "cell.min_charge_temperature_c=5");
    story("temperature 0.5\nwait 8");
    assert_int_equal(switches(), D);
    assert_int_equal(events(), 0x8000);
    assert_int_equal(flashes(), 4);

    story("temperature -0.5\nwait 10");
    assert_int_equal(switches(), 0);
    story("temperature 20\nwait 20");
    assert_int_equal(switches(), C | D);

    start_enabled(M48 "cell.min_discharge_temperature_c=10");
    assert_story_leads("temperature 9\nwait 30", "");
    assert_int_equal(switches(), C);
    assert_story_leads("temperature 13\nwait 10", "all_enabled_pre all_enabled");
    assert_true(rig.world.plant.worst_closing_v < 1);
}

TEST(cells_over_the_threshold_and_5_mv_over_the_lowest_are_bled_but_only_while_enabled)
{
    char line[NAME_SIZE];

    start_enabled(M48 "units.control=true units.cells=4 cell.balance_start_v=3.4");
    for (int cell = 1; cell <= 4; cell++) {
        text_format(line, sizeof line, "cell 1 %d reads %.3f", cell, 3.447 + 0.002 * cell);
        story(line);
    }
    story("wait 3");
    assert_int_equal(rig.world.plant.bleeding[0], BIT(3));
    assert_int_equal(events(), 0x80000);
    assert_int_equal(flashes(), 2);

    story("cell 1 1 reads 3.3\ncell 1 2 reads 3.399\nwait 3");
    assert_int_equal(rig.world.plant.bleeding[0], BIT(2) | BIT(3));
    story(DISABLE "wait 3");
    assert_int_equal(rig.world.plant.bleeding[0], 0);
}

TEST(with_a_contactor_in_place_of_the_switches_a_high_cell_opens_it)
{
    start_enabled(BOARD);
    assert_int_equal(story_closed(), MAIN_PATH);
    assert_story_leads(OVER "until open\nwait 30", "discharge_enabled init");
}

TEST(the_owners_disconnect_holds_against_standalone_and_connect_outlasts_a_fault)
{
    story_start(M48 "prohelion.standalone=true");
    story("until connected");
    assert_null(core_set_goal(&rig.controller.core, GOAL_DISCONNECT));
    assert_story_leads(ENABLE "wait 30", "init");

    story_start(M48);
    assert_null(core_set_goal(&rig.controller.core, GOAL_CONNECT));
    story("until connected\nunit 1 silent\nuntil open\nunit 1 works\nwait 20");
    assert_int_equal(switches(), C | D);
}

TEST(a_clear_bit_that_was_stuck_before_a_restart_clears_nothing)
{
    start_enabled(M48);
    story("cell 1 2 reads 3.95\nuntil open");

    struct core_memory memory = core_remember(&rig.controller.core);

    story_start(M48);
    core_restore(&rig.controller.core, &memory, MEMORY_WHOLE);
    assert_story_leads("wait 3\n" CLEAR "wait 10\nrepeat nothing\nwait 3\n" CLEAR "wait 1",
                       "error");
    assert_story_leads(ENABLE "wait 0.2\n" CLEAR "wait 0.2", "init precharge");
}

TEST(the_alternator_is_warned_before_the_charge_switch_opens)
{
    start_enabled(M48 "outputs.warning=9");
    story(OVER);
    while (!(rig.world.outputs & BIT(OUTPUT_WARNING)) && switches() == (C | D))
        story("wait 0.05");

    story("wait 1.9");
    assert_int_equal(switches(), C | D);
    story("wait 10");
    assert_int_equal(switches(), D);
    assert_true(rig.world.outputs & BIT(OUTPUT_WARNING));
}
