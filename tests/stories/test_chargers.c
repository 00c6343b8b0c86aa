/* The Elcon frames are from a capture in Prohelion/ArrowPoint-CANbus-Tools, and Elcon's own note.
 */
#include "../support/frames.h"
#include "../support/story.h"

#define ELCON "inverter.protocol=none charger.protocol=elcon "
#define BRUSA "inverter.protocol=none charger.protocol=brusa-nlg5 "
#define PILOT "charger.pilot_chip=gpiochip0 charger.pilot_line=5 "

static const struct charger_status *const first =
    &rig.controller.equipment.equipment.chargers.list[0];

static void start_listening(const char *settings)
{
    frames_use(settings);
    equipment_init(&rig.controller.equipment.equipment, &frames_settings);
}

static void receive(const char *text)
{
    struct can_message message = can_from_text(text);

    equipment_receive(&rig.controller.equipment.equipment, LISTENER_CHARGER, &frames_settings,
                      &message, 0);
}

static const char *flags(const struct settings *settings, bool of_errors)
{
    static char text[MESSAGE_SIZE];
    const char *names[MAX_CHARGER_FLAGS];
    size_t count = charger_flag_names(first, settings, of_errors, names);

    text[0] = '\0';
    for (size_t index = 0; index < count; index++)
        text_append(text, sizeof text, "%s%s", index > 0 ? " " : "", names[index]);
    return text;
}

/* Frames */

TEST(elcon_reproduces_the_captured_commands)
{
    frames_use(ELCON);
    report_limits(160, 4.7, 0, 0);
    assert_frame("1806E5F4#0640002F00000000");
    report_limits(98, 16, 0, 0);
    assert_frame("1806E5F4#03D400A000000000");
    assert_frame("1806E9F4#03D400A000000000");

    /* That BMS stops with 0 V. bmsd keeps the voltage, and sets the stop flag beside 0 A. */
    report_limits(160, 0, 0, 0);
    assert_frame_but("1806E5F4#0000000000000000", "0 1 4");
}

TEST(elcons_captured_replies_are_read)
{
    const struct {
        const char *frame;
        double voltage_v;
        double current_a;
        const char *errors;
    } cases[] = {
        {"18FF50E5#0610002E00000000", 155.2, 4.6, ""},
        {"18FF50E5#05FD000A00000000", 153.3, 1, ""},
        {"18FF50E5#0412000010000000", 104.2, 0, "command_time_out"},
        {"18FF50E5#056E000000000000", 139, 0, ""},
    };

    start_listening(ELCON);
    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        receive(cases[index].frame);
        assert_near(first->numbers[NEWS_OUTPUT_V], cases[index].voltage_v, 1e-9);
        assert_near(first->numbers[NEWS_OUTPUT_A], cases[index].current_a, 1e-9);
        assert_string_equal(flags(&frames_settings, true), cases[index].errors);
    }

    receive("18FF50E5#000000000F000000");
    assert_string_equal(flags(&frames_settings, true), "hardware_fault too_hot mains_fault");
    assert_string_equal(flags(&frames_settings, false), "no_battery");
}

/* No capture is known. These were constructed, and checked with a third party's DBC file. */
TEST(brusa_follows_the_published_vectors)
{
    start_listening(BRUSA);
    report_limits(400, 10, 0, 0);
    report.mains_a = 16;
    assert_frame("618#8000A00FA00064");
    frames_settings.charger.request_mains = true;
    report.mains_a = 80;
    assert_frame("618#9001F40FA00064");

    receive("610#98100000");
    receive("611#03E808FC0FA001F4");
    receive("613#00FAFFCE00000000");
    receive("614#0000020000");
    assert_near(first->numbers[NEWS_MAINS_A], 10, 1e-9);
    assert_near(first->numbers[NEWS_MAINS_V], 230, 1e-9);
    assert_near(first->numbers[NEWS_OUTPUT_V], 400, 1e-9);
    assert_near(first->numbers[NEWS_OUTPUT_A], 5, 1e-9);
    assert_near(first->numbers[NEWS_TEMPERATURE_C], 25, 1e-9);
    assert_string_equal(flags(&frames_settings, true), "command_time_out");

    receive("614#0080000020");
    assert_string_equal(flags(&frames_settings, true), "battery_reversed");
    assert_string_equal(flags(&frames_settings, false), "derated_hot");
}

TEST(a_reply_that_is_too_short_or_has_the_other_width_is_ignored)
{
    start_listening(BRUSA);
    receive("611#03E808FC");
    receive("00000611#03E808FC0FA001F4");
    assert_false(
        charger_is_heard(&rig.controller.equipment.equipment.chargers, &frames_settings, 0, 0));
}

/* Charging */

static double settled_current_a(const char *lines)
{
    story(lines);
    story("wait 8");
    return rig.world.plant.current_a;
}

TEST(each_charger_gets_maxc_times_chcu_as_in_recs_manual)
{
    story_start(ELCON "inverter.count=3 inverter.max_charge_a=40 charger.current_share=0.75");
    assert_near(settled_current_a("until connected"), 3 * 30, 0.01);
    assert_near(first->numbers[NEWS_OUTPUT_A], 30, 0.01);
    assert_int_equal(story_faults_raised(), 0);
}

TEST(the_batterys_limit_is_divided_also_among_chargers_that_nobody_counted)
{
    story_start(ELCON "charger.max_a=50 battery.max_charge_a=45");
    assert_near(settled_current_a("until connected"), 45, 0.01);

    rig.world.chargers.count = 3;
    assert_near(settled_current_a("wait 1"), 45, 0.01);
    assert_near(first->numbers[NEWS_OUTPUT_A], 15, 0.01);
}

TEST(an_inverter_gets_what_working_chargers_leave)
{
    const struct heard_limits *inverter = &rig.world.inverter.heard;

    story_start("charger.protocol=elcon charger.max_a=30");
    assert_near(settled_current_a("demand 200\nuntil connected"), 100, 0.01);
    assert_near(inverter->charge_a, 70, 0.01);

    assert_near(settled_current_a("charger overheats"), 100, 0.01);
    assert_near(inverter->charge_a, 100, 0.01);
    assert_near(settled_current_a("charger works"), 100, 0.01);
    assert_near(inverter->charge_a, 70, 0.01);
    assert_near(settled_current_a("charger unplugged"), 100, 0.01);
    assert_near(inverter->charge_a, 100, 0.01);
    assert_int_equal(story_faults_raised(), 0);
}

TEST(recs_frames_report_the_whole_limit_beside_a_charger)
{
    story_start("inverter.protocol=rec charger.protocol=elcon");
    assert_near(settled_current_a("until connected"), 100, 0.01);
    assert_near(rig.world.inverter.heard.charge_a, 100, 0.01);
}

static double told_a(void)
{
    double sum_a = 0;

    for (int index = 0; index < rig.world.chargers.count; index++)
        sum_a += rig.world.chargers.list[index].heard.charge_a;
    return sum_a;
}

TEST(any_fault_that_forbids_charging_stops_every_charger_within_its_three_slots)
{
    const char *const kinds[] = {ELCON "charger.count=3 charger.max_a=20", BRUSA};
    const char *const mishaps[] = {
        "cell 1 7 reads 3.8", "temperature -5",       "temperature 60",     "unit 1 silent",
        "cell 1 7 reads 0.1", "sensor 1 1 reads nan", "current reads 2000",
    };

    for (size_t index = 0; index < LENGTH_OF(kinds) * LENGTH_OF(mishaps); index++) {
        story_start(kinds[index % LENGTH_OF(kinds)]);
        assert_true(settled_current_a("until connected") > 50);

        story(mishaps[index / LENGTH_OF(kinds)]);
        for (int tick = 0;
             !(rig.controller.core.faults.effects.zero_limits & BIT(DIRECTION_CHARGE)); tick++) {
            assert_true(tick < 1000);
            story("wait 0.05");
        }
        story("wait 0.3");
        assert_near(told_a(), 0, 0);
    }
}

TEST(a_charger_is_not_started_against_open_contactors)
{
    story_start("charger.protocol=elcon charger.max_a=30");
    story("until connected\ncell 1 7 reads 2.7\nuntil open\nwait 5");

    assert_true(rig.world.inverter.heard.charge_a > 0);
    assert_near(told_a(), 0, 0);
}

TEST(an_orderly_opening_waits_for_the_chargers_but_not_for_absent_ones)
{
    story_start(ELCON "charger.count=3 charger.max_a=30 opening.wait_s=10");
    settled_current_a("until connected");
    rig_stop(&rig);
    assert_true(story("until open") < 3);
    assert_near(rig.world.plant.worst_breaking_a, 0, 0.01);

    /* Nothing has gone out, as on a bus where nothing acknowledges. */
    start_listening(ELCON);
    assert_true(equipment_is_stopped(&rig.controller.equipment.equipment, &frames_settings, 0));
    receive("18FF50E7#0610002E00000000");
    assert_false(equipment_is_stopped(&rig.controller.equipment.equipment, &frames_settings, 4999));
    assert_true(equipment_is_stopped(&rig.controller.equipment.equipment, &frames_settings, 5000));
}

TEST(a_time_out_is_read_back_and_charging_resumes_unattended)
{
    const char *const kinds[] = {ELCON "charger.max_a=20", BRUSA "charger.max_a=20"};

    for (size_t index = 0; index < LENGTH_OF(kinds); index++) {
        story_start(kinds[index]);
        assert_near(settled_current_a("until connected"), 20, 0.01);

        assert_near(settled_current_a("charger deaf"), 0, 0.01);
        assert_string_equal(flags(&rig.controller.core.settings, true), "command_time_out");

        assert_near(settled_current_a("charger works"), 20, 0.01);
        assert_string_equal(flags(&rig.controller.core.settings, true), "");
    }
}

TEST(a_brusas_own_errors_are_left_for_a_person)
{
    start_listening(BRUSA);
    receive("614#8000020000");
    for (int64_t now_ms = 0; now_ms < 2000; now_ms += 100)
        assert_false(chargers_order(&rig.controller.equipment.equipment.chargers, &report, now_ms)
                         .clears_errors);
}

TEST(a_charger_fills_the_battery_without_a_fault)
{
    story_start(ELCON "charger.max_a=50");
    story("soc 97\nuntil connected");
    for (int minute = 0; rig.controller.core.charging.phase != CHARGE_FLOAT; minute++) {
        assert_true(minute < 240);
        story("wait 60");
    }
    assert_int_equal(story_faults_raised(), 0);
}

/* The mains */

/* The simulated charger is 90 % efficient, on 230 V. */
static double mains_current_a(const char *lines)
{
    return settled_current_a(lines) * rig.world.plant.bus_v / 0.9 / 230;
}

TEST(the_setting_caps_the_mains_current)
{
    story_start(ELCON "charger.count=2 charger.mains_a=10");
    assert_near(mains_current_a("until connected"), 9.25, 0.75);

    story_start(ELCON "charger.count=3 charger.phases=3 charger.mains_a=6");
    assert_near(mains_current_a("until connected") / 3, 5.5, 0.5);

    story_start(BRUSA "charger.mains_a=10");
    assert_near(mains_current_a("until connected"), 10, 0.01);

    story_start(BRUSA "charger.mains_a=0");
    settled_current_a("until connected");
    assert_near(told_a(), 0, 0);
}

TEST(the_pilot_caps_it_too_and_without_one_nothing_flows)
{
    story_start(BRUSA PILOT "charger.mains_a=20");
    assert_near(mains_current_a("until connected"), 0, 0);
    assert_near(mains_current_a("pilot 26.7"), 16, 0.01);
    assert_near(mains_current_a("pilot 50"), 20, 0.01);
    assert_near(mains_current_a("pilot 10"), 6, 0.01);

    /* IEC 61851-1 allows 3 s. */
    story("pilot 100\nwait 1.5");
    assert_near(rig.world.plant.current_a, 0, 0);
}

TEST(the_duty_gives_the_current_of_iec_61851)
{
    const double cases[][2] = {
        {0, 0},   {5, 0},   {7.9, 0}, {8, 6},   {10, 6},  {16, 9.6}, {25, 15}, {50, 30},
        {85, 51}, {86, 55}, {90, 65}, {96, 80}, {97, 80}, {97.1, 0}, {100, 0}, {NAN, 0},
    };

    for (size_t index = 0; index < LENGTH_OF(cases); index++)
        assert_near(control_pilot_current_a(cases[index][0]), cases[index][1], 1e-9);
}

static void make_edges(struct pilot_edge edges[MAX_PILOT_EDGES], int64_t period_us, int64_t high_us)
{
    for (int index = 0; index < MAX_PILOT_EDGES; index++) {
        bool rises = index % 2 == 0;

        edges[index] =
            (struct pilot_edge){1000 * (index / 2 * period_us + (rises ? 0 : high_us)), rises};
    }
}

TEST(late_and_mistaken_edges_do_not_move_the_duty_and_hum_is_no_pilot)
{
    struct control_pilot pilot = {.read_ms = LONG_AGO_MS};
    struct pilot_edge edges[MAX_PILOT_EDGES];

    make_edges(edges, 20000, 10000);
    control_pilot_take(&pilot, edges, MAX_PILOT_EDGES, 0);
    assert_true(isnan(control_pilot_duty_percent(&pilot, 0)));

    make_edges(edges, 1000, 250);
    control_pilot_take(&pilot, edges, 6, 0);
    assert_true(isnan(control_pilot_duty_percent(&pilot, 0)));

    edges[3].at_ns += 400000;
    edges[9].at_ns += 300000;
    edges[14].rises = false;
    edges[20].at_ns += 200000;
    control_pilot_take(&pilot, edges, MAX_PILOT_EDGES, 0);
    assert_near(control_pilot_duty_percent(&pilot, 0), 25, 1e-9);

    make_edges(edges, 1000, 252);
    control_pilot_take(&pilot, edges, MAX_PILOT_EDGES, 200);
    assert_near(control_pilot_duty_percent(&pilot, 1200), 25, 1e-9);
    assert_true(isnan(control_pilot_duty_percent(&pilot, 1201)));
}

TEST(a_charger_that_hears_nothing_leaves_the_limit_to_the_inverter)
{
    story_start("charger.protocol=elcon charger.max_a=100");
    story("until connected\nwait 10");
    assert_near(rig.world.inverter.heard.charge_a, 0, 0.1);

    story("charger deaf\nwait 15");
    assert_near(rig.world.inverter.heard.charge_a, 100, 0.1);
}

TEST(with_gen2_a_charger_runs_only_on_its_own_side)
{
    const char *methods[] = {"external", "evse"};
    char changes[MESSAGE_SIZE];

    for (int index = 0; index < 4; index++) {
        bool is_external = index / 2 == 0;
        bool is_on_port = index % 2 == 0;

        text_format(changes, sizeof changes,
                    ELCON "machine=prohelion-gen2 prohelion.interface=can1 "
                          "outputs.charge_positive=5 prohelion.charge_method=%s",
                    methods[index / 2]);
        story_start(changes);
        assert_null(core_set_goal(&rig.controller.core, is_on_port ? GOAL_CHARGE : GOAL_CONNECT));
        story("until connected\nwait 5");
        assert_int_equal(rig.world.chargers.list[0].heard.charge_a > 0, is_external == is_on_port);
    }
}

TEST(a_charger_that_reports_nothing_gets_half_of_the_limit_at_most)
{
    struct settings settings = make_settings("charger.protocol=elcon charger.max_a=30");
    struct battery_report battery = {
        .settings = &settings, .charge_a = 30, .connection = CONNECTION_CLOSED};
    struct chargers chargers;

    settings.charger.protocol = CHARGER_CUSTOM;
    chargers_init(&chargers);
    assert_near(chargers_order(&chargers, &battery, 0).reserved_a, 15, 0);
}
