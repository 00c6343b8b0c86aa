/* The master's answers at address 16. Figures are from tables 3, 15, 17, 18 and 24 of REC's manual.
 */
#include "../../support/bench.h"
#include "bmsd/proto/bytes.h"
#include "bmsd/proto/service/rec_service.h"

/* 20.12.2026, 14:05:00 */
#define NOW_S 1797775500

static struct rec_service service;
static struct rec_frame frames[1 + MAX_UNITS];
static char applied[MESSAGE_SIZE];
static bool accepts;

static void describe(const struct changes *changes)
{
    applied[0] = '\0';
    for (int index = 0; index < changes->count; index++)
        text_append(applied, sizeof applied, "%s%s=%s", index > 0 ? " " : "",
                    changes->list[index].key, changes->list[index].value);
}

static bool apply(void *owner, const struct changes *changes)
{
    describe(changes);
    return accepts;
}

static void start(const char *changes)
{
    bench_connect(changes);
    bench.core.settings.service_port.writable = true;
    accepts = true;
    service = (struct rec_service){
        .core = &bench.core, .stored = &bench.core.settings, .local_s = NOW_S, .apply = apply};
}

/* Returns the number of frames in the reply. */
static int exchange(struct rec_frame request)
{
    uint8_t bytes[REC_LONGEST_REPLY];
    struct rec_receiver receiver = {0};
    size_t length = rec_service_answer(&service, &request, bytes);
    int count = 0;

    for (size_t index = 0; index < length; index++)
        count += rec_receive(&receiver, bytes[index], &frames[count]) ? 1 : 0;
    return count;
}

/* Returns the text of the first frame. */
static const char *ask(const char *request)
{
    static char text[MESSAGE_SIZE];

    applied[0] = '\0';
    assert_true(exchange(rec_text_frame(REC_MASTER_ADDRESS, 0, request)) > 0);
    text_format(text, sizeof text, "%.*s", frames[0].length, (const char *)frames[0].payload);
    return text;
}

static double float_at(int frame, size_t index)
{
    return get_float_le(frames[frame].payload + 4 * index);
}

static void assert_data(const char *request, const char *hex)
{
    uint8_t expected[REC_MAX_PAYLOAD];
    size_t length = from_hex(hex, expected);

    ask(request);
    assert_int_equal(frames[1].length, length);
    assert_memory_equal(frames[1].payload, expected, length);
}

TEST(single_values_read_as_a_real_master_writes_them)
{
    const char *const answers[][2] = {
        {"*IDN?", "REC-BMS"},    {"CMAX?", "3.75000e0"}, {"cmax?", "3.75000e0"},
        {"MIN?", "1.00000e-1"},  {"CAPA?", "2.80000e2"}, {"SOCS?", "5.00000e-1"},
        {"NOSU?", "1"},          {"PRCT?", "4"},         {"CYCL?", "0"},
        {"CHEM?", "3"},          {"SYST?", "0"},         {"CHRG?", "1"},
        {"CANS?", "3"},          {"RSBR?", "2"},         {"RSTN?", "0"},
        {"DATE?", "20.12.2026"}, {"TIME?", "14:05:00"},  {"XXXX?", "ERROR1"},
        {"CMAX??", "ERROR1"},
    };

    start("soc.method=rec service_port.device=port service_port.baud=115200");
    for (size_t index = 0; index < LENGTH_OF(answers); index++)
        assert_string_equal(ask(answers[index][0]), answers[index][1]);
}

TEST(a_charger_and_a_rate_without_a_code_read_back_as_such)
{
    start("inverter.protocol=rec inverter.bitrate=250000 inverter.extended_ids=true "
          "charger.protocol=elcon charger.interface=can1 service_port.device=port "
          "service_port.baud=9600");
    assert_string_equal(ask("CHRG?"), "9");
    assert_string_equal(ask("CANS?"), "130");
    assert_string_equal(ask("RSBR?"), "ERROR1");

    start("inverter.protocol=none");
    assert_string_equal(ask("CHRG?"), "ERROR1");
}

TEST(a_write_becomes_changes_of_the_keys_behind_it)
{
    const char *const writes[][2] = {
        {"CMAX 3.7", "cell.max_v=3.7"},
        {"CMAX3.7", "cell.max_v=3.7"},
        {"SOCS 0.75", "counters.soc_percent=75"},
        {"CHEM 4", "battery.chemistry=a123"},
        {"SYST 1", "battery.topology=parallel"},
        {"SYST 0", "battery.topology=series"},
        {"CHRG 1", "inverter.protocol=victron charger.protocol="},
        {"CHRG 0", "inverter.protocol=rec charger.protocol=none"},
        {"CHRG 9", "inverter.protocol=rec charger.protocol=elcon"},
        {"CANS 3", "inverter.bitrate=500000 inverter.extended_ids=false"},
        {"CANS 130", "inverter.bitrate=250000 inverter.extended_ids=true"},
        {"RSBR 1", "service_port.baud=56000"},
        {"DATE 21.12.2026", "counters.clock_offset_s=86400"},
        {"TIME 14:04:30", "counters.clock_offset_s=-30"},
    };

    start("");
    for (size_t index = 0; index < LENGTH_OF(writes); index++) {
        assert_string_equal(ask(writes[index][0]), "SET");
        assert_string_equal(applied, writes[index][1]);
    }

    assert_string_equal(ask("WHRE"), "WH counter reset");
    assert_string_equal(applied, "counters.charged_wh=0 counters.discharged_wh=0");
}

TEST(a_write_that_means_nothing_changes_nothing)
{
    const char *const writes[] = {
        "XXXX 1",          "CMAX 3,7",
        "CHEM 99",         "CHEM 3.5",
        "SYST 2",          "CHRG 99",
        "CANS 5",          "RSBR 0",
        "RE1T 251658240",  "DATE 31.02.2027",
        "DATE 01.01.1999", "DATE 01.01.2100",
        "DATE 1.1.2027 x", "TIME noon",
        "TIME 10:59:61",   "CMAX 3.70000000000000000000000000000000000000000",
    };

    start("");
    for (size_t index = 0; index < LENGTH_OF(writes); index++) {
        assert_string_equal(ask(writes[index]), "ERROR1");
        assert_string_equal(applied, "");
    }

    accepts = false;
    assert_string_equal(ask("CMAX 3.7"), "ERROR1");

    bench.core.settings.service_port.writable = false;
    assert_string_equal(ask("CMAX 3.7"), "ERROR1");
    assert_string_equal(applied, "");
}

TEST(frames_for_others_and_the_masters_own_echo_get_no_answer)
{
    struct rec_frame with_nul = rec_text_frame(REC_MASTER_ADDRESS, 0, "CMAX? ");

    start("");
    assert_int_equal(exchange(rec_text_frame(1, 0, "CMAX?")), 0);
    assert_int_equal(exchange(rec_text_frame(REC_MASTER_ADDRESS, REC_MASTER_ADDRESS, "SET")), 0);

    with_nul.payload[5] = '\0';
    assert_int_equal(exchange(with_nul), 1);
    assert_true(rec_frame_is_text(&frames[0], "ERROR1"));
}

/* 0x62F80088 is the hottest sensor, above its threshold, and off on errors 4 and 8. */
TEST(a_task_word_and_its_keys_say_the_same)
{
    start("");
    assert_string_equal(ask("OP1T 1660420232"), "SET");
    assert_non_null(strstr(applied, "opto1.on_when=above opto1.off_on_errors=[4, 8]"));

    char changes[MESSAGE_SIZE];

    text_format(changes, sizeof changes, "%.*s opto1.on_when=above opto1.off_on_errors=4,8",
                (int)strcspn(applied, " "), applied);
    start(changes);
    assert_string_equal(ask("OP1V?"), "2.50000e1");
    for (int is_on = 0; is_on <= 1; is_on++) {
        bench.core.tasks[TASK_OPTO1].is_on = is_on;
        assert_string_equal(ask("OP1T?"), is_on ? "1928855688" : "1660420232");
    }

    assert_string_equal(ask("RE1T 653787137"), "SET");
    assert_non_null(strstr(applied, "relay1.on_when=below relay1.off_on_errors=[1]"));
}

TEST(an_instruction_names_the_keys_that_a_reset_clears)
{
    const char *const keys[][2] = {
        {"CMAX", "cell.max_v="},
        {"CANS", "inverter.bitrate= inverter.extended_ids="},
        {"CHRG", "inverter.protocol= charger.protocol="},
        {"RE1T", "relay1.follows= relay1.on_when= relay1.off_on_errors="},
        {"CHEM", "battery.chemistry="},
        {"XXXX", ""},
    };

    for (size_t index = 0; index < LENGTH_OF(keys); index++) {
        struct changes changes = {0};

        assert_int_equal(rec_register_keys(keys[index][0], &changes), keys[index][1][0] != '\0');
        describe(&changes);
        assert_string_equal(applied, keys[index][1]);
    }
}

TEST(arrays_hold_the_readings_and_no_number_once_they_are_stale)
{
    start("units.count=2 units.cells=4 soc.method=rec");
    bench_set(QUANTITY_CELLS, 2, 3, 3.25);
    bench_set(QUANTITY_CELLS, 1, 2, 3.375);
    bench_set(QUANTITY_TEMPERATURES, 2, 2, 31);

    assert_string_equal(ask("LCD1?"), "28");
    assert_true(float_at(1, 0) == 3.25 && float_at(1, 1) == 3.375 && float_at(1, 3) == 31);
    assert_data("LCD3?", "02 03 01 02 02 02 00 8C");
    assert_data("WCIB?", "00 00");
    assert_data("ERRO?", "00 00 00 00");
    assert_string_equal(ask("CELL?"), "2");
    assert_near(float_at(2, 2), 3.25, 0);
    assert_string_equal(ask("PTEM?"), "2");
    assert_near(float_at(2, 1), 31, 0);
    assert_string_equal(ask("RINT?"), "2");
    assert_near(float_at(2, 3), 0, 0);
    assert_string_equal(ask("BTEM?"), "1");
    assert_near(float_at(1, 0), 30, 0);

    bench.is_silent[1][QUANTITY_CELLS] = true;
    bench_run(4000);
    ask("CELL?");
    assert_true(float_at(1, 1) == 3.375 && isnan(float_at(2, 2)));
    ask("LCD1?");
    assert_true(isnan(float_at(1, 0)));
    ask("BTEM?");
    assert_true(isnan(float_at(1, 0)));
    assert_data("ERRO?", "01 02 09 00");
}

TEST(a_fault_without_a_number_sets_the_flag_only_if_it_opens)
{
    start("");
    bench.inputs.saving_fails = true;
    bench_run(100);
    assert_data("ERRO?", "00 00 00 00");

    bench.inputs.outputs_ready = false;
    bench_run(100);
    assert_data("ERRO?", "01 10 00 00");
}

TEST(six_requests_give_the_log_and_the_seventh_starts_again)
{
    start("");
    service.errors[service.error_count++] = (struct logged_error){1, 2, 7, NOW_S};

    assert_string_equal(ask("ERRL?"), "1,2,7;14:05;20.12.2026");
    for (int index = 1; index < 6; index++)
        assert_string_equal(ask("ERRL?"), "0,0,0;00:00;00.00.0000");
    assert_string_equal(ask("ERRL?"), "1,2,7;14:05;20.12.2026");
}
