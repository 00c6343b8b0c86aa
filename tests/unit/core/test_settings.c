/* Settings as text, changed at run time, and checked against each other and the CAN buses. */
#include "../../support/bench.h"
#include "bmsd/core/counters.h"
#include "bmsd/core/settings/overrides.h"
#include "bmsd/proto/can/can_settings.h"

#define MODULE "outputs.driver=canopen"
#define ELCON "charger.protocol=elcon charger.interface=can1 "
#define GEN1 "machine=prohelion-gen1 prohelion.interface=can1 "

static const char *text_of(const struct settings *settings, const char *key)
{
    static char text[MESSAGE_SIZE];

    setting_format(settings, setting_find(key), text, sizeof text);
    return text;
}

TEST(each_kind_of_value_reads_back_as_the_file_would_have_it)
{
    const char *const values[][3] = {
        {"cell.max_v", "3.70", "3.7"},
        {"units.cells", "16", "16"},
        {"units.cells", "16,14", "[16, 14]"},
        {"relay1.off_on_errors", "[7 1]", "[1, 7]"},
        {"relay1.off_on_errors", "[]", "[]"},
        {"units.control", "TRUE", "true"},
        {"units.control", "false", "false"},
        {"battery.topology", "parallel", "\"parallel\""},
        {"inverter.name", "\"Shed\"", "\"Shed\""},
        {"outputs.buzzer", "4", "4"},
    };
    struct settings settings = make_settings("");
    struct problem problem;

    assert_string_equal(text_of(&settings, "outputs.buzzer"), "none");
    for (size_t index = 0; index < LENGTH_OF(values); index++) {
        assert_true(setting_assign_text(&settings, setting_find(values[index][0]), values[index][1],
                                        &problem));
        assert_string_equal(text_of(&settings, values[index][0]), values[index][2]);
    }
}

TEST(a_refused_value_is_named_and_changes_nothing)
{
    const char *const values[][3] = {
        {"cell.max_v", "3,65", "point for decimals"},
        {"cell.max_v", "3650", "millivolts"},
        {"cell.max_v", "1", "4.3"},
        {"units.count", "1.5", "whole"},
        {"units.count", "13", "12"},
        {"units.cells", "16,x", "a list such as"},
        {"units.cells", "16,3", "16"},
        {"units.cells", "4,4,4,4,4,4,4,4,4,4,4,4,4", "units.cells"},
        {"units.cells", "[]", "units.cells"},
        {"relay1.off_on_errors", "99", "relay1.off_on_errors"},
        {"units.control", "yes", "true or false"},
        {"battery.chemistry", "lead", "lfp"},
    };
    struct settings settings = make_settings("");
    struct problem problem;

    for (size_t index = 0; index < LENGTH_OF(values); index++) {
        const char *key = values[index][0];
        char before[MESSAGE_SIZE];

        text_format(before, sizeof before, "%s", text_of(&settings, key));
        assert_false(setting_assign_text(&settings, setting_find(key), values[index][1], &problem));
        assert_holds(problem.text, values[index][2]);
        assert_string_equal(text_of(&settings, key), before);
    }
}

TEST(a_misspelt_key_or_group_gets_the_nearest)
{
    struct problem problem;

    setting_explain_unknown("cell.maxv", &problem);
    assert_holds(problem.text, "did you mean cell.max_v?");
    setting_explain_unknown("capacity_ah", &problem);
    assert_holds(problem.text, "did you mean battery.capacity_ah?");
    setting_explain_unknown("cell.zzzzzzzzzzzz", &problem);
    assert_holds(problem.text, "man bmsd.conf");

    assert_true(settings_have_group("battery"));
    assert_false(settings_have_group("batter"));
    settings_explain_unknown_group("batery", &problem);
    assert_holds(problem.text, "did you mean battery?");
    settings_explain_unknown_group("bridge.htp", &problem);
    assert_holds(problem.text, "did you mean bridge.http?");
    settings_explain_unknown_group("zzzzzzzz", &problem);
    assert_holds(problem.text, "remove it");
}

/* At run time */

static bool override(struct overrides *overrides, const struct settings *file, const char *key,
                     const char *text)
{
    struct problem problem;

    return overrides_set(overrides, file, setting_find(key), text, &problem);
}

TEST(a_change_lies_over_the_file_until_the_files_value_is_set_again)
{
    const struct settings file = make_settings("");
    struct settings settings = file;
    struct overrides overrides = {0};
    struct overrides copy = {0};

    assert_true(override(&overrides, &file, "cell.max_v", "3.7"));
    assert_true(override(&overrides, &file, "units.count", "2"));
    assert_false(override(&overrides, &file, "cell.max_v", "37"));
    assert_false(override(&overrides, &file, "cell.critical_max_v", "4"));

    overrides_apply(&overrides, OVERRIDES_LIVE, &settings);
    assert_true(settings.cell.max_v == 3.7 && settings.units.count == 1);
    assert_near(settings.cell.critical_max_v, 3.9, 1e-9);
    overrides_apply(&overrides, OVERRIDES_FIXED, &settings);
    assert_int_equal(settings.units.count, 2);

    overrides_copy(&copy, &overrides, "units.count");
    assert_string_equal(copy.list[0].value, "2");
    assert_true(override(&overrides, &file, "units.count", "1"));
    assert_int_equal(overrides.count, 1);
    overrides_copy(&copy, &overrides, "units.count");
    assert_int_equal(copy.count, 0);
}

TEST(an_edit_of_the_same_key_outdates_a_change_and_so_does_a_release_without_it)
{
    const struct settings file = make_settings("");
    const struct settings same_key = make_settings("battery.capacity_ah=200");
    const struct settings other_key = make_settings("cell.max_v=3.7");
    struct overrides overrides = {0};

    assert_true(override(&overrides, &file, "battery.capacity_ah", "300"));
    assert_null(overrides_find_outdated(&overrides, &other_key));
    assert_non_null(overrides_find_outdated(&overrides, &same_key));

    overrides.list[0] = (struct setting_override){"battery.capacity_ah", "1e9", "280"};
    assert_non_null(overrides_find_outdated(&overrides, &file));
    overrides.list[0] = (struct setting_override){"battery.gone", "1", "default"};
    assert_non_null(overrides_find_outdated(&overrides, &file));
}

TEST(a_counter_takes_only_what_fits_it)
{
    const char *const refused[][2] = {
        {"counters.restarts", "0"},      {"counters.soc_percent", "0"},
        {"counters.soc_percent", "101"}, {"counters.soc_percent", "half"},
        {"counters.cycles", "1.5"},
    };
    const char *const keys[] = {"counters.soc_percent", "counters.cycles", "counters.charged_wh"};
    struct problem problem;
    double value = 0;

    bench_connect("soc.method=rec");
    assert_null(counter_find("counters.soc"));
    for (size_t index = 0; index < LENGTH_OF(refused); index++) {
        assert_false(
            counter_parse(counter_find(refused[index][0]), refused[index][1], &value, &problem));
        assert_holds(problem.text, refused[index][0]);
    }

    for (size_t index = 0; index < LENGTH_OF(keys); index++) {
        const struct counter *counter = counter_find(keys[index]);

        assert_true(counter_parse(counter, "75", &value, &problem));
        counter->set(&bench.core, value);
        assert_near(counter->get(&bench.core), 75, 1e-9);
    }
}

TEST(a_change_that_would_trip_the_battery_is_known_beforehand)
{
    const struct settings harmless = make_settings("cell.max_temperature_c=30");
    const struct settings tripping = make_settings("cell.max_temperature_c=20");
    struct evidence evidence;

    bench_connect("");
    assert_int_equal(core_would_trip(&bench.core, &harmless, &evidence), FAULT_COUNT);
    assert_int_equal(core_would_trip(&bench.core, &tripping, &evidence),
                     FAULT_CELL_OVER_TEMPERATURE);
}

TEST(a_contactor_on_its_way_is_not_blamed_on_a_change)
{
    const struct settings same = make_settings("outputs.negative_feedback=5");
    struct evidence evidence;

    bench_start("outputs.negative_feedback=5");
    bench.stuck = BIT(CONTACTOR_NEGATIVE);
    for (int waited_ms = 0; bench.core.interlock.commanded == 0; waited_ms += 50) {
        assert_true(waited_ms < 10000);
        bench_run(50);
    }
    assert_int_equal(core_would_trip(&bench.core, &same, &evidence), FAULT_COUNT);
}

/* As a whole */

/* Returns every finding on sound settings after one more key has been set. */
static const char *findings_after(const char *sound, const char *key, const char *text)
{
    static char all[MAX_FINDINGS * MESSAGE_SIZE];
    struct settings settings = make_settings(sound);
    struct findings findings = {0};
    struct problem problem;

    if (!setting_assign_text(&settings, setting_find(key), text, &problem))
        fail_msg("%s", problem.text);
    settings_check(&settings, &findings);
    if (findings.errors == 0)
        can_settings_check(&settings, &findings);

    all[0] = '\0';
    for (int index = 0; index < findings.count; index++)
        text_append(all, sizeof all, "%s: %s\n",
                    findings.list[index].is_error ? "error" : "warning", findings.list[index].text);
    return all;
}

/* clang-format off */
static const char *const mistakes[][4] = {
    {"", "cell.max_v", "4.2", "error: cell.max_v is 4.2 V, which LiFePO4 cells cannot bear"},
    {"", "cell.min_v", "1.6", "use at least 2 V"},
    {"", "battery.chemistry", "lto", "cannot bear"},
    {"", "cell.min_v", "3.8", "error: cell.min_v (3.8 V) must be below cell.max_v"},
    {"", "cell.max_hysteresis_v", "1", "which overlap"},
    {"", "cell.max_hysteresis_v", "0.5", "warning: over-voltage would clear at 3.25 V"},
    {"", "cell.charge_hysteresis_v", "1", "which is empty"},
    {"", "battery.critical_current_a", "100", "150 A, but 100 A is critical"},
    {"", "units.cells", "16,16", "lists 2 numbers but units.count is 1"},
    {"", "units.sensors", "1,1", "lists 2 numbers but units.count is 1"},
    {"", "units.sensors", "0", "without a temperature"},
    {"units.count=12", "units.baud", "2400", "units.timeout_s is too short"},
    {"units.count=12 units.control=true", "units.baud", "9600", "too slow to command 12 units"},
    {"units.count=2 battery.topology=parallel", "units.cells", "16,15", "same number of cells"},
    {"", "strings.contactors", "true", "needs parallel strings"},
    {"", "strings.drop_faulty", "true", "needs a contactor in each string"},
    {"", "recovery.retry_s", "30", "a minute apart"},
    {"", "service_port.device", "/dev/null", "is the units' port"},
    {"", "outputs.positive", "17", "both use 17"},
    {MODULE, "outputs.positive", "64", "channels 0 to 63"},
    {MODULE, "outputs.node", "127", "both have node ID 127"},

    {"", "inverter.interface", "/dev/ttyACM0", "is no network interface"},
    {"", "inverter.interface", "can0123456789abcdef", "is no network interface"},
    {"", "inverter.interface", "slcan:", "a serial port of its own"},
    {"", "inverter.interface", "slcan:/dev/null", "a serial port of its own"},
    {"service_port.device=port", "inverter.interface", "slcan:port", "a serial port of its own"},
    {"inverter.interface=slcan:port", "inverter.bitrate", "300000", "cannot run at 300000"},
    {MODULE, "outputs.bitrate", "125000", "make them equal"},
    {MODULE, "outputs.slcan_baud", "57600", "make them equal"},
    {MODULE, "inverter.protocol", "sma", "warning: the relay module shares the bus"},
    {MODULE " outputs.node=2", "prohelion.interface", "can0", "CAN ID 0x602"},
    {GEN1, "prohelion.controls_id", "1537", "among the battery's own"},
    {GEN1, "prohelion.base_id", "1792", "bootloader"},
    {GEN1 "prohelion.controls_id=849", "prohelion.interface", "can0", "CAN ID 0x351"},
    {"machine=prohelion-48v prohelion.interface=can1 prohelion.controls_id=849",
     "prohelion.interface", "can0", "CAN ID 0x351"},

    {"", "inverter.protocol", "fronius", "\"victron\", \"sma\""},
    {"", "inverter.protocol", "elcon", "\"elcon\" is a charger"},
    {"", "inverter.protocol", "custom", "inverter.frames is missing"},
    {"", "inverter.name", "Küche", "goes out as ASCII"},
    {"inverter.protocol=pylontech", "inverter.name", "abcdefghijk", "is too long for"},
    {"", "inverter.extended_ids", "true", "has no effect with \"victron\""},
    {"units.cells=8", "inverter.protocol", "sma", "a Sunny Island accepts a charge voltage"},
    {"units.count=2", "inverter.protocol", "sma", "a Sunny Island accepts a charge voltage"},
    {"units.count=12 inverter.protocol=none", "inverter.protocol", "victron", "error: "},

    {"", "charger.max_a", "20", "charger.protocol is not"},
    {ELCON, "inverter.protocol", "victron", "charger.max_a is missing"},
    {ELCON, "charger.max_a", "150", "warning: the chargers can give 150 A"},
    {ELCON, "charger.protocol", "zivan", "is not public"},
    {"charger.protocol=brusa charger.interface=can1 charger.max_a=10 charger.pilot_chip=gpiochip0 "
     "charger.pilot_line=4", "charger.pilot_line", "17", "both use 17"},
};
/* clang-format on */

TEST(settings_that_do_not_fit_each_other_are_named)
{
    for (size_t index = 0; index < LENGTH_OF(mistakes); index++) {
        const char *const *mistake = mistakes[index];

        assert_holds(findings_after(mistake[0], mistake[1], mistake[2]), mistake[3]);
    }
}

TEST(every_protocol_takes_a_battery_that_it_was_made_for)
{
    const char *const low[] = {"victron", "sma",    "pylontech", "deye",    "sofar", "solis",
                               "solax",   "studer", "tbb",       "growatt", "rec",   "none"};
    const char *const high[] = {"pylontech-hv", "solis-hv"};
    char changes[MESSAGE_SIZE];

    for (size_t index = 0; index < LENGTH_OF(low); index++) {
        text_format(changes, sizeof changes, "inverter.protocol=%s", low[index]);
        assert_string_equal(findings_after(changes, "units.count", "1"), "");
    }
    for (size_t index = 0; index < LENGTH_OF(high); index++) {
        text_format(changes, sizeof changes, "inverter.protocol=%s units.count=7", high[index]);
        assert_string_equal(findings_after(changes, "battery.capacity_ah", "50"), "");
    }
    assert_string_equal(findings_after(MODULE, "outputs.node", "81"), "");
}
