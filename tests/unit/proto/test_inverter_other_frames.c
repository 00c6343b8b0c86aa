/*
 * Growatt, the two high-voltage protocols, and REC's own. The captures were published by their
 * owners: two Growatt GBLI6532 in schmellic/growatt2solis, a Pylontech SC0500 on the EEVblog forum,
 * and SolaX and FoxESS batteries in rand12345/solax_can_bus. The Pylontech samples of unstated
 * origin are from dalathegreat/Battery-Emulator.
 */
#include "../../support/frames.h"

#define GROWATT "inverter.protocol=growatt battery.topology=parallel units.count=2 "
#define PYLONTECH_HV "inverter.protocol=pylontech-hv units.count=3 units.cells=15 "
#define SOLIS_HV "inverter.protocol=solis-hv units.count=4 "

TEST(growatt_reproduces_the_captured_limits_and_measurements)
{
    frames_use(GROWATT);
    report_limits(56.8, 208.4, 208.4, 47.2);
    report.voltage_v = 54.1;
    report.temperatures.highest.value = 23.4;
    report.soc_percent = 99;
    report.soh_percent = 99;
    assert_frame("311#0238082408240161");
    assert_frame("313#1522000000EA6363");

    report.voltage_v = 53.8;
    report.current_a = -6.8;
    assert_frame("311#0238082408240163");
    assert_frame("313#1504FFBC00EA6363");

    /* Growatt's document has the number of cells there, and the battery sends 0. */
    assert_frame_but("312#0000000002000000", "7");
    /* Its versions are 195 and 133, where the document allows 1 to 9. */
    assert_frame_but("320#5041C38585000000", "2 3 4");
}

TEST(growatt_reproduces_the_captured_cells)
{
    const double cells_v[] = {3.387, 3.386, 3.385, 3.385, 3.383, 3.383, 3.382, 3.382,
                              0,     0,     0,     0,     3.380, 3.380, 3.380, 3.379};

    frames_use(GROWATT);
    report_limits(56.8, 208.4, 208.4, 47.2);
    memcpy(report.cells_v, cells_v, sizeof cells_v);
    report.cells = (struct span){{3.379, 2, 8}, {3.388, 2, 1}};
    report.cell_numbers = (struct span_numbers){24, 17};
    report.online_ah = 233.6;
    report.soc_percent = 100 * 233.4 / 233.6;
    report.cycles = 1341;

    assert_frame("314#5B2C5B400009053D");
    assert_frame("315#0D3B0D3A0D390D39");
    assert_frame("316#0D370D370D360D36");
    assert_frame("318#0D340D340D340D33");
    assert_frame("319#C00D3C0D33111800");
}

TEST(growatt_tells_each_state_as_its_document_numbers_them)
{
    frames_use("inverter.protocol=growatt battery.chemistry=nmc units.cells=14");
    report.connection = CONNECTION_PRECHARGING;
    assert_frame("311#0000000000000080");

    report.connection = CONNECTION_CLOSED;
    report.current_a = 20;
    report.charge_a = 25.6;
    report.is_balancing = true;
    report.charge_wanted = true;
    assert_frame("311#000001000000004A");
    assert_frame("319#A100000000000000");

    report.connection = CONNECTION_OPENING;
    report.rec_errors = REC_ERROR(9);
    assert_frame("312#000000030100000E");
}

TEST(pylontech_hv_reproduces_the_captured_equipment_and_the_samples)
{
    frames_use(PYLONTECH_HV "inverter.positive_discharge_limit=true");
    report_limits(270, 105, 105, 202.5);
    report.nominal_v = 144;
    report.online_ah = 50;
    report.voltage_v = 246.9;
    report.board_temperature_c = 18.1;
    report.soc_percent = 46;
    report.cells = (struct span){{3.290, 1, 6}, {3.295, 1, 3}};
    report.cell_numbers = (struct span_numbers){6, 3};
    report.cycles = 2;

    assert_frame("00007320#2D00030F90003200");
    assert_frame("00004210#A50930759D042E64");
    assert_frame("00004220#8C0AE9074A794A79");
    assert_frame("00004230#DF0CDA0C03000600");
    assert_frame("00004250#0302000000000000");
}

/* 30000 is 0x7530, 29000 is 0x7148 and 31000 is 0x7918. */
TEST(pylontech_hv_has_its_variants)
{
    frames_use(PYLONTECH_HV);
    report_limits(0, 100.09, 100.09, 0);
    report.current_a = 100;
    report.cell_numbers = (struct span_numbers){6, 3};
    report.all_alarms = BIT(ALARM_HIGH_VOLTAGE);
    assert_frame("00004220#0000000018794871");
    assert_frame("00004210#00001879E8030064");
    assert_frame("00004250#0100000002000000");
    assert_frame("00007330#50594C4F4E544543");
    assert_frame("00007340#4800000000000000");

    frames_settings =
        make_settings(PYLONTECH_HV "inverter.address=1 inverter.reverse_current=true "
                                   "inverter.swap_states=true inverter.swap_alarms=true "
                                   "inverter.first_number=0 inverter.extra_frames=true "
                                   "inverter.name=Deye");
    assert_frame("00004211#00004871E8030064");
    assert_frame("00004251#0200000000000200");
    assert_frame("00004231#0000000002000500");
    assert_frame("000042E1#4465796500000000");
}

TEST(solis_hv_reproduces_the_captured_solax)
{
    frames_use(SOLIS_HV);
    report_limits(262.8, 35, 29, 180);
    report.voltage_v = 234.6;
    report.soc_percent = 14;
    report.nominal_v = 230.4;
    report.online_ah = 2200 / 0.14 / 230.4;
    report.temperatures = (struct span){{30.3, 1, 1}, {32.7, 1, 2}};
    report.cells = (struct span){{3.243, 1, 1}, {3.273, 1, 2}};
    report.board_temperature_c = 33.9;
    report.connection = CONNECTION_OPEN;
    report.cycles = 1;
    report.charged_wh = 17273;
    report.version_major = 2;
    report.version_minor = 2;

    assert_frame("00001872#440A08075E012201");
    assert_frame("00001873#2A0900000E00DC00");
    assert_frame("00001874#47012F0121002000");
    assert_frame("00001875#5301040000000100");
    assert_frame("00001876#0000C90C0000AB0C");
    assert_frame("00001878#070A000079430000");
    assert_frame("00001801#0200010001000000");

    assert_frame("00001877#0000000052000002");
    report.repeats = 1;
    assert_frame("00001877#0000000052002210");
    report.repeats = 4;
    assert_frame("00001877#0000000052002240");
    report.repeats = 5;
    assert_frame("00001877#0000000052000002");
}

TEST(solis_hv_reproduces_the_captured_foxess_and_has_its_variants)
{
    frames_use(SOLIS_HV "inverter.modules=2 inverter.master_code=1 inverter.battery_type=83");
    report.voltage_v = 113.3;
    report.current_a = -0.4;
    report.soc_percent = 93;
    report.nominal_v = 100;
    report.online_ah = 41.9 / 0.93;
    report.board_temperature_c = 23;
    report.cycles = 58;
    report.cells = (struct span){{4.036, 1, 1}, {4.050, 1, 2}};

    assert_frame("00001873#6D04FCFF5D00A301");
    assert_frame("00001875#E600020001003A00");
    assert_frame("00001876#0100D20F0000C40F");
    assert_frame("00001877#0000000053000001");
    assert_frame("00001881#00626D7364000000");

    frames_settings.inverter.module_bitmap = true;
    frames_settings.inverter.energy_step_wh = 100;
    assert_frame("00001875#E600030201003A00");
    assert_frame("00001873#6D04FCFF5D002A00");
}

/* No capture is known. The bytes are worked out from tables 19 to 23. */
TEST(rec_follows_its_manual)
{
    frames_use("inverter.protocol=rec");
    report_limits(56.8, 100, 150, 47.2);
    report.soc_percent = 75.7;
    report.voltage_v = 53.2;
    report.current_a = -12.8;
    report.cells = (struct span){{3.300, 2, 16}, {3.350, 12, 1}};
    report.temperatures = (struct span){{-5, 3, 4}, {31, 1, 2}};
    report.board_temperature_c = 40;
    report.error_number = 7;
    report.error_unit = 3;
    report.error_position = 4;
    report.online_ah = 2000;
    report.outputs = MAIN_PATH | BIT(OUTPUT_RELAY1);

    assert_frame("041# 97 C8 02 14 FF 00 1F FB");
    assert_frame("042# 0C E4 0D 16 10 02 01 0C");
    assert_frame("043# 02 01 04 03 28 07 03 04");
    assert_frame("044# 02 38 03 E8 05 DC 01 D8");
    assert_frame("045# 01 E6 02 0B");

    report.connection = CONNECTION_PRECHARGING;
    report.outputs = PRECHARGE_PATH;
    assert_frame("045# 01 E6 01 06");
}

TEST(rec_takes_29_bit_ids_unless_those_are_a_tc_chargers)
{
    struct frame_layout frame;

    frames_use("inverter.protocol=rec inverter.extended_ids=true");
    assert_ids(150, "00000041 00000042 00000043 00000044 00000045");

    frames_use("inverter.protocol=rec charger.protocol=elcon");
    struct speaker speaker = speaker_of(&frames_settings, LISTENER_INVERTER);

    assert_true(frames_settings.inverter.extended_ids);
    assert_true(speaker_frame(&speaker, 0, &frame));
    assert_false(frame.extended);
}
