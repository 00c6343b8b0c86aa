/* Too much current, current that flows the wrong way, and the limits that must not be zero. */
#include "../support/story.h"
#include "bmsd/io/json_fields.h"

#define CONNECTED "soc 60\nuntil connected\nwait 5\n"
#define IGNORING CONNECTED "inverter ignores\n"

static void start_with(const char *first, const char *rest)
{
    char text[MESSAGE_SIZE];

    text_format(text, sizeof text, "%s%s", first, rest);
    story_start(text);
}

static void repeat(int times, const char *lines)
{
    for (int count = 0; count < times; count++)
        story(lines);
}

/* Returns `longest_s` if the contactors stay closed that long. */
static double seconds_until_open(double longest_s)
{
    double seconds = 0;

    while (story_is_connected() && seconds < longest_s)
        seconds += story("wait 0.1");
    return fmin(seconds, longest_s);
}

static double lowest_discharge_limit_a(int seconds)
{
    int64_t until_ms = rig.world.now_ms + 1000 * (int64_t)seconds;
    double lowest_a = INFINITY;

    while (rig.world.now_ms < until_ms) {
        rig_advance(&rig, until_ms);
        lowest_a =
            fmin(lowest_a, rig.controller.core.limits.currents[DIRECTION_DISCHARGE].current_a);
    }
    return lowest_a;
}

/* The answer lasts until the next request. */
static const json_t *ask(json_t *request)
{
    static json_t *answer;
    struct problem problem;

    json_decref(answer);
    answer = rig_ask(&rig, request, &problem);
    if (answer == NULL)
        fail_msg("%s", problem.text);
    return answer;
}

static const json_t *first_fault(void)
{
    return json_array_get(json_object_get(ask(json_pack("{s:s}", "command", "status")), "faults"),
                          0);
}

/* The curve */

TEST(an_over_current_opens_the_sooner_the_larger_it_is)
{
    static const struct {
        const char *demand;
        double earliest_s;
        double latest_s;
        const char *fault;
    } cases[] = {
        {"demand -900", 3, 7, "discharge_over_current"},
        {"demand -450", 9, 14, "discharge_over_current"},
        {"demand -185", 55, 63, "discharge_over_current"},
        {"demand 300", 9, 14, "charge_over_current"},
    };

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        story_start("");
        story(IGNORING);
        story(cases[index].demand);
        assert_in_range(1000 * seconds_until_open(100), 1000 * cases[index].earliest_s,
                        1000 * cases[index].latest_s);
        assert_true(story_has_fault(cases[index].fault));
        assert_false(story_has_fault("critical_current"));
    }
}

TEST(a_motor_that_starts_every_minute_opens_nothing)
{
    const char *const batteries[] = {"", "units.protocol=pace", "units.protocol=seplos-v3",
                                     "units.count=12 units.baud=2400 inverter.protocol=none "
                                     "inverter.max_discharge_a=150"};

    for (size_t index = 0; index < LENGTH_OF(batteries); index++) {
        story_start(batteries[index]);
        story(IGNORING);
        repeat(10, "demand -900\nwait 1.5\ndemand -50\nwait 58.7");
        assert_int_equal(story_times_raised("discharge_over_current"), 0);
        assert_true(story_is_connected());
    }
}

TEST(short_pauses_do_not_hide_an_over_current)
{
    story_start("");
    story(IGNORING);
    repeat(3, "demand -450\nwait 6\ndemand 0\nwait 2");
    assert_true(story_has_fault("discharge_over_current"));
}

TEST(a_slow_inverter_has_time_to_follow_a_maximum_that_is_lowered)
{
    story_start("");
    story(CONNECTED "inverter lag 30\ndemand -150\nwait 40\n"
                    "bmsctl set battery.max_discharge_a 15\nwait 120");
    assert_int_equal(story_times_raised("discharge_over_current"), 0);

    story("inverter ignores");
    assert_true(seconds_until_open(60) < 7);
}

/* Flow against a limit of zero */

TEST(a_pause_does_not_restart_the_count_of_charge_into_frozen_cells)
{
    story_start("");
    story(IGNORING "temperature -10\n"
                   "demand 50\nwait 55\ndemand 0\nwait 2\ndemand 50");
    assert_true(seconds_until_open(55) < 12);
    assert_true(story_has_fault("charge_not_stopped"));
}

TEST(nor_does_a_crash)
{
    story_start("");
    story(IGNORING "temperature -10\ndemand 50\nwait 50\nbmsd crashes\nwait 1\nuntil connected");
    assert_true(seconds_until_open(55) < 22);
}

TEST(a_long_pause_is_forgiven)
{
    story_start("");
    story(IGNORING "temperature -10");
    repeat(3, "demand 50\nwait 45\ndemand 0\nwait 1200");
    assert_int_equal(story_times_raised("charge_not_stopped"), 0);
}

/* Short circuits */

static void assert_short_latches(void)
{
    story("wait 30\nshort on");
    assert_true(seconds_until_open(60) < 10);
    story("wait 15");
    assert_true(story_has_fault("critical_current"));

    story("short off\nwait 700");
    assert_int_equal(story_closed(), 0);
    assert_true(story("bmsctl ack\nuntil connected") < 30);
}

static const char *const modules[] = {
    "pace",   "pace units.count=3",   "seplos-v3", "seplos-v3 units.count=3",
    "eg4-ll", "eg4-ll units.count=3", "jk-pb",     "jk-pb units.count=3",
};

TEST(a_short_that_trips_the_modules_latches)
{
    for (size_t index = 0; index < LENGTH_OF(modules); index++) {
        start_with("battery.capacity_ah=100 units.protocol=", modules[index]);
        assert_short_latches();
    }
}

TEST(so_does_one_that_only_fills_their_current_registers)
{
    for (size_t index = 0; index < LENGTH_OF(modules); index++) {
        start_with("battery.capacity_ah=100 units.protocol=", modules[index]);
        for (int unit = 0; unit < MAX_UNITS; unit++)
            rig.world.units.rack.modules[unit].guards_only_voltage = true;

        /* This takes away the modules' own trip for a low cell too. */
        rig.world.settings.cell.min_v = 0;
        assert_short_latches();
    }
}

TEST(so_does_the_collapse_of_all_a_module_s_cells_but_not_of_some)
{
    char line[MESSAGE_SIZE];

    for (int low_cells = 15; low_cells <= 16; low_cells++) {
        story_start("units.protocol=pace");
        story(CONNECTED);
        for (int cell = 1; cell <= low_cells; cell++) {
            text_format(line, sizeof line, "cell 1 %d reads 1.7", cell);
            story(line);
        }
        assert_true(seconds_until_open(60) < 3);
        assert_int_equal(story_has_fault("critical_current"), low_cells == 16);
    }
}

TEST(so_does_a_trip_with_a_rec_unit_s_converter_at_its_end)
{
    story_start("units.shunt_coefficient=0.00390625");
    story(IGNORING "demand -900\nwait 15");
    assert_true(story_has_fault("critical_current"));
}

/* One reading */

TEST(one_reading_never_zeroes_the_discharge_limit)
{
    const char *const batteries[] = {"", "cell.min_discharge_temperature_c=-20",
                                     "units.count=12 units.baud=2400 inverter.protocol=none",
                                     "units.protocol=seplos-v3 units.count=6"};
    const char *const glitches[] = {"cell 1 5 glitches 2.7", "cell 1 5 glitches 3.85"};

    for (size_t index = 0; index < LENGTH_OF(batteries); index++) {
        story_start(batteries[index]);
        story(CONNECTED "demand -20\nwait 20");
        for (size_t glitch = 0; glitch < LENGTH_OF(glitches); glitch++) {
            story(glitches[glitch]);
            assert_true(lowest_discharge_limit_a(40) > 0);
        }
    }
}

TEST(nor_does_a_moment_of_cold)
{
    story_start("cell.min_discharge_temperature_c=-20");
    story(CONNECTED "demand -20\nsensor 1 1 reads -30");
    assert_true(lowest_discharge_limit_a(2) > 0);
    assert_near(lowest_discharge_limit_a(3), 0, 0);
}

TEST(a_low_cell_that_lasts_zeroes_it_after_2_s)
{
    story_start("");
    story(CONNECTED "demand -20\ncell 1 5 reads 2.7");
    assert_true(lowest_discharge_limit_a(1) > 0);
    assert_near(lowest_discharge_limit_a(3), 0, 0);
}

/* A reversed shunt */

TEST(frozen_cells_are_not_charged_behind_a_current_that_reads_as_a_discharge)
{
    story_start("battery.capacity_ah=200");
    story("temperature -5\n" IGNORING "demand 60\ncurrent reads -60");
    assert_true(seconds_until_open(300) < 60);
    assert_true(story_has_fault("current_reversed"));
}

TEST(a_reversed_shunt_is_found_either_way_and_the_setting_mends_it)
{
    const char *const batteries[] = {"", "battery.chemistry=nmc units.cells=14",
                                     "units.protocol=pace"};
    const char *const demands[] = {"demand 50", "demand -50"};

    for (size_t index = 0; index < 2 * LENGTH_OF(batteries); index++) {
        story_start(batteries[index / 2]);
        story("shunt 1 reversed\n" CONNECTED);
        story(demands[index % 2]);
        assert_true(seconds_until_open(300) < 120);
        assert_true(story_has_fault("current_reversed"));

        start_with("units.invert_current=true ", batteries[index / 2]);
        story("shunt 1 reversed\n" CONNECTED);
        story(demands[index % 2]);
        story("wait 200");
        assert_int_equal(story_faults_raised(), 0);
        assert_near(rig.controller.core.pack.summary.current_a, rig.world.plant.current_a, 1);
    }
}

TEST(it_is_also_found_in_a_battery_that_never_rests)
{
    story_start("");
    story(CONNECTED "demand -10\nwait 60\nshunt 1 reversed\nwait 200\ndemand 60");
    assert_true(seconds_until_open(300) < 60);
    assert_true(story_has_fault("current_reversed"));
}

TEST(cells_that_relax_against_a_small_current_are_not_taken_for_one)
{
    const char *const pauses[] = {"wait 1", "wait 5", "wait 12", "wait 40",
                                  "bmsd crashes\nwait 1\nuntil connected"};

    story_start("battery.capacity_ah=100");
    story("resistance follows temperature\ntemperature 6\n" IGNORING);
    for (size_t index = 0; index < LENGTH_OF(pauses); index++) {
        story("demand -100\nwait 150\ndemand 0");
        story(pauses[index]);
        story("demand -6\nwait 150\ndemand 60\nwait 200\ndemand 0");
        story(pauses[index]);
        story("demand 6\nwait 150");
    }
    assert_int_equal(story_times_raised("current_reversed"), 0);
}

/* Vehicles */

TEST(an_absent_inverter_limits_nothing_unless_its_rating_is_stated)
{
    story_start("inverter.protocol=none");
    story(IGNORING "demand -300\nwait 120\ndemand 150\nwait 120");
    assert_int_equal(story_faults_raised(), 0);

    story("bmsctl set inverter.max_discharge_a 150\ndemand -300\nwait 90");
    assert_true(story_has_fault("discharge_over_current"));
}

TEST(the_limit_then_stays_clear_of_the_critical_current)
{
    story_start("inverter.protocol=none battery.shunt_a=100");
    story(CONNECTED);
    assert_near(lowest_discharge_limit_a(1), 160, 0);
}

TEST(a_vehicle_may_draw_more_than_3_c)
{
    story_start("inverter.protocol=none battery.chemistry=nmc battery.capacity_ah=40 "
                "battery.discharge_rate_c=4");
    story("soc 90\nuntil connected\ninverter ignores\ndemand -160\nwait 90");
    assert_int_equal(story_faults_raised(), 0);
}

TEST(a_stated_peak_is_borne_for_its_time_and_not_much_longer)
{
    story_start("inverter.protocol=none battery.discharge_rate_c=0.5 "
                "battery.peak_discharge_a=500 battery.peak_s=25");
    story(IGNORING "demand -500");
    assert_in_range(seconds_until_open(60), 25, 35);
}

/* Hold-offs */

TEST(a_hold_off_is_counted_down_and_an_acknowledgement_ends_it)
{
    story_start("");
    story(IGNORING "demand 8\nbmsctl set battery.max_charge_a 0");
    assert_in_range(seconds_until_open(100), 59, 64);

    story("bmsctl reset battery.max_charge_a\nwait 100");
    assert_near(field_number(first_fault(), "clears_in_s"), 500, 3);
    assert_true(story("bmsctl ack\nuntil connected") < 15);
}

/* The limits */

TEST(an_empty_battery_charges_once_its_charger_obeys_again)
{
    story_start("battery.capacity_ah=100");
    story("soc 2.4\nwait 60\ninverter ignores\ndemand 30\nwait 90\ninverter obeys\nwait 7200");
    assert_true(plant_cell_soc(&rig.world.plant, 1, 1) > 0.45);
}

TEST(stale_readings_do_not_lose_the_time_that_the_highest_cell_has_been_full)
{
    story_start("");
    story(CONNECTED "cell 1 3 reads 3.55\nwait 4000\nunit 1 silent\nwait 5\nunit 1 works\n"
                    "wait 3400");
    assert_int_equal(rig.controller.core.charging.phase, CHARGE_FLOAT);
}

/* Warnings */

static const char *warning_about(const char *changes)
{
    static struct findings findings;
    struct settings settings = make_settings(changes);

    findings = (struct findings){0};
    settings_check(&settings, &findings);
    return findings.list[0].text;
}

TEST(a_critical_current_that_the_shunt_cannot_read_is_warned_of)
{
    assert_holds(warning_about("units.shunt_coefficient=0.00390625"), "battery.shunt_a");
    assert_holds(warning_about("battery.critical_current_a=3000"), "battery.shunt_a");
    assert_string_equal(warning_about("units.shunt_coefficient=0.00390625 battery.shunt_a=100"),
                        "");
}

TEST(so_is_a_peak_that_would_be_critical)
{
    assert_holds(warning_about("battery.peak_discharge_a=1000"), "battery.critical_current_a");
}

TEST(so_are_units_that_are_only_assumed_to_be_in_series_on_a_48_v_inverter)
{
    assert_holds(warning_about("units.count=3"), "battery.topology");
    assert_holds(warning_about("units.count=3"), "170.4 V");
    assert_string_equal(warning_about("units.count=3 battery.topology=series"), "");
    assert_string_equal(warning_about("units.count=3 inverter.protocol=pylontech-hv"), "");
    assert_string_equal(warning_about("units.count=2 units.cells=8"), "");
}

static const char *warning_on_setting(const char *key, const char *value)
{
    return field_text(
        ask(json_pack("{s:s, s:s, s:s}", "command", "set", "key", key, "value", value)), "warning");
}

static bool has_event(const char *words)
{
    const json_t *events = json_object_get(ask(json_pack("{s:s}", "command", "events")), "events");

    for (size_t index = 0; index < json_array_size(events); index++) {
        if (strstr(field_text(json_array_get(events, index), "message"), words) != NULL)
            return true;
    }
    return false;
}

TEST(a_change_that_blinds_the_protection_or_stops_a_current_is_taken_with_a_warning)
{
    const char *const changes[][3] = {
        {"DCMX", "0", "no discharge"},     {"CCMX", "0", "no charge"},
        {"IOJA", "0.01", "every current"}, {"IOJA", "0.0005", "battery.shunt_a"},
        {"IOFF", "2", "every current"},    {"units.invert_current", "true", "every current"},
    };

    for (size_t index = 0; index < LENGTH_OF(changes); index++) {
        story_start("");
        story(CONNECTED);
        assert_holds(warning_on_setting(changes[index][0], changes[index][1]), changes[index][2]);
        assert_true(has_event(changes[index][2]));
        assert_string_equal(warning_on_setting("cell.charge_v", "3.5"), "");
    }
}
