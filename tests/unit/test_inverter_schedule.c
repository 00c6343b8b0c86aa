#include "bmsd/proto/inverter_schedule.h"
#include "support.h"

static struct inverter_schedule schedule;
static struct battery_report report;
static int64_t now_ms;

static uint32_t offer(void)
{
    now_ms += schedule.protocol->slot_ms;
    return inverter_schedule_choose(&schedule, &report, now_ms).id;
}

static uint32_t send(void)
{
    uint32_t id = offer();

    inverter_schedule_sent(&schedule, &report, now_ms);
    return id;
}

/* Ends just after a frame that is not the limits, with nothing waiting. */
static void start(const struct inverter_protocol *protocol)
{
    report = (struct battery_report){
        .charge_v = 56.8, .charge_a = 100, .discharge_a = 150, .name = "", .serial = ""};
    inverter_schedule_init(&schedule, protocol);

    assert_int_equal(send(), 0x351);
    while (send() != 0x356)
        continue;
}

TEST(the_limits_go_out_every_second_and_everything_else_within_four)
{
    for (const struct inverter_protocol *const *protocol = inverter_protocols; *protocol;
         protocol++) {
        int64_t sent_ms[MAX_INVERTER_FRAMES];

        start(*protocol);
        for (size_t frame = 0; frame < MAX_INVERTER_FRAMES; frame++)
            sent_ms[frame] = now_ms;

        for (int slot = 0; slot < 200; slot++) {
            send();
            for (size_t frame = 0; frame < (*protocol)->frame_count; frame++)
                assert_true(now_ms - sent_ms[frame] < (frame == 0 ? 1000 : 4000));
            sent_ms[schedule.chosen] = now_ms;
        }
    }
}

TEST(a_lower_limit_takes_the_next_slot_and_a_higher_one_waits)
{
    start(&victron_protocol);
    report.charge_a = 120;
    assert_int_not_equal(send(), 0x351);
    report.discharge_a = 149;
    assert_int_equal(send(), 0x351);
    report.charge_v = 54;
    assert_int_equal(send(), 0x351);
}

TEST(alarms_and_flags_follow_straight_after_the_limits)
{
    start(&pylontech_protocol);
    report.charge_a = 0;
    report.opening_alarms = BIT(ALARM_HIGH_VOLTAGE);

    assert_int_equal(send(), 0x351);
    assert_int_equal(send(), 0x359);
    assert_int_equal(send(), 0x35C);
}

TEST(a_limit_that_keeps_falling_leaves_room_for_the_soc)
{
    int soc_frames = 0;

    start(&sma_protocol);
    for (int slot = 0; slot < 60 * 5; slot++) {
        report.charge_a -= 0.2;
        soc_frames += send() == 0x355 ? 1 : 0;
    }
    assert_true(soc_frames >= 10);
}

TEST(zero_counts_as_sent_only_once_the_bus_has_taken_it)
{
    start(&victron_protocol);
    report.charge_a = 0;
    report.discharge_a = 0;

    for (int slot = 0; slot < 10; slot++) {
        assert_int_equal(offer(), 0x351);
        assert_false(inverter_schedule_sent_zero(&schedule));
    }
    send();
    assert_true(inverter_schedule_sent_zero(&schedule));

    inverter_schedule_init(&schedule, NULL);
    assert_true(inverter_schedule_sent_zero(&schedule));
}
