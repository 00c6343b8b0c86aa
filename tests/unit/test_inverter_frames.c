/*
 * The captures were published by their owners: a REC master in
 * bbarabe/REC-BMS-to-Victron-Greenline, a REC Q in natecostello/van_two_point_oh, a BYD in
 * dfch/BydCanProtocol, and Pylontech batteries in mman/node-red-contrib-pylontech-health and by
 * Setfire Labs.
 */
#include "bmsd/proto/inverter.h"
#include "support.h"

static struct battery_report report;

static void assert_frame(const struct inverter_protocol *protocol, const char *expected)
{
    struct can_message wanted = can_from_text(expected);
    char text[NAME_SIZE];

    text_format(text, sizeof text, "%s", can_to_text(&wanted));
    for (size_t frame = 0; frame < protocol->frame_count; frame++) {
        struct can_message message = inverter_encode(protocol, frame, &report);

        if (message.id == wanted.id) {
            assert_string_equal(can_to_text(&message), text);
            return;
        }
    }
    fail_msg("%s has no frame %s", protocol->name, expected);
}

static void assert_ids(const struct inverter_protocol *protocol, int slot_ms, const char *expected)
{
    char ids[MESSAGE_SIZE] = "";

    for (size_t frame = 0; frame < protocol->frame_count; frame++)
        text_append(ids, sizeof ids, "%s%03X", frame > 0 ? " " : "", protocol->frames[frame].id);
    assert_string_equal(ids, expected);
    assert_int_equal(protocol->slot_ms, slot_ms);
}

static void report_limits(double charge_v, double charge_a, double discharge_a, double discharge_v)
{
    report = (struct battery_report){
        .charge_v = charge_v,
        .charge_a = charge_a,
        .discharge_a = discharge_a,
        .discharge_v = discharge_v,
        .soh_percent = 100,
        .name = "",
        .serial = "",
    };
}

TEST(each_protocol_has_the_ids_and_the_period_in_recs_manual)
{
    assert_ids(&victron_protocol, 150,
               "351 355 356 35A 35E 35F 360 372 373 374 375 376 377 378 379 380 381");
    assert_ids(&sma_protocol, 200, "351 355 356 35A 35E 35F");
    assert_ids(&pylontech_protocol, 100, "351 355 356 359 35C 35E");
}

/* All of that capture but 0x404, which no document explains. */
TEST(victron_reproduces_the_captured_rec_master)
{
    report_limits(62.7, 480, 480, 50.6);
    report.soc_percent = 71.99;
    report.soh_percent = 98;
    report.voltage_v = 57.69;
    report.current_a = 5.3;
    report.cells = (struct span){{3.843, 1, 7}, {3.849, 2, 14}};
    report.temperatures = (struct span){{12, 4, 1}, {14.2, 3, 1}};
    report.version_major = 2;
    report.version_minor = 9;
    report.online_ah = 1400;
    report.installed_ah = 1440;
    report.units_online = 6;
    report.charge_wanted = true;
    report.serial = "9M-0485";

    assert_frame(&victron_protocol, "351# 73 02 C0 12 C0 12 FA 01");
    assert_frame(&victron_protocol, "355# 47 00 62 00 1F 1C 00 00");
    assert_frame(&victron_protocol, "356# 89 16 35 00 8E 00 00 00");
    assert_frame(&victron_protocol, "35E# 52 45 43 2D 42 4D 53 00");
    assert_frame(&victron_protocol, "35F# 00 00 02 09 78 05 00 00");
    assert_frame(&victron_protocol, "360# FF 00 00 00 00 00 00 00");
    assert_frame(&victron_protocol, "372# 06 00 00 00 00 00 00 00");
    assert_frame(&victron_protocol, "373# 03 0F 09 0F 1D 01 1F 01");
    assert_frame(&victron_protocol, "374# 43 37 53 55 31 00 00 00");
    assert_frame(&victron_protocol, "375# 43 31 34 53 55 32 00 00");
    assert_frame(&victron_protocol, "376# 54 31 53 55 34 00 00 00");
    assert_frame(&victron_protocol, "377# 54 31 53 55 33 00 00 00");
    assert_frame(&victron_protocol, "379# A0 05 00 00 00 00 00 00");
    assert_frame(&victron_protocol, "380# 39 4D 2D 30 34 38 35 00");
    assert_frame(&victron_protocol, "381# 00 00 00 00 00 00 00 00");
}

TEST(victron_reproduces_the_captured_byd_energy_and_a_long_serial)
{
    report_limits(58.4, 128, 128, 43);
    report.charged_wh = 211200;
    report.discharged_wh = 183500;
    report.serial = "0123456789";

    assert_frame(&victron_protocol, "351# 48 02 00 05 00 05 AE 01");
    assert_frame(&victron_protocol, "360# 00 00 00 00 00 00 00 00");
    assert_frame(&victron_protocol, "378# 40 08 00 00 2B 07 00 00");
    assert_frame(&victron_protocol, "380# 30 31 32 33 34 35 36 37");
    assert_frame(&victron_protocol, "381# 38 39 00 00 00 00 00 00");
}

TEST(sma_has_the_short_frames_of_the_captured_rec_q)
{
    report_limits(56.8, 70, 100, 47.2);
    report.soc_percent = 50;
    report.voltage_v = 26.1;
    report.temperatures.highest.value = 29.5;
    report.version_major = 2;
    report.version_minor = 6;
    report.online_ah = 100;

    assert_frame(&sma_protocol, "355# 32 00 64 00 88 13");
    assert_frame(&sma_protocol, "356# 32 0A 00 00 27 01");
    assert_frame(&sma_protocol, "35E# 52 45 43 2D 42 4D 53 00");
    assert_frame(&sma_protocol, "35F# 00 00 02 06 64 00 00 00");
}

TEST(pylontech_reproduces_ten_captured_modules)
{
    report_limits(53.2, 370, 370, 46);
    report.soc_percent = 26;
    report.voltage_v = 48.66;
    report.mean_temperature_c = 33;
    report.modules = 10;

    assert_frame(&pylontech_protocol, "351# 14 02 74 0E 74 0E CC 01");
    assert_frame(&pylontech_protocol, "355# 1A 00 64 00");
    assert_frame(&pylontech_protocol, "356# 02 13 00 00 4A 01");
    assert_frame(&pylontech_protocol, "359# 00 00 00 00 0A 50 4E");
    assert_frame(&pylontech_protocol, "35C# C0 00");
    assert_frame(&pylontech_protocol, "35E# 50 59 4C 4F 4E 20 20 20");
}

/* Its 0x35E is not reproduced: that firmware puts its version in bytes 5 and 6 of the name. */
TEST(pylontech_reproduces_six_captured_us3000d)
{
    report_limits(53.2, 222, 222, 45);
    report.soc_percent = 20;
    report.voltage_v = 49.01;
    report.current_a = -10;
    report.mean_temperature_c = 24.7;
    report.modules = make_settings("battery.capacity_ah=444").inverter.modules;

    assert_frame(&pylontech_protocol, "351# 14 02 AC 08 AC 08 C2 01");
    assert_frame(&pylontech_protocol, "355# 14 00 64 00");
    assert_frame(&pylontech_protocol, "356# 25 13 9C FF F7 00");
    assert_frame(&pylontech_protocol, "359# 00 00 00 00 06 50 4E");
    assert_frame(&pylontech_protocol, "35C# C0 00");

    report.voltage_v = 48.97;
    report.current_a = -25.1;
    assert_frame(&pylontech_protocol, "356# 21 13 05 FF F7 00");
}

TEST(padding_applies_to_pylontech_but_never_to_sma)
{
    report_limits(53.2, 222, 222, 45);
    report.soc_percent = 20;
    report.pad_frames = true;

    assert_frame(&pylontech_protocol, "355# 14 00 64 00 00 00 00 00");
    assert_frame(&sma_protocol, "355# 14 00 64 00 D0 07");
}

TEST(sma_is_sent_only_values_that_it_accepts)
{
    report_limits(62.7, 1300, 2070, 50.6);
    assert_frame(&sma_protocol, "351# 73 02 E0 2E E0 2E E0 01");

    report_limits(42.6, 0, 0, 35.4);
    assert_frame(&sma_protocol, "351# AA 01 00 00 00 00 9A 01");
}

TEST(limits_are_never_rounded_up)
{
    report_limits(16 * 3.55, 0.19, 99.99, 16 * 2.95);
    assert_frame(&victron_protocol, "351# 38 02 01 00 E7 03 D8 01");
}

TEST(values_saturate_short_of_the_no_value_markers)
{
    report_limits(1e6, 1e6, 1e6, 1e6);
    report.voltage_v = 400;
    report.current_a = -5000;
    report.charged_wh = 1e15;

    assert_frame(&victron_protocol, "351# FE FF FF 7F FF 7F FE FF");
    assert_frame(&victron_protocol, "356# FF 7F 01 80 00 00 00 00");
    assert_frame(&victron_protocol, "378# FE FF FF FF 00 00 00 00");
}

static void raise_alarm(enum alarm alarm)
{
    report_limits(56.8, 0, 0, 47.2);
    report.opening_alarms = BIT(alarm);
    report.limiting_alarms = BIT(alarm);
    report.all_alarms = BIT(alarm);
}

TEST(every_alarm_has_its_pair_and_all_others_are_actively_cleared)
{
    const char *const halves[ALARM_COUNT] = {
        [ALARM_GENERAL] = "A9AAAA02",
        [ALARM_HIGH_VOLTAGE] = "A6AAAA02",
        [ALARM_LOW_VOLTAGE] = "9AAAAA02",
        [ALARM_HIGH_TEMPERATURE] = "6AAAAA02",
        [ALARM_LOW_TEMPERATURE] = "AAA9AA02",
        [ALARM_TOO_HOT_TO_CHARGE] = "AAA6AA02",
        [ALARM_TOO_COLD_TO_CHARGE] = "AA9AAA02",
        [ALARM_DISCHARGE_CURRENT] = "AA6AAA02",
        [ALARM_CHARGE_CURRENT] = "AAAAA902",
        [ALARM_CONTACTOR] = "AAAAA602",
        [ALARM_SHORT_CIRCUIT] = "AAAA9A02",
        [ALARM_INTERNAL] = "AAAA6A02",
        [ALARM_IMBALANCE] = "AAAAAA01",
    };
    char expected[NAME_SIZE];

    report_limits(56.8, 100, 150, 47.2);
    assert_frame(&sma_protocol, "35A# AA AA AA 02 AA AA AA 02");
    assert_frame(&victron_protocol, "35A# AA AA AA 02 AA AA AA 02");

    for (enum alarm alarm = 0; alarm < ALARM_COUNT; alarm++) {
        raise_alarm(alarm);
        text_format(expected, sizeof expected, "35A#%s%s", halves[alarm], halves[alarm]);
        assert_frame(&sma_protocol, expected);
    }
}

TEST(victron_also_raises_internal_for_alarms_that_a_gx_hides)
{
    raise_alarm(ALARM_CONTACTOR);
    assert_frame(&victron_protocol, "35A# AA AA 66 02 AA AA 66 02");
}

TEST(a_fault_that_stays_connected_is_no_alarm_to_sma_and_no_protection_to_pylontech)
{
    raise_alarm(ALARM_TOO_COLD_TO_CHARGE);
    report.opening_alarms = 0;

    assert_frame(&sma_protocol, "35A# AA AA AA 02 AA 9A AA 02");
    assert_frame(&pylontech_protocol, "359# 00 00 10 00 00 50 4E");
    assert_frame(&victron_protocol, "35A# AA 9A AA 02 AA 9A AA 02");
}

TEST(pylontech_protections_have_their_bits)
{
    const struct {
        enum alarm alarm;
        const char *frame;
    } cases[] = {
        {ALARM_HIGH_VOLTAGE, "359# 02 00 02 00 00 50 4E"},
        {ALARM_LOW_VOLTAGE, "359# 04 00 04 00 00 50 4E"},
        {ALARM_HIGH_TEMPERATURE, "359# 08 00 08 00 00 50 4E"},
        {ALARM_DISCHARGE_CURRENT, "359# 80 00 80 00 00 50 4E"},
        {ALARM_CHARGE_CURRENT, "359# 00 01 00 01 00 50 4E"},
        {ALARM_INTERNAL, "359# 00 08 00 08 00 50 4E"},
    };

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        raise_alarm(cases[index].alarm);
        assert_frame(&pylontech_protocol, cases[index].frame);
    }
}

TEST(pylontech_flags_agree_with_the_limits_as_sent)
{
    report_limits(56.8, 0.09, 150, 47.2);
    assert_frame(&pylontech_protocol, "35C# 40 00");

    report_limits(56.8, 100, 0, 47.2);
    report.charge_wanted = true;
    assert_frame(&pylontech_protocol, "35C# 90 00");
}
