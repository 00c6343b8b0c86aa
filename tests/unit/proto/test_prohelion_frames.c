/* Gen1's frames against a real BMU's, Gen2's against its manual, and the 48V's parameters. */
#include "../../support/bench.h"
#include "bmsd/proto/bytes.h"
#include "bmsd/proto/prohelion/parameters.h"
#include "bmsd/proto/prohelion/telemetry.h"

#define assert_frame(text)                                                                         \
    assert_string_equal(telemetry_frame(&bench.core, can_from_text(text).id), text)

static void set_cells(int address, const double *cells_v, int count)
{
    for (int cell = 1; cell <= count; cell++)
        bench_set(QUANTITY_CELLS, address, cell, cells_v[cell - 1]);
}

static void set_sensors(int address, double temperature_c)
{
    for (int sensor = 1; sensor <= 3; sensor++)
        bench_set(QUANTITY_TEMPERATURES, address, sensor, temperature_c);
}

/* The battery of the capture in Prohelion's ArrowPoint-CANbus-Tools: five CMUs, 155.332 V. */
static void start_captured_battery(void)
{
    static const double first_v[] = {3.725, 3.701, 3.795, 3.802, 3.931, 3.955, 4.094, 4.124};
    static const double others_v[] = {3.88, 3.88, 3.88, 3.88, 3.88, 3.88, 3.88, 3.88};
    static const double last_v[] = {3.88, 3.88, 3.88, 3.88, 3.88, 3.88, 3.78, 4.125};

    bench_start("machine=prohelion-gen1 battery.chemistry=nmc battery.capacity_ah=53 units.count=5 "
                "units.cells=8 cell.max_v=4.2 cell.charge_v=4.1 cell.min_v=2.5 cell.empty_v=2.55 "
                "cell.max_temperature_c=45 cell.max_difference_v=1 prohelion.serial=61905 "
                "inverter.protocol=none");

    for (int address = 1; address <= 5; address++) {
        set_cells(address, address == 1 ? first_v : others_v, 8);
        set_sensors(address, 23);
    }
    set_cells(5, last_v, 8);
    bench_set(QUANTITY_CELLS, 4, 1, 3.78);
    set_sensors(1, 24.2);
    set_sensors(5, 22);
    bench_set(QUANTITY_UNIT_TEMPERATURE, 1, 1, 27.7);
    bench_run(250);
}

TEST(gen1_sends_what_the_real_bmu_sent)
{
    start_captured_battery();

    assert_frame("600#00100000D1F10000");
    assert_frame("602#8D0E750ED30EDA0E");
    assert_frame("6F5#0000000000000000");
    assert_frame("6F6#E7FF30FF81FB3500");
    assert_frame("6F8#750E1D1001010507");
    assert_frame("6F9#DC00F20005000100");

    /* The real CMU's serial number was 61825. */
    assert_frame("601#010000001501F200");

    /* Bytes 4 and 5 are documented as zero; the real BMU counted its frames there. */
    assert_frame("6F7#1001000000000100");

    /* The real firmware's build was 931. */
    assert_memory_equal(telemetry_frame(&bench.core, 0x6FB), "6FB#0410FF0F8005A303", 16);

    bench_set(QUANTITY_CELLS, 1, 8, 4.125);
    assert_frame("603#5B0F730FFE0F1D10");

    bench_set(QUANTITY_CELLS, 1, 8, 4.124);
    assert_null(core_set_goal(&bench.core, GOAL_CONNECT));
    bench_run(6000);
    bench_set(QUANTITY_CURRENT, 1, 1, 2.42);
    assert_frame("6FA#C45E020074090000");
    assert_frame("6FD#8000000000000000");
}

TEST(gen1_marks_absent_and_untrusted_cells_and_drops_a_silent_units_cmus)
{
    bench_start("machine=prohelion-gen1 units.count=2 units.cells=10");
    assert_string_equal(telemetry_frame(&bench.core, 0x6F7), "none");

    bench_report();
    bench_set(QUANTITY_CELLS, 2, 10, 4.9);
    assert_frame("605#E40CE40C00800080");
    assert_frame("606#0080008000800080");
    assert_frame("60B#E40CDCEC00800080");

    bench.is_silent[1][QUANTITY_CELLS] = true;
    bench_run(4000);
    assert_string_equal(telemetry_frame(&bench.core, 0x60B), "none");
    assert_frame("605#E40CE40C00800080");
}

static double float_in(uint32_t id, size_t offset)
{
    return get_float_le(can_from_text(telemetry_frame(&bench.core, id)).data + offset);
}

static void set_all_cells(double cell_v)
{
    set_cells(1, (const double[]){cell_v, cell_v, cell_v, cell_v}, 4);
}

TEST(gen1_counts_ah_from_the_first_full_cell_and_the_balance_until_the_last)
{
    bench_start("machine=prohelion-gen1 units.cells=4 battery.capacity_ah=100 cell.charge_v=3.55");
    assert_null(core_set_goal(&bench.core, GOAL_CONNECT));
    bench_run(6000);
    assert_near(float_in(0x6F4, 0), 100 - soc_percent(&bench.core.soc), 0.01);

    /* 36 A is 0.01 Ah a second. */
    set_all_cells(3.5);
    bench_set(QUANTITY_CURRENT, 1, 1, 36);
    bench_set(QUANTITY_CELLS, 1, 2, 3.55);
    bench_run(50000);
    set_all_cells(3.55);
    bench_run(10000);
    assert_near(float_in(0x6F4, 0), -0.6, 0.001);
    assert_near(float_in(0x6F5, 0), 0.5, 0.001);
    assert_near(float_in(0x6F5, 4), 0.005, 0.00001);

    bench_set(QUANTITY_CURRENT, 1, 1, -36);
    set_all_cells(3.2);
    bench_run(100000);
    assert_near(float_in(0x6F4, 0), 0.4, 0.001);
    assert_near(float_in(0x6F5, 0), 0.5, 0.001);

    bench_set(QUANTITY_CELLS, 1, 1, bench.core.settings.cell.empty_v - 0.001);
    assert_near(float_in(0x6F4, 4), 0, 0);
}

TEST(every_frame_keeps_its_rate_with_192_cells)
{
    const char *machines[] = {"machine=prohelion-gen1 units.count=12 inverter.protocol=none",
                              "machine=prohelion-gen2 units.count=12 inverter.protocol=none"};
    /* A fast frame, a slow one, and the last board's last. */
    const uint32_t ids[][3] = {{0x6F8, 0x6FC, 0x648}, {0x608, 0x6F6, 0x6CE}};

    for (size_t machine = 0; machine < LENGTH_OF(machines); machine++) {
        struct telemetry telemetry = {0};
        struct can_message message;
        int counts[0x800] = {0};

        bench_start(machines[machine]);
        bench_report();
        while (bench.now_ms < 20000) {
            if (telemetry_next(&telemetry, &bench.core, bench.now_ms, &message))
                counts[message.id]++;
            bench_run(
                (int64_t)fmax(TELEMETRY_GAP_MS,
                              (double)(telemetry_due_ms(&telemetry, &bench.core) - bench.now_ms)));
        }
        assert_in_range(counts[ids[machine][0]], 199, 201);
        assert_in_range(counts[ids[machine][1]], 20, 21);
        assert_in_range(counts[ids[machine][2]], 19, 21);
    }
}

TEST(gen2_lays_its_values_out_as_its_manual_says)
{
    bench_start("machine=prohelion-gen2 soc.method=rec");
    assert_null(core_set_goal(&bench.core, GOAL_CONNECT));
    bench_run(7000);
    bench_set(QUANTITY_CELLS, 1, 3, 3.25);
    bench_set(QUANTITY_CELLS, 1, 15, 3.35);
    bench_set(QUANTITY_TEMPERATURES, 1, 2, 31.5);
    bench_set(QUANTITY_TEMPERATURES, 1, 3, 12);
    bench_set(QUANTITY_CURRENT, 1, 1, -20);

    assert_frame("600#7811000001000000"); /* type 4472 */
    assert_frame("606#2000000000000000");
    assert_frame("607#204E0000204E0000"); /* 20 A, discharging */
    assert_frame("608#40CE000040CE0000"); /* 52.8 V */
    assert_frame("609#00000000001D1000"); /* 1056 W */
    assert_frame("60C#F0490200A0860100"); /* 150 A, 100 A */
    assert_frame("60E#160D0101B20C0003");
    assert_frame("60F#3B01000278000003");
    assert_memory_equal(telemetry_frame(&bench.core, 0x60A), "60A#F4017805", 12);

    assert_frame("610#46B4000000000000"); /* 46.15 V in 14 cells */
    assert_frame("611#E40CE40CB20CE40C");
    assert_frame("614#E40CE40C00000000");
    assert_frame("615#FA003B0178000000");
    assert_frame("616#0E00030000000000");
    assert_frame("619#160DE40C00000000");
    assert_frame("6F4#0200020000000000");
    assert_frame("6F5#1000100000000000");
    assert_string_equal(telemetry_frame(&bench.core, 0x6FC), "none");
}

/* The 48V's parameters */

static struct parameter_result result;

static enum parameter_outcome take(const char *frame)
{
    const struct can_message message = can_from_text(frame);

    return parameters_take(&bench.core, &bench.core.settings, &message, &result);
}

TEST(each_parameter_reads_in_its_documented_steps)
{
    static const int expected[][2] = {
        {0x33, 4},     {0x34, 1536},  {0x35, 0x500}, {0x36, 1},     {0x38, 3650},
        {0x39, 2800},  {0x3A, 3400},  {0x3B, 5},     {0x3D, 550},   {0x3E, 25},
        {0x3F, 2380},  {0x40, 3800},  {0x41, 20000}, {0x42, 1500},  {0x43, 40},
        {0x44, 65486}, {0x45, 10000}, {0x47, 10000}, {0x48, 2},     {0x49, 8},
        {0x4A, 3},     {0x4B, 8},     {0x4C, 0},     {0x4D, 28000}, {0x4E, 5000},
    };
    char request[NAME_SIZE];

    bench_start("machine=prohelion-48v prohelion.standalone=true cell.max_v=3.65 units.sensors=3 "
                "cell.balance_start_v=3.4 cell.min_charge_temperature_c=2.5 battery.shunt_a=100 "
                "precharge.max_difference_v=1.5 battery.current_offset_a=-0.5");

    for (size_t index = 0; index < LENGTH_OF(expected); index++) {
        text_format(request, sizeof request, "6F0#00000000000001%02X", expected[index][0]);
        assert_int_equal(take(request), PARAMETER_REPLY);
        assert_int_equal(get_le(result.reply.data, 2), expected[index][1]);
    }

    assert_int_equal(take("6F0#0000000000000138"), PARAMETER_REPLY);
    assert_string_equal(can_to_text(&result.reply), "6F0#420E000000000138");
}

TEST(a_write_becomes_a_change_of_the_setting)
{
    static const char *const writes[][3] = {
        {"6F0#100E000000000038", "cell.max_v", "3.6"},
        {"6F0#CEFF00000000003E", "cell.min_charge_temperature_c", "-5"},
        {"6F0#0300000000000033", "prohelion.bitrate", "250000"},
        {"6F0#050000000000003B", "prohelion.standalone", "true"},
        {"6F0#1C2500000000004E", "counters.soc_percent", "95"},
        {"6F0#B603000000009800", "counters.soc_percent", "95"},
    };

    bench_start("machine=prohelion-48v");
    for (size_t index = 0; index < LENGTH_OF(writes); index++) {
        assert_int_equal(take(writes[index][0]), PARAMETER_CHANGES);
        assert_int_equal(result.changes.count, 1);
        assert_string_equal(result.changes.list[0].key, writes[index][1]);
        assert_string_equal(result.changes.list[0].value, writes[index][2]);
    }

    assert_int_equal(take("6F0#010000000000003B"), PARAMETER_CHANGES);
    assert_string_equal(result.changes.list[1].value, "none");
    assert_int_equal(take("6F0#00000000000000FF"), PARAMETER_SAVE);

    /* The picture in Prohelion's manual, which disagrees with its table. */
    bench_start("machine=prohelion-48v prohelion.soc_step_percent=0.1");
    assert_int_equal(take("6F0#B60300000000004E"), PARAMETER_CHANGES);
    assert_string_equal(result.changes.list[0].value, "95");
}

TEST(what_cannot_be_written_is_refused_and_what_was_cut_is_not_written_back)
{
    const char *refused[] = {"6F0#0600000000000033", "6F0#0300000000000048",
                             "6F0#020000000000003B", "6F0#0000000000000137",
                             "6F0#0000000000000238", "6F0#0000000000000000"};

    bench_start("machine=prohelion-48v battery.capacity_ah=1000");
    for (size_t index = 0; index < LENGTH_OF(refused); index++)
        assert_int_equal(take(refused[index]), PARAMETER_REFUSED);

    assert_int_equal(take("6F0#FFFF00000000004D"), PARAMETER_NOTHING);
    assert_int_equal(take("6F0#100E0000000038"), PARAMETER_NOTHING);

    bench_start("machine=prohelion-gen1");
    assert_int_equal(take("6F0#100E000000000038"), PARAMETER_NOTHING);
}
