/* Prohelion's Gen2 against its manual: each transition, and those beside it that must not be. */
#include "../support/story.h"
#include "bmsd/proto/bytes.h"

#define GEN2                                                                                       \
    "machine=prohelion-gen2 prohelion.interface=can1 sensor.type=ivt-s sensor.interface=can1 "     \
    "outputs.charge_negative=5 outputs.charge_positive=6 outputs.supply_good=7 "
#define EXTERNAL GEN2 "sensor.charger_input=2 "
#define EVSE GEN2 "prohelion.charge_method=evse "

#define NONE "repeat 6FA 0000000001000000\n"
#define IDLE "repeat 6FA 0100000001000000\n"
#define CONNECT "repeat 6FA 0200000001000000\n"
#define ENABLE "repeat 6FA 0400000001000000\n"
#define CHARGE_INIT "repeat 6FA 0800000001000000\n"
#define CHARGE "repeat 6FA 1000000001000000\n"

#define TO_CONNECT CONNECT "wait 1\n"
#define TO_PRECHARGE "load leaks 100\n" TO_CONNECT ENABLE "wait 1\n"
#define TO_ENABLED TO_CONNECT ENABLE "until connected\n"
#define TO_CHARGE_INIT CHARGE_INIT "wait 1\n"
#define TO_CHARGE_CONNECT TO_CHARGE_INIT CHARGE "wait 0.3\n"
#define TO_CHARGE_ENABLED TO_CHARGE_INIT CHARGE "until connected\nwait 0.5\n"
#define TO_CHARGE_STOPPING                                                                         \
    "port ignores\ndemand 30\n" TO_CHARGE_ENABLED "wait 2\n" IDLE "wait 0.3\n"

#define PORT_RETURN BIT(CONTACTOR_CHARGE_NEGATIVE)

static void start_idle(const char *changes)
{
    story_start(changes);
    assert_story_leads(IDLE "wait 8", "calibrate safe idle");
}

static uint32_t status_field(size_t offset, size_t size)
{
    return get_le(can_from_text(story_telemetry(0x606)).data + offset, size);
}

/* clang-format off */
static const struct {
    const char *way;
    const char *state;
    uint32_t bit;
    unsigned closed;
} stations[] = {
    {"wait 0",           "idle",            0x004, 0},
    {TO_CONNECT,         "connect",         0x008, BIT(CONTACTOR_NEGATIVE)},
    {TO_PRECHARGE,       "precharge",       0x010, PRECHARGE_PATH},
    {TO_ENABLED,         "enabled",         0x020, MAIN_PATH},
    {TO_CHARGE_INIT,     "charge_init",     0x040, 0},
    {TO_CHARGE_CONNECT,  "charge_connect",  0x080, PORT_RETURN},
    {TO_CHARGE_ENABLED,  "charge_enabled",  0x100, PORT_PATH},
    {TO_CHARGE_STOPPING, "charge_stopping", 0x200, PORT_PATH},
};
/* clang-format on */

TEST(each_state_has_its_contactors_and_its_bit_and_only_enabled_balances)
{
    for (size_t index = 0; index < LENGTH_OF(stations); index++) {
        start_idle(EXTERNAL "units.control=true cell.balance_start_v=3.2 cell.balance_end_v=3.25");
        story(stations[index].way);

        assert_string_equal(machine_state(&rig.controller.core.machine)->name,
                            stations[index].state);
        assert_int_equal(status_field(0, 2), stations[index].bit);
        assert_int_equal(story_closed(), stations[index].closed);
        assert_int_equal(balancing_is_active(&rig.controller.core.balancing),
                         stations[index].bit == 0x020);
    }
}

TEST(any_fault_leads_from_each_through_disconnect_to_safe)
{
    for (size_t index = 0; index < LENGTH_OF(stations); index++) {
        start_idle(EXTERNAL);
        story(stations[index].way);
        story("port dead\nsupply lost\nwait 3");
        assert_non_null(strstr(rig.trail, "disconnect safe"));
        assert_int_equal(status_field(0, 2), 0x800);
        assert_int_equal(story_closed(), 0);
    }
}

TEST(it_stays_in_initialise_until_all_is_found)
{
    const char *lacks[] = {"unit 1 silent", "unit 1 cells 15", "sensor silent"};

    for (size_t index = 0; index < LENGTH_OF(lacks); index++) {
        story_start(GEN2);
        story(lacks[index]);
        assert_story_leads(IDLE "wait 15", "");
    }
}

TEST(safe_is_left_only_on_idle_and_with_no_fault)
{
    story_start(GEN2);
    assert_story_leads(ENABLE "wait 8", "calibrate safe");
    assert_story_leads(CONNECT "wait 1\n" CHARGE_INIT "wait 1\n" CHARGE "wait 1\n" NONE "wait 1",
                       "");
    assert_story_leads("repeat 6FA 0100000000000000\nwait 1\nrepeat 6FA 01000000\nwait 1", "");
    assert_story_leads(NONE "supply lost\nwait 1\n" IDLE "wait 1", "");
    assert_story_leads("supply good\nwait 0.2", "idle");
}

TEST(no_step_can_be_skipped)
{
    start_idle(EXTERNAL);
    assert_story_leads(ENABLE "wait 2\n" CHARGE "wait 2\nrepeat 6FA 0600000001000000\nwait 1", "");
    assert_story_leads(CONNECT "wait 60", "connect");
    assert_story_leads(CHARGE "wait 1", "idle");
    assert_story_leads(CHARGE_INIT "wait 10", "charge_init");
    assert_story_leads(ENABLE "wait 10", "idle");
}

TEST(any_other_command_leads_back_to_idle)
{
    start_idle(EXTERNAL);
    story(TO_PRECHARGE);
    assert_story_leads(NONE "wait 0.2", "idle");
    assert_int_equal(story_closed(), 0);

    start_idle(EXTERNAL);
    story(TO_ENABLED);
    assert_story_leads("repeat 6FA 0100000000000000\nwait 5", "");
    assert_story_leads(IDLE "until open", "idle");

    start_idle(EXTERNAL);
    story("port dead\n" TO_CHARGE_CONNECT);
    assert_story_leads(CHARGE_INIT "port works\nwait 5", "");
    assert_story_leads(IDLE "wait 0.2", "idle");
    assert_int_equal(story_closed(), 0);
}

TEST(disconnect_holds_the_contactors_until_the_current_falls_or_for_two_seconds)
{
    start_idle(GEN2);
    story("inverter ignores\ndemand -50\n" TO_ENABLED "wait 2");
    assert_story_leads("supply lost\nwait 2.3", "disconnect");
    assert_int_equal(story_closed(), MAIN_PATH);
    assert_int_equal(status_field(0, 2), 0x400);
    assert_string_equal(story_telemetry(0x60C), "60C#0000000000000000");
    assert_story_leads("wait 0.4", "safe");
}

TEST(each_cause_has_its_reason_bit)
{
    static const struct {
        const char *cause;
        int bit;
    } reasons[] = {
        {"contactor positive stuck", 2}, {"current reads 1100", 8},    {"unit 1 silent", 9},
        {"unit 1 cells 15", 10},         {"sensor 1 1 reads nan", 11}, {"repeat nothing", 14},
        {"cell 1 1 reads 3.9", 16},      {"cell 1 1 reads 2.7", 17},   {"sensor 1 1 reads 60", 18},
    };

    for (size_t index = 0; index < LENGTH_OF(reasons); index++) {
        start_idle(GEN2 "outputs.positive_feedback=8");
        story(TO_ENABLED);
        assert_int_equal(status_field(2, 2) | status_field(4, 4), 0);

        story(reasons[index].cause);
        story("until open");
        assert_true(status_field(4, 4) & BIT(reasons[index].bit));
        assert_int_equal(status_field(3, 1), reasons[index].bit == 2 ? BIT(2) : 0);
    }
}

TEST(each_failed_precharge_has_its_bits)
{
    static const struct {
        const char *cause;
        unsigned bits;
    } failures[] = {
        {"load leaks 500", BIT(0)},
        {"load leaks 10", BIT(0) | BIT(2) | BIT(4)},
        {"short on", BIT(4) | BIT(6)},
        {"contactor precharge stuck", BIT(6)},
        {"load held 58", BIT(0) | BIT(3) | BIT(5)},
    };

    for (size_t index = 0; index < LENGTH_OF(failures); index++) {
        story_start(GEN2 "precharge.end_current_a=1");
        story(failures[index].cause);
        assert_story_leads(IDLE "wait 8\n" TO_CONNECT ENABLE "wait 26",
                           "calibrate safe idle connect precharge disconnect safe");
        assert_int_equal(status_field(2, 1), failures[index].bits);
    }
}

/* The charge port */

TEST(without_a_charge_port_the_charge_commands_do_nothing)
{
    start_idle("machine=prohelion-gen2 prohelion.interface=can1");
    assert_story_leads(TO_CHARGE_CONNECT "wait 5", "");
}

TEST(an_external_charger_is_connected_once_it_matches_and_may_only_charge)
{
    start_idle(EXTERNAL);
    assert_story_leads("demand 30\n" TO_CHARGE_ENABLED "wait 5",
                       "charge_init charge_connect charge_enabled");
    assert_true(rig.world.plant.worst_closing_v < 1);
    assert_near(rig.world.plant.current_a, 30, 0.1);
    assert_near(rig.world.inverter.heard.discharge_a, 0, 0);

    assert_story_leads(IDLE "until open", "charge_stopping idle");
    assert_true(rig.world.plant.worst_breaking_a < 5);
}

TEST(a_charger_that_never_matches_or_is_never_enabled_gets_fifty_seconds)
{
    start_idle(EXTERNAL);
    assert_story_leads("port dead\n" TO_CHARGE_CONNECT "wait 49", "charge_init charge_connect");
    assert_story_leads("wait 1", "idle");

    assert_story_leads(CHARGE_INIT "wait 49.5", "charge_init");
    assert_story_leads("wait 1", "idle charge_init");
}

TEST(a_charger_that_does_not_stop_gets_twenty_seconds)
{
    start_idle(EXTERNAL);
    story(TO_CHARGE_STOPPING);
    assert_story_leads("wait 19.4", "");
    assert_int_equal(story_closed(), PORT_PATH);
    assert_story_leads("wait 0.6", "disconnect safe idle");
    assert_int_equal(story_closed(), 0);
}

TEST(an_evse_session_that_the_station_ends)
{
    start_idle(EVSE);
    assert_story_leads("demand 300\n" TO_CHARGE_ENABLED "wait 5",
                       "charge_init charge_connect charge_enabled");
    assert_true(rig.world.plant.worst_closing_v < 1);
    assert_near(rig.world.plant.current_a, 100, 0.1);

    story("port stops");
    while (story_closed() == PORT_PATH)
        rig_run(&rig, rig.world.now_ms + 10);
    assert_int_equal(story_closed(), PORT_RETURN);
    assert_string_equal(machine_state(&rig.controller.core.machine)->name, "charge_stopping");

    assert_story_leads("until open\nwait 20", "idle");
    assert_true(rig.world.plant.worst_breaking_a < 5);
}

TEST(an_evse_session_that_the_vehicle_ends)
{
    start_idle(EVSE);
    story("demand 30\n" TO_CHARGE_ENABLED "wait 5");
    assert_story_leads(IDLE "until open", "charge_stopping idle");
    assert_true(rig.world.plant.worst_breaking_a < 5);
}

TEST(the_controller_must_be_ready_and_then_confirm)
{
    start_idle(EVSE);
    assert_story_leads("port dead\n" TO_CHARGE_CONNECT "send 6FB 02\nwait 49.5",
                       "charge_init idle");

    assert_story_leads(TO_CHARGE_CONNECT "send 6FB 01\nwait 1.5", "charge_init charge_connect");
    assert_int_equal(story_closed(), PORT_RETURN);
    assert_story_leads("wait 1", "idle");
}

TEST(a_confirmation_does_not_outweigh_a_port_that_measures_dead)
{
    start_idle(EVSE "sensor.charger_input=2");
    assert_story_leads("port dead\n" TO_CHARGE_CONNECT
                       "send 6FB 01\nwait 0.5\nsend 6FB 02\nwait 1.5",
                       "charge_init charge_connect");
}

TEST(the_controllers_error_ends_the_session)
{
    start_idle(EVSE);
    story(TO_CHARGE_INIT);
    assert_story_leads("port fails\nwait 5", "idle");

    story("port works\n" TO_CHARGE_CONNECT);
    assert_story_leads("port fails\nwait 5", "idle");
}

TEST(its_emergency_stop_leads_to_safe)
{
    const char *ways[] = {TO_CHARGE_CONNECT, TO_CHARGE_ENABLED};

    for (size_t index = 0; index < LENGTH_OF(ways); index++) {
        start_idle(EVSE);
        story(ways[index]);
        assert_story_leads("port panics\nwait 2.5", "disconnect safe");
        assert_int_equal(story_closed(), 0);
    }
}

TEST(a_controller_that_finds_a_weld_or_dies_never_finishes)
{
    start_idle(EVSE);
    story(TO_CHARGE_ENABLED "contactor charge_positive welded");
    assert_story_leads("port stops\nwait 19", "charge_stopping");
    assert_story_leads("wait 2", "disconnect safe");

    start_idle(EVSE);
    story(TO_CHARGE_ENABLED);
    assert_story_leads("port dead\nwait 5", "charge_stopping");
    assert_int_equal(story_closed(), PORT_RETURN);
}

TEST(the_owner_goes_from_the_load_to_the_port_and_back)
{
    story_start(EVSE);
    assert_null(core_set_goal(&rig.controller.core, GOAL_CONNECT));
    assert_story_leads("until connected", "calibrate safe idle connect precharge enabled");

    assert_null(core_set_goal(&rig.controller.core, GOAL_CHARGE));
    assert_story_leads("until open\nuntil connected",
                       "idle charge_init charge_connect charge_enabled");

    assert_null(core_set_goal(&rig.controller.core, GOAL_CONNECT));
    assert_story_leads("until open\nuntil connected",
                       "charge_stopping idle connect precharge enabled");
}
