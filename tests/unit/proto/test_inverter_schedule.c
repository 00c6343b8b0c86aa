#include "../../support/frames.h"
#include "bmsd/proto/equipment/equipment.h"
#include "bmsd/proto/equipment/inverter.h"

#define PYLONTECH_HV "inverter.protocol=pylontech-hv "
#define WHEN_ASKED "inverter.only_when_asked=true "

enum {
    NOTHING = 0
};

static struct equipment equipment;
static struct frame_schedule *const schedule = &equipment.schedules[LISTENER_INVERTER];
static int64_t now_ms;

/* Goes on to the schedule's next moment. */
static uint32_t offer(void)
{
    struct can_message message;

    now_ms = (int64_t)fmax((double)now_ms, (double)frame_schedule_wake_ms(schedule));
    return frame_schedule_choose(schedule, &report, now_ms, &message) ? message.id : NOTHING;
}

static uint32_t send(void)
{
    uint32_t id = offer();

    if (id != NOTHING)
        frame_schedule_sent(schedule);
    return id;
}

/* The IDs that go out in that time. */
static const char *sent_within(int64_t duration_ms)
{
    static char ids[4096];
    int64_t end_ms = now_ms + duration_ms;

    ids[0] = '\0';
    while (frame_schedule_wake_ms(schedule) <= end_ms) {
        uint32_t id = send();

        if (id != NOTHING)
            text_append(ids, sizeof ids, "%s%X", ids[0] != '\0' ? " " : "", id);
    }
    now_ms = end_ms;
    return ids;
}

static void begin(void)
{
    report_limits(56.8, 100, 150, 47.2);
    equipment_init(&equipment, &frames_settings);
}

/* Ends just after a frame that is not the limits, with nothing waiting. */
static void start(const char *settings)
{
    frames_use(settings);
    begin();
    sent_within(5000);
    while (send() != NOTHING && schedule->limits_in_a_row > 0)
        continue;
}

static void receive(const char *text)
{
    struct can_message message = can_from_text(text);

    equipment_receive(&equipment, LISTENER_INVERTER, &frames_settings, &message, now_ms);
}

static void assert_nothing_is_old(void)
{
    struct speaker speaker = frames_speaker();
    struct frame_layout frame;

    for (size_t index = 0; index < speaker_frame_count(&speaker); index++) {
        if (speaker_frame(&speaker, index, &frame) && frame.kind != FRAME_ANSWER &&
            frame.kind != FRAME_RECEIVED)
            assert_true(now_ms - schedule->told[index].at_ms <
                        (frame.kind == FRAME_LIMITS ? 1000 - 200 : 4000));
    }
}

TEST(one_frame_goes_in_each_slot_the_limits_every_second_and_all_else_within_four)
{
    char settings[KEY_SIZE];

    for (size_t index = 0; inverter_protocols[index] != &custom_protocol; index++) {
        text_format(settings, sizeof settings, "inverter.protocol=%s",
                    inverter_protocols[index]->name);
        start(settings);

        for (int slot = 0; slot < 200; slot++) {
            int64_t before_ms = now_ms;

            assert_int_not_equal(send(), NOTHING);
            assert_int_equal(now_ms - before_ms, inverter_protocols[index]->slot_ms);
            assert_nothing_is_old();
        }
    }
}

TEST(the_limits_go_first_and_nothing_goes_before_there_is_a_report)
{
    struct can_message message;

    frames_use(PYLONTECH_HV);
    begin();
    receive("00004200#0000000000000000");
    assert_false(frame_schedule_choose(schedule, NULL, now_ms, &message));
    assert_int_equal(frame_schedule_wake_ms(schedule), now_ms + 80);
    assert_int_equal(send(), 0x4220);
}

TEST(a_lower_limit_takes_the_next_slot_and_a_higher_one_waits)
{
    start("inverter.protocol=victron");
    while (send() != 0x351)
        continue;

    report.charge_a = 120;
    assert_int_not_equal(send(), 0x351);
    report.discharge_a = 149;
    assert_int_equal(send(), 0x351);
    report.charge_v = 54;
    assert_int_equal(send(), 0x351);
}

TEST(alarms_and_flags_follow_straight_after_the_limits)
{
    const char *const cases[][2] = {
        {"inverter.protocol=pylontech", "351 359 35C"},
        {"inverter.protocol=growatt", "311 312 319"},
        {PYLONTECH_HV, "4220 4250 4280"},
        {"inverter.protocol=solis-hv", "1872 1876 1877"},
    };

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        start(cases[index][0]);
        report.charge_a = 0;
        report_alarm(ALARM_HIGH_VOLTAGE);
        assert_string_equal(sent_within(3LL * schedule->protocol->slot_ms), cases[index][1]);
    }
}

TEST(readings_that_keep_changing_beside_the_flags_do_not_jump_the_queue)
{
    start("inverter.protocol=growatt");
    for (int slot = 0; slot < 100; slot++) {
        report.cells.highest.value += 0.001;
        send();
        assert_nothing_is_old();
    }
}

TEST(a_limit_that_keeps_falling_leaves_room_for_the_soc)
{
    int soc_frames = 0;

    start("inverter.protocol=sma");
    for (int slot = 0; slot < 60 * 5; slot++) {
        report.charge_a -= 0.2;
        soc_frames += send() == 0x355 ? 1 : 0;
    }
    assert_true(soc_frames >= 10);
}

TEST(zero_counts_as_sent_only_once_the_bus_has_taken_it)
{
    start("inverter.protocol=victron");
    report_limits(56.8, 0, 0, 47.2);

    for (int slot = 0; slot < 10; slot++) {
        assert_int_equal(offer(), 0x351);
        assert_false(frame_schedule_sent_zero(schedule));
    }
    send();
    assert_true(frame_schedule_sent_zero(schedule));

    frames_use("inverter.protocol=none");
    begin();
    assert_true(frame_schedule_sent_zero(schedule));
}

/* Requests. Those of Growatt, Pylontech's 02, and SolaX's first three are captured ones. */

TEST(each_request_gets_its_answer_at_once_and_only_that)
{
    const char *const cases[][3] = {
        {"inverter.protocol=growatt", "301#0B16212C37424D58",
         "311 312 313 314 315 316 317 318 319 320 321"},
        {PYLONTECH_HV, "00004200#0000000000000000", "4210 4220 4230 4240 4250 4260 4270 4280 4290"},
        {PYLONTECH_HV, "00004200#0200000000000000", "7310 7320 7330 7340"},
        {PYLONTECH_HV, "00004200#0100000000000000", ""},
        {PYLONTECH_HV, "00004200#", ""},
        {PYLONTECH_HV, "00008200#5500000000000000", ""},
        {PYLONTECH_HV, "00008210#AAAA000000000000", ""},
        {PYLONTECH_HV, "00008240#AA00000000000000", "8250"},
        {PYLONTECH_HV "inverter.address=1", "00004200#02", "7311 7321 7331 7341"},
        {PYLONTECH_HV "inverter.address=1", "00008240#AA", ""},
        {PYLONTECH_HV "inverter.address=1", "00008241#AA", "8251"},
        {"inverter.protocol=solis-hv", "00001871#0100010000000000",
         "1872 1873 1874 1875 1876 1877 1878"},
        {"inverter.protocol=solis-hv", "00001871#0200010001000000", "1801"},
        {"inverter.protocol=solis-hv", "00001871#030614040412270B", ""},
        {"inverter.protocol=solis-hv", "00001871#0100010002000000", ""},
        {"inverter.protocol=solis-hv", "00001871#0200010000000000", ""},
        {"inverter.protocol=solis-hv", "00001871#0500010000000000", "1881 1882"},
    };
    char settings[MESSAGE_SIZE];

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        text_format(settings, sizeof settings, WHEN_ASKED "%s", cases[index][0]);
        start(settings);
        assert_string_equal(sent_within(5000), "");

        receive(cases[index][1]);
        assert_string_equal(sent_within(55), cases[index][2]);
        assert_string_equal(sent_within(5000), "");
    }
}

TEST(a_broadcast_is_answered_too_but_growatts_keep_alive_is_not)
{
    start(PYLONTECH_HV);
    receive("00004200#0200000000000000");
    assert_string_equal(sent_within(70), "7310 7320 7330 7340");

    start("inverter.protocol=growatt");
    receive("301#0B16212C37424D58");
    assert_string_equal(sent_within(90), "");
    assert_int_equal(equipment.inverter_heard_ms, now_ms - 90);
}

TEST(a_stop_does_not_wait_to_be_asked)
{
    start(PYLONTECH_HV WHEN_ASKED);
    report_limits(56.8, 0, 0, 47.2);

    assert_string_equal(sent_within(5000), "4220 4280");
    assert_true(frame_schedule_sent_zero(schedule));
}

TEST(a_flood_of_requests_neither_fills_the_bus_nor_starves_a_frame)
{
    int frames = 0;

    start(PYLONTECH_HV);
    for (int64_t end_ms = now_ms + 10000; now_ms < end_ms; frames++) {
        receive("00004200#0000000000000000");
        send();
        assert_nothing_is_old();
    }
    assert_in_range(frames, 1000, 10 * (200 + 13));
}

TEST(an_answer_that_the_bus_refuses_is_tried_once_in_a_slot)
{
    start(PYLONTECH_HV WHEN_ASKED);
    receive("00004200#0000000000000000");

    for (int tries = 0; tries < 10; tries++) {
        assert_int_equal(offer(), 0x4210);
        assert_true(frame_schedule_wake_ms(schedule) > now_ms);
    }
    assert_false(frame_schedule_freshen(schedule, &frames_settings, now_ms));
    sent_within(200);
    assert_true(frame_schedule_freshen(schedule, &frames_settings, now_ms));
}

TEST(before_a_reload_old_limits_take_the_next_slot)
{
    start("inverter.protocol=victron");
    while (send() != 0x351)
        continue;
    sent_within(300);

    assert_false(frame_schedule_freshen(schedule, &frames_settings, now_ms - 250));
    assert_int_equal(send(), 0x351);
    assert_true(frame_schedule_freshen(schedule, &frames_settings, now_ms - 250));
}

/* The owner's frames */

static void start_custom(void)
{
    frames_use("");
    frames_settings = settings_with_groups(
        "inverter = { protocol = \"custom\"; interface = \"can0\"; frames = ("
        "  { id = 0x10; period_ms = 30; fields = ({ quantity = \"counter\"; byte = 0; }); },"
        "  { id = 0x20; period_ms = 1000; fields = ({ quantity = \"charge_a\"; byte = 0; }); },"
        "  { id = 0x30; period_ms = 5000; fields = ({ quantity = \"warning\"; byte = 0; }); }"
        "); };");
    begin();
}

TEST(each_of_the_owners_frames_keeps_its_own_period)
{
    int counts[4] = {0};

    start_custom();
    for (int64_t end_ms = now_ms + 60000; now_ms < end_ms;)
        counts[send() >> 4U]++;

    assert_in_range(counts[1], 1980, 2001);
    assert_in_range(counts[2], 60, 61);
    assert_in_range(counts[3], 12, 13);
}

TEST(news_in_the_owners_frames_goes_out_within_two_slots_again_and_again)
{
    start_custom();
    sent_within(1200);

    for (int round = 0; round < 10; round++) {
        report.charge_a -= 10;
        report.all_alarms ^= BIT(ALARM_IMBALANCE);

        const char *ids = sent_within(200);

        assert_non_null(strstr(ids, "20"));
        assert_non_null(strstr(ids, "30"));
    }
}
