/*
 * The 48 V protocols. The captures were published by their owners: a REC master in
 * bbarabe/REC-BMS-to-Victron-Greenline, a REC Q in natecostello/van_two_point_oh, a BYD in
 * dfch/BydCanProtocol, Pylontech batteries in mman/node-red-contrib-pylontech-health and by
 * Setfire Labs, a Deye in vladyspavlov/dbus-deye-battery, and an LG RESU in jens18/lgresu.
 */
#include "../../support/frames.h"

#define VICTRON "inverter.protocol=victron "
#define SMA "inverter.protocol=sma "
#define PYLONTECH "inverter.protocol=pylontech "

/* All of that capture but 0x404, which no document explains. */
TEST(victron_reproduces_the_captured_rec_master)
{
    frames_use(VICTRON "inverter.serial=9M-0485");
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

    assert_frame("351# 73 02 C0 12 C0 12 FA 01");
    assert_frame("355# 47 00 62 00 1F 1C 00 00");
    assert_frame("356# 89 16 35 00 8E 00 00 00");
    assert_frame("35E# 52 45 43 2D 42 4D 53 00");
    assert_frame("35F# 00 00 02 09 78 05 00 00");
    assert_frame("360# FF 00 00 00 00 00 00 00");
    assert_frame("372# 06 00 00 00 00 00 00 00");
    assert_frame("373# 03 0F 09 0F 1D 01 1F 01");
    assert_frame("374# 43 37 53 55 31 00 00 00");
    assert_frame("375# 43 31 34 53 55 32 00 00");
    assert_frame("376# 54 31 53 55 34 00 00 00");
    assert_frame("377# 54 31 53 55 33 00 00 00");
    assert_frame("379# A0 05 00 00 00 00 00 00");
    assert_frame("380# 39 4D 2D 30 34 38 35 00");
    assert_frame("381# 00 00 00 00 00 00 00 00");
}

/* bmsd has no 35B or 382, and refuses the name BYD, for which a GX overrides the limits. */
TEST(victron_reproduces_the_captured_byd)
{
    frames_use(VICTRON "inverter.name=BYD inverter.remaining_capacity=true");
    report_limits(58.4, 128, 128, 43);
    report.soc_percent = 67;
    report.voltage_v = 53.1;
    report.current_a = -0.7;
    report.cells = (struct span){{3.306, 1, 2}, {3.329, 1, 1}};
    report.temperatures = (struct span){{14, 1, 1}, {14, 1, 2}};
    report.version_major = 1;
    report.version_minor = 23;
    report.online_ah = 156;
    report.installed_ah = 156;
    report.units_online = 2;
    report.charged_wh = 211200;
    report.discharged_wh = 183500;

    assert_frame("351# 48 02 00 05 00 05 AE 01");
    assert_frame("356# BE 14 F9 FF 8C 00 00 00");
    assert_frame("35E# 42 59 44 00 00 00 00 00");
    assert_frame("360# 00 00 00 00 00 00 00 00");
    assert_frame("372# 02 00 00 00 00 00 00 00");
    assert_frame("378# 40 08 00 00 2B 07 00 00");
    assert_frame("379# 9C 00 00 00 00 00 00 00");
    report.temperatures.highest.value = 17;
    assert_frame("373# EA 0C 01 0D 1F 01 22 01");

    /* It leaves the fine SOC at zero, which says "empty". */
    assert_frame_but("355# 43 00 64 00 00 00 00 00", "4 5");
    /* It clears the reserved pairs too, which SMA forbids. */
    assert_frame_but("35A# AA AA AA AA AA AA AA AA", "3 7");
    /* Its model number; bmsd sends 0, as REC does. */
    assert_frame_but("35F# 4C 69 01 17 69 00 00 00", "0 1");
    /* A label is free text, and bmsd's is REC's C2SU1. */
    assert_frame_but("374# 32 00 00 00 00 00 00 00", "0 1 2 3 4");
}

TEST(victron_and_sma_reproduce_the_captured_rec_q)
{
    frames_use(VICTRON "inverter.serial=1Q-1845");
    report_limits(28.7, 70, 100, 23.1);
    assert_frame("380# 31 51 2D 31 38 34 35 00");
    assert_frame("351# 1F 01 BC 02 E8 03 E7 00");
    /* It leaves the pairs that it does not have at 0, and has a status in byte 7. */
    assert_frame_but("35A# A8 A0 82 00 00 00 80 0A", "0 1 2 3 4 5 6 7");

    /* Its frames are as short as those that a Sunny Island gets. */
    frames_use(SMA);
    report.soc_percent = 50;
    report.voltage_v = 26.1;
    report.temperatures.highest.value = 29.5;
    report.version_major = 2;
    report.version_minor = 6;
    report.online_ah = 100;
    assert_frame("355# 32 00 64 00 88 13");
    assert_frame("356# 32 0A 00 00 27 01");
    assert_frame("35E# 52 45 43 2D 42 4D 53 00");
    assert_frame("35F# 00 00 02 06 64 00 00 00");
}

TEST(pylontech_and_its_dialects_reproduce_ten_captured_modules)
{
    const char *const dialects[] = {
        "pylontech", "deye", "sofar", "solax", "studer", "tbb", "solis inverter.extra_frames=true",
    };
    char settings[MESSAGE_SIZE];

    for (size_t index = 0; index < LENGTH_OF(dialects); index++) {
        text_format(settings, sizeof settings, "inverter.modules=10 inverter.protocol=%s",
                    dialects[index]);
        frames_use(settings);
        report_limits(53.2, 370, 370, 46);
        report.soc_percent = 26;
        report.voltage_v = 48.66;
        report.mean_temperature_c = 33;

        assert_frame("351# 14 02 74 0E 74 0E CC 01");
        assert_frame("355# 1A 00 64 00");
        assert_frame("356# 02 13 00 00 4A 01");
        assert_frame("359# 00 00 00 00 0A 50 4E");
        assert_frame("35C# C0 00");
        assert_frame("35E# 50 59 4C 4F 4E 20 20 20");
    }
}

TEST(pylontech_reproduces_six_captured_us3000d)
{
    frames_use(PYLONTECH "battery.capacity_ah=444");
    report_limits(53.2, 222, 222, 45);
    report.soc_percent = 20;
    report.voltage_v = 49.01;
    report.current_a = -10;
    report.mean_temperature_c = 24.7;

    assert_frame("351# 14 02 AC 08 AC 08 C2 01");
    assert_frame("355# 14 00 64 00");
    assert_frame("356# 25 13 9C FF F7 00");
    assert_frame("359# 00 00 00 00 06 50 4E");
    assert_frame("35C# C0 00");

    report.voltage_v = 48.97;
    report.current_a = -25.1;
    assert_frame("356# 21 13 05 FF F7 00");

    /* That firmware puts its version after the name. */
    assert_frame_but("35E# 50 59 4C 4F 4E 01 04 20", "5 6");
}

TEST(victron_reproduces_what_those_us3000d_add_for_a_gx)
{
    frames_use(VICTRON);
    report.cells = (struct span){{3.243, 1, 3}, {3.282, 1, 1}};
    report.temperatures = (struct span){{23, 1, 1}, {26, 1, 2}};
    report.version_major = 1;
    report.version_minor = 4;
    report.online_ah = 444;
    report.installed_ah = 444;
    report.units_online = 6;

    assert_frame("35F# 00 00 01 04 BC 01 00 00");
    assert_frame("372# 06 00 00 00 00 00 00 00");
    assert_frame("373# AB 0C D2 0C 28 01 2B 01");
    /* They have no warnings. */
    assert_frame_but("35A# AA AA AA 02 00 00 00 00", "4 5 6 7");
    /* Their label is "0103", and bmsd's C3SU1. */
    assert_frame_but("374# 30 31 30 33 00 00 00 00", "0 1 2 3 4");
    /* bmsd pads it, as a REC master does. */
    assert_frame_but("379# BC 01 00 00", "4 5 6 7");
}

TEST(sma_reproduces_the_captured_us5000)
{
    frames_use(SMA);
    report_limits(52.8, 480, 480, 45);
    report.soc_percent = 84;
    report.soh_percent = 96;
    report.voltage_v = 49.87;
    report.current_a = -27.9;
    report.temperatures.highest.value = 36.3;
    report.version_major = 1;
    report.version_minor = 3;
    report.online_ah = 572;

    assert_frame("351# 10 02 C0 12 C0 12 C2 01");
    assert_frame("356# 7B 13 E9 FE 6B 01");
    /* It leaves the fine SOC at zero, and every pair at "not supported". */
    assert_frame_but("355# 54 00 60 00 00 00", "4 5");
    assert_frame_but("35A# 00 00 00 00 00 00 00 00", "0 1 2 3 4 5 6 7");
    /* Its model number, and a byte of the maker's own. */
    assert_frame_but("35F# 4C 49 01 03 3C 02 AA 00", "0 1 6");
}

/* A Deye battery speaks Deye's own protocol, with 361 and 371 besides. bmsd speaks Pylontech's. */
TEST(deye_differs_from_a_deye_battery_where_the_two_protocols_do)
{
    frames_use("inverter.protocol=deye inverter.pad_frames=true");
    report_limits(58.4, 10, 230, 48);
    report.soc_percent = 100;
    report.voltage_v = 53.6;
    report.current_a = 10.1;
    report.mean_temperature_c = 24;

    assert_frame("351# 48 02 64 00 FC 08 E0 01");
    assert_frame("355# 64 00 64 00 00 00 00 00");
    assert_frame("35C# C0 00 00 00 00 00 00 00");
    /* There a charge is negative, and the name "DY001" announces that. */
    assert_frame_but("356# F0 14 9B FF F0 00 00 00", "2 3");
    assert_frame_but("35E# 44 59 30 30 31 1C FC 08", "0 2 3 4 5 6 7");

    /* It leaves charging enabled at 0 A. */
    report.charge_a = 0;
    assert_frame("351# 48 02 00 00 FC 08 E0 01");
    assert_frame_but("35C# C0 00 00 00 00 00 00 00", "0");
}

TEST(solis_reproduces_the_captured_lg_resu)
{
    frames_use("inverter.protocol=solis inverter.pad_frames=true");
    report_limits(57.7, 91.3, 91.3, 0);
    report.soc_percent = 78;
    report.soh_percent = 99;
    report.voltage_v = 54.72;
    report.current_a = 2.8;
    report.mean_temperature_c = 18.9;

    assert_frame("351# 41 02 91 03 91 03 00 00");
    assert_frame("355# 4E 00 63 00 00 00 00 00");
    assert_frame("356# 60 15 1C 00 BD 00 00 00");
    /* It has neither Pylontech's count of modules nor the letters PN. */
    assert_frame_but("359# 00 00 00 00 00 00 00 00", "4 5 6");
}
