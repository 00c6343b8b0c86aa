/* The 48 V protocols against their documents. */
#include "../../support/frames.h"

#define VICTRON "inverter.protocol=victron "
#define SMA "inverter.protocol=sma "
#define PYLONTECH "inverter.protocol=pylontech "

TEST(each_protocol_has_the_ids_and_the_period_in_recs_manual)
{
    const struct {
        const char *settings;
        int slot_ms;
        const char *ids;
    } cases[] = {
        {VICTRON, 150, "351 355 356 35A 35E 35F 360 372 373 374 375 376 377 378 379 380 381"},
        {SMA, 200, "351 355 356 35A 35E 35F"},
        {PYLONTECH, 100, "351 355 356 359 35C 35E"},
        {"inverter.protocol=deye", 100, "351 355 356 359 35C 35E"},
        {"inverter.protocol=sofar", 100, "351 355 356 359 35C 35E"},
        {"inverter.protocol=solax", 200, "351 355 356 359 35C 35E"},
        {"inverter.protocol=studer", 200, "351 355 356 359 35C 35E"},
        {"inverter.protocol=tbb", 100, "351 355 356 359 35C 35E"},
        {"inverter.protocol=solis", 150, "351 355 356 359"},
        {"inverter.protocol=growatt", 100, "311 312 313 314 315 316 317 318 319 320 321"},
        {"inverter.protocol=rec", 150, "041 042 043 044 045"},
        {"inverter.protocol=pylontech-hv", 80,
         "00004210 00004220 00004230 00004240 00004250 00004260 00004270 00004280 00004290 "
         "00007310 00007320 00007330 00007340"},
        {"inverter.protocol=solis-hv", 80,
         "00001801 00001872 00001873 00001874 00001875 00001876 00001877 00001878"},
        {"charger.protocol=elcon", 100, "1806E5F4 1806E7F4 1806E9F4"},
    };

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        frames_use(cases[index].settings);
        assert_ids(cases[index].slot_ms, cases[index].ids);
    }
}

/* Settings */

TEST(victron_has_its_variants)
{
    frames_use(VICTRON "inverter.serial=0123456789 inverter.energy_step_wh=10");
    report.charged_wh = 2560;

    assert_frame("378# 00 01 00 00 00 00 00 00");
    assert_frame("380# 30 31 32 33 34 35 36 37");
    assert_frame("381# 38 39 00 00 00 00 00 00");
}

TEST(the_pylontech_family_has_its_variants)
{
    frames_use("inverter.protocol=sofar inverter.least_limit_a=0.1");
    report_limits(56.8, 0, 0, 47.2);
    assert_frame("351# 38 02 01 00 01 00 D8 01");
    assert_frame("35C# 00 00");

    frames_use(PYLONTECH "inverter.voltage_step_v=0.1 inverter.force_charge_bit=5");
    report.voltage_v = 51.2;
    report.charge_wanted = true;
    assert_frame("356# 00 02 00 00 00 00");
    assert_frame("35C# 20 00");

    frames_use(PYLONTECH "inverter.imbalance_flag=true");
    report.all_alarms = BIT(ALARM_IMBALANCE) | BIT(ALARM_HIGH_VOLTAGE);
    assert_frame("359# 00 00 02 10 04 50 4E");
    frames_settings.inverter.swap_alarms = true;
    assert_frame("359# 02 10 00 00 04 50 4E");
}

TEST(padding_applies_to_pylontech_but_never_to_sma)
{
    frames_use(PYLONTECH "inverter.pad_frames=true");
    report.soc_percent = 20;
    assert_frame("355# 14 00 64 00 00 00 00 00");

    frames_use(SMA "inverter.pad_frames=true");
    report.soc_percent = 20;
    assert_frame("355# 14 00 64 00 D0 07");
}

/* Limits and alarms */

TEST(sma_is_sent_only_values_that_it_accepts)
{
    frames_use(SMA);
    report_limits(62.7, 1300, 2070, 50.6);
    assert_frame("351# 73 02 E0 2E E0 2E E0 01");

    report_limits(42.6, 0, 0, 35.4);
    assert_frame("351# AA 01 00 00 00 00 9A 01");
}

TEST(limits_are_never_rounded_up)
{
    frames_use(VICTRON);
    report_limits(16 * 3.55, 0.19, 99.99, 16 * 2.95);
    assert_frame("351# 38 02 01 00 E7 03 D8 01");
}

TEST(values_saturate_short_of_the_no_value_markers)
{
    frames_use(VICTRON);
    report_limits(1e6, 1e6, 1e6, 1e6);
    report.voltage_v = 400;
    report.current_a = -5000;
    report.charged_wh = 1e15;

    assert_frame("351# FE FF FF 7F FF 7F FE FF");
    assert_frame("356# FF 7F 01 80 00 00 00 00");
    assert_frame("378# FE FF FF FF 00 00 00 00");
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

    frames_use(VICTRON);
    assert_frame("35A# AA AA AA 02 AA AA AA 02");
    frames_use(SMA);
    assert_frame("35A# AA AA AA 02 AA AA AA 02");

    for (enum alarm alarm = 0; alarm < ALARM_COUNT; alarm++) {
        report_alarm(alarm);
        text_format(expected, sizeof expected, "35A#%s%s", halves[alarm], halves[alarm]);
        assert_frame(expected);
    }
}

TEST(victron_also_raises_internal_for_alarms_that_a_gx_hides)
{
    frames_use(VICTRON);
    report_alarm(ALARM_CONTACTOR);
    assert_frame("35A# AA AA 66 02 AA AA 66 02");
}

static void report_frost(const char *settings)
{
    frames_use(settings);
    report_alarm(ALARM_TOO_COLD_TO_CHARGE);
    report.opening_alarms = 0;
}

TEST(a_fault_that_stays_connected_is_an_alarm_to_victron_alone)
{
    report_frost(VICTRON);
    assert_frame("35A# AA 9A AA 02 AA 9A AA 02");
    report_frost(SMA);
    assert_frame("35A# AA AA AA 02 AA 9A AA 02");
    report_frost(PYLONTECH);
    assert_frame("359# 00 00 10 00 04 50 4E");
    report_frost("inverter.protocol=growatt");
    assert_frame("312# 00 00 00 10 01 00 00 10");
    report_frost("inverter.protocol=pylontech-hv");
    assert_frame("00004250# 03 00 00 00 10 00 00 00");
}

TEST(pylontech_flags_agree_with_the_limits_as_sent)
{
    frames_use(PYLONTECH);
    report_limits(56.8, 0.09, 150, 47.2);
    assert_frame("35C# 40 00");

    report_limits(56.8, 100, 0, 47.2);
    report.charge_wanted = true;
    assert_frame("35C# 90 00");
}
