/* The frames are worked out by hand from CiA 301 and 401, for node 0x0A and master 0x7F. */
#include "../../support/support.h"
#include "bmsd/proto/relay/relay_master.h"

#define CANOPEN "outputs.driver=canopen outputs.heartbeat_timeout_s=0.3 "
#define NO_SUCH_OBJECT "00000206"

static struct relay_master master;
static int64_t now_ms;

static const char *const set_up[][2] = {
    {"60A#4000100000000000", "58A#4300100091010300"}, /* device type */
    {"60A#2F00620100000000", "58A#6000620100000000"}, /* outputs off */
    {"60A#4000620100000000", "58A#4F00620100000000"},
    {"60A#4002620100000000", "58A#4F02620100000000"}, /* polarity */
    {"60A#2F07620100000000", "58A#6007620100000000"}, /* error value */
    {"60A#4007620100000000", "58A#4F07620100000000"},
    {"60A#2F066201FF000000", "58A#6006620100000000"}, /* error mode */
    {"60A#4006620100000000", "58A#4F066201FF000000"},
    {"60A#4000620000000000", "58A#4F00620001000000"}, /* blocks of outputs */
    {"60A#2F29100100000000", "58A#6029100100000000"}, /* error behaviour */
    {"60A#4029100100000000", "58A#4F29100100000000"},
    {"60A#2B17100064000000", "58A#6017100000000000"}, /* its heartbeat */
    {"60A#4017100000000000", "58A#4B17100064000000"},
    {"60A#231610012C017F00", "58A#6016100100000000"}, /* ours, watched */
    {"60A#4016100100000000", "58A#431610012C017F00"},
};

/* The frames of one protection step. */
static const char *step(unsigned commanded)
{
    static char frames[MESSAGE_SIZE];
    struct can_message message;

    frames[0] = '\0';
    relay_master_watch(&master, now_ms);
    while (relay_master_next(&master, commanded, now_ms, &message))
        text_append(frames, sizeof frames, "%s%s", frames[0] != '\0' ? " " : "",
                    can_to_text(&message));
    return frames;
}

static void receive(const char *frame)
{
    struct can_message message = can_from_text(frame);

    relay_master_receive(&master, &message, now_ms);
}

/* All the while the core is asking for everything, and must get nothing. */
static void set_up_until(const char *changes, size_t exchanges)
{
    struct settings settings = make_settings(changes);

    now_ms = 0;
    relay_master_init(&master, &settings, now_ms);
    assert_string_equal(step(MAIN_PATH), "20A#00 000#820A");
    receive("70A#00");

    for (size_t index = 0; index < exchanges; index++) {
        assert_string_equal(step(MAIN_PATH), set_up[index][0]);
        assert_false(relay_master_is_ready(&master));
        receive(set_up[index][1]);
    }
}

static void make_ready(void)
{
    set_up_until(CANOPEN, LENGTH_OF(set_up));
    assert_string_equal(step(MAIN_PATH), "77F#05 000#010A 20A#00");
    receive("70A#05");
    now_ms += 100;
    assert_string_equal(step(MAIN_PATH), "77F#05 20A#00");
    step(0);
    assert_true(relay_master_is_ready(&master));
}

static void assert_starts_again(void)
{
    assert_string_equal(step(MAIN_PATH), "20A#00 000#820A");
    assert_false(relay_master_is_ready(&master));
}

TEST(outputs_follow_at_once_and_are_repeated_with_each_heartbeat)
{
    make_ready();
    assert_string_equal(step(PRECHARGE_PATH), "20A#03");
    assert_string_equal(step(MAIN_PATH), "20A#05");
    assert_string_equal(step(MAIN_PATH), "");
    now_ms += 100;
    assert_string_equal(step(MAIN_PATH), "77F#05 20A#05");
}

TEST(a_module_that_cannot_fail_safe_is_never_started)
{
    const struct {
        size_t exchange;
        const char *reply;
    } cases[] = {
        {0, "58A#4300100092010200"},         /* a drive, not an I/O module */
        {3, "58A#4F02620104000000"},         /* the positive channel is inverted */
        {5, "58A#4F07620101000000"},         /* an error would energise a coil */
        {6, "58A#80066201" NO_SUCH_OBJECT},  /* no error mode */
        {7, "58A#4F06620100000000"},         /* it holds its outputs all the same */
        {13, "58A#80161001" NO_SUCH_OBJECT}, /* it cannot watch a heartbeat */
        {14, "58A#4316100100000000"},        /* it says so, but does not */
    };

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        set_up_until(CANOPEN, cases[index].exchange);
        step(MAIN_PATH);
        receive(cases[index].reply);
        receive("70A#05");

        assert_string_equal(step(MAIN_PATH), "20A#00");
        now_ms += 4000;
        assert_string_equal(step(MAIN_PATH), "");
        assert_non_null(strstr(master.trouble.text, "cannot be made fail-safe"));
        now_ms += 1000;
        assert_starts_again();
    }
}

TEST(an_optional_object_may_be_missing)
{
    set_up_until(CANOPEN, 9);
    step(0);
    receive("58A#80291001" NO_SUCH_OBJECT);
    assert_string_equal(step(0), "60A#4029100100000000");
    receive("58A#80291001" NO_SUCH_OBJECT);
    assert_string_equal(step(0), "60A#2B17100064000000");
}

TEST(a_reply_about_another_object_is_not_the_answer)
{
    set_up_until(CANOPEN, 13);
    step(0);
    receive("58A#6017100000000000");
    receive("58B#6016100100000000");
    assert_string_equal(step(0), "");
    now_ms += 500;
    assert_starts_again();
}

TEST(the_outputs_frame_is_as_long_as_the_module_needs)
{
    set_up_until(CANOPEN, 8);
    step(0);
    receive("58A#4F00620004000000");
    now_ms += 500;
    assert_string_equal(step(0), "20A#00000000 000#820A");
}

TEST(a_restart_of_the_module_means_setting_it_up_again)
{
    make_ready();
    step(MAIN_PATH);
    receive("70A#00");
    assert_false(relay_master_is_ready(&master));
    assert_string_equal(step(MAIN_PATH), "20A#00 60A#4000100000000000");
}

TEST(a_module_that_stops_or_complains_is_not_relied_on)
{
    const char *const frames[] = {"70A#7F", "70A#04", "08A#3081110000000000"};

    for (size_t index = 0; index < LENGTH_OF(frames); index++) {
        make_ready();
        step(MAIN_PATH);
        receive(frames[index]);
        assert_starts_again();
    }
}

TEST(a_silent_module_is_lost_at_the_time_out)
{
    make_ready();
    now_ms = 299;
    step(MAIN_PATH);
    assert_true(relay_master_is_ready(&master));
    now_ms = 300;
    assert_starts_again();
}

TEST(after_a_stall_of_bmsd_the_old_outputs_are_not_sent_again)
{
    make_ready();
    step(MAIN_PATH);
    now_ms += 300;
    receive("70A#05");
    assert_starts_again();
}

TEST(feedback_is_awaited_and_read_from_its_channels)
{
    set_up_until(CANOPEN "outputs.positive_feedback=9 outputs.feedback_active_low=true",
                 LENGTH_OF(set_up));
    assert_string_equal(step(0), "60A#2B00180564000000");
    receive("58A#6000180500000000");
    step(0);
    receive("58A#4B00180564000000");
    step(0);
    receive("70A#05");
    receive("18A#FF");
    now_ms += 100;
    step(0);
    step(0);
    assert_false(relay_master_is_ready(&master));

    receive("18A#0002");
    step(0);
    assert_int_equal(master.inputs_active, 0);
    receive("18A#FFFD");
    assert_int_equal(master.inputs_active, BIT(CONTACTOR_POSITIVE));
}
