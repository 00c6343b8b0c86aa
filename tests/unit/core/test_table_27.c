/* All 21 errors. Every figure is typed from tables 3 and 27 of REC's manual. */
#include "../../support/bench.h"
#include "bmsd/core/settings/chemistry.h"
#include "bmsd/proto/bytes.h"
#include "bmsd/proto/equipment/inverter.h"

/* The causes. Where there is no scale, 1 is the cause and 0 its absence. */

static void cell(double cell_v)
{
    bench_set_odd_cell(2, 3, cell_v);
}

static void one_cell(double cell_v)
{
    bench_set(QUANTITY_CELLS, 2, 3, cell_v);
}

static void sensor(double temperature_c)
{
    bench_set(QUANTITY_TEMPERATURES, 2, 3, temperature_c);
}

static void board(double temperature_c)
{
    bench_set(QUANTITY_UNIT_TEMPERATURE, 2, 1, temperature_c);
}

static void cell_count(double count)
{
    bench.readings[1][QUANTITY_CELLS].count = (int)count;
    bench_report();
}

static void silence(double is_silent)
{
    bench.is_silent[1][QUANTITY_CELLS] = false;
    bench_report();
    bench.is_silent[1][QUANTITY_CELLS] = is_silent != 0;
}

static void current(double current_a)
{
    bench_set(QUANTITY_CURRENT, 1, 1, current_a);
}

static void current_twice(double current_a)
{
    bench.is_bypassed = isnan(current_a);
    current(current_a);
    bench_report();
}

static void leak(double current_a)
{
    bench.switches = current_a != 0 ? BIT(INPUT_REMOTE_OFF) : 0;
    while (current_a != 0 && bench_closed() != 0)
        bench_run(50);
    bench.is_bypassed = true;
    current(current_a);
}

static void chemistry(double is_wrong)
{
    struct settings settings = bench.core.settings;

    settings.battery.chemistry = is_wrong != 0 ? CHEMISTRY_A123 : CHEMISTRY_LFP;
    core_retune(&bench.core, &settings);
    bench_report();
}

static void damage(double is_damaged)
{
    struct core_memory memory = core_remember(&bench.core);

    if (is_damaged != 0)
        core_restore(&bench.core, &memory, MEMORY_DAMAGED);
    bench_report();
}

static void report(double number)
{
    bench_set(QUANTITY_ERROR, 2, 1, number);
}

/* Beside a string that carries 50 A. */
static void string_current(double current_a)
{
    bench.readings[0][QUANTITY_CURRENT].values[0] = 50;
    bench_set(QUANTITY_CURRENT, 2, 1, current_a);
}

static void string_gap(double difference_v)
{
    for (int index = 0; index < 16; index++)
        bench.readings[1][QUANTITY_CELLS].values[index] = 3.3 - difference_v / 16;
    bench_report();
}

static void units(double count)
{
    bench.inputs.roll_call.present = BIT((int)count + 1) - BIT(1);
    bench_report();
}

/* The effects. */
enum {
    CLOSED = 1,    /* relays 2 and 4 */
    CHARGE = 2,    /* "charging is enabled" */
    DISCHARGE = 4, /* "discharging is enabled" */
    RELAY_1 = 8,
    HARMLESS = CLOSED | CHARGE | DISCHARGE | RELAY_1,

    NEEDS_ACK = 16,
    HELD_OFF = 32, /* bmsd's own: opening would remove the cause, so it stays for 10 minutes */
    PRECEDED = 64, /* something else has opened the contactors before the delay is over */
};

struct error_case {
    int number;
    const char *fault;
    const char *settings;
    void (*set)(double value);
    double healthy;
    double under;
    double at;
    double over;
    double held; /* the last value that does not release it */
    double released;
    int delay_ms;
    unsigned effects;
    int alarm; /* its number among the 13 conditions of frame 0x35A */
};

#define SERIES ""
#define PARALLEL "battery.topology=parallel strings.max_difference_v=1"
#define LOCKED "battery.chemistry_locked=true"

/* clang-format off */
static const struct error_case cases[] = {
    /*                                                        healthy under   at     over    held    released */
    {1,  "cell_over_voltage",     SERIES,   cell,           3.3, 3.749, 3.75,  3.751,  3.551,  3.55,  2500,  DISCHARGE, 2},
    {2,  "cell_under_voltage",    SERIES,   cell,           3.3, 2.801, 2.80,  2.799,  2.899,  2.90,  2000,  CHARGE, 3},
    {3,  "cell_imbalance",        SERIES,   one_cell,       3.3, 3.051, 3.05,  3.049,  3.069,  3.07,  2500,  HARMLESS, 13},
    {4,  "cell_over_temperature", SERIES,   sensor,         25,  54.9,  55,    55.1,   53.1,   53,    2500,  0, 4},
    {5,  "unit_over_temperature", SERIES,   board,          30,  54.9,  55,    55.1,   50.1,   50,    2500,  HARMLESS, 4},
    {6,  "cell_count",            SERIES,   cell_count,     16,  16,    16,    15,     15,     16,    2500,  0, 12},
    {7,  "too_cold_to_charge",    SERIES,   sensor,         25,  0.1,   0,     -0.1,   1.9,    2,     2500,  CLOSED | DISCHARGE, 7},
    {8,  "temperature_sensor",    SERIES,   sensor,         25,  -54.9, -55,   -55.1,  -55.1,  -55,   2500,  0, 12},
    {9,  "unit_silent",           SERIES,   silence,        0,   0,     0,     1,      1,      0,     3000,  0, 12},
    {10, "cell_measurement",      SERIES,   one_cell,       3.3, 4.499, 4.5,   4.501,  4.491,  4.49,  15000, 0, 12},
    {10, "cell_measurement",      SERIES,   one_cell,       3.3, 0.801, 0.8,   0.799,  0.809,  0.81,  15000, 0, 12},
    {11, "current_while_open",    SERIES,   leak,           0,   1.9,   2,     2.1,    2.1,    2,     5000,  NEEDS_ACK | PRECEDED, 10},
    {12, "current_sensor",        SERIES,   current_twice,  0,   0,     0,     NAN,    NAN,    0,     2500,  0, 12},
    {12, "critical_current",      SERIES,   current_twice,  0,   999.9, 1000,  1000.1, 1000.1, 0,     0,     NEEDS_ACK, 11},
    {13, "wrong_chemistry",       LOCKED,   chemistry,      0,   0,     0,     1,      1,      0,     2500,  0, 12},
    {14, "state_damaged",         SERIES,   damage,         0,   0,     0,     1,      0,      0,     0,     HARMLESS | NEEDS_ACK, 1},
    {15, "unit_balancer",         SERIES,   report,         0,   0,     0,     15,     15,     0,     2500,  HARMLESS, 12},
    {16, "unit_internal",         SERIES,   report,         0,   0,     0,     16,     16,     0,     2500,  0, 12},
    {17, "charge_above_limit",    SERIES,   current,        0,   119.9, 120,   120.1,  100.1,  100,   2500,  HARMLESS, 9},
    {17, "discharge_above_limit", SERIES,   current,        0,   -179,  -180,  -180.1, -150.1, -150,  2500,  HARMLESS, 8},
    {18, "string_current",        PARALLEL, string_current, 50,  5.1,   5,     4.9,    9.9,    10,    2500,  HARMLESS, 13},
    {19, "string_voltage",        PARALLEL, string_gap,     0,   0.99,  0.999, 1.001,  0.801,  0.799, 2500,  HELD_OFF, 13},
    {20, "under_voltage_lock",    SERIES,   cell,           3.3, 2.241, 2.24,  2.239,  2.239,  2.24,  2500,  NEEDS_ACK | PRECEDED, 3},
    {21, "unit_count",            SERIES,   units,          2,   2,     2,     3,      3,      2,     0,     0, 12},
};
/* clang-format on */

#define FOR_EACH_CASE()                                                                            \
    for (const struct error_case *row = cases; row < cases + LENGTH_OF(cases); row++)

#define expect(row, condition)                                                                     \
    do {                                                                                           \
        if (!(condition))                                                                          \
            fail_msg("error %d, %s: %s", (row)->number, (row)->fault, #condition);                 \
    } while (0)

static bool has(const struct error_case *row, unsigned effect)
{
    return (row->effects & effect) != 0;
}

static void connect_for(const struct error_case *row)
{
    char changes[MESSAGE_SIZE];

    text_format(changes, sizeof changes, "units.count=2 outputs.remote_off=4 outputs.relay1=5 %s",
                row->settings);
    bench_connect(changes);

    /* The bench's microvolt of noise would count towards a difference between cells. */
    bench.is_noiseless = row->number == 3;
}

static void trip(const struct error_case *row)
{
    connect_for(row);
    row->set(row->over);
    if (row->delay_ms > 0) {
        bench_run(row->delay_ms - 1);
        expect(row, bench_fault(row->fault) == NULL);
        expect(row, has(row, PRECEDED) || bench_closed() == MAIN_PATH);
        bench_run(1);
    }
    expect(row, bench_fault(row->fault) != NULL);
}

static struct can_message frame(const struct can_protocol *protocol, uint32_t id)
{
    struct battery_report battery;
    size_t index = 0;

    assert_true(battery_report_of(&bench.core, &battery));
    while (protocol->frames[index].id != id)
        index++;
    return frame_encode(&protocol->frames[index], &battery);
}

/* Alarms are in the first four bytes and warnings in the rest, two bits each; 1 is raised. */
static bool is_raised(const struct can_protocol *protocol, int first_byte, int alarm)
{
    return (frame(protocol, 0x35A).data[first_byte + (alarm - 1) / 4] >> 2 * ((alarm - 1) % 4) &
            3) == 1;
}

/* Blinks are 250 ms apart, and a longer pause ends a code. */
static int count_blinks(void)
{
    int blinks = 0;

    for (int codes = 0, dark_ms = 0; codes < 2;) {
        bool was_lit = dark_ms == 0;

        bench_run(50);
        dark_ms = (bench.core.outputs & BIT(OUTPUT_ERROR_LED)) != 0 ? 0 : dark_ms + 50;
        assert_true(dark_ms < 2000);
        blinks += codes == 1 && !was_lit && dark_ms == 0 ? 1 : 0;
        codes += dark_ms == 500 ? 1 : 0;
    }
    return blinks;
}

TEST(the_table_has_every_number)
{
    unsigned numbers = 0;

    FOR_EACH_CASE()
        numbers |= BIT(row->number);
    assert_int_equal(numbers, BIT(22) - BIT(1));
}

TEST(just_under_and_at_the_threshold_nothing_trips)
{
    FOR_EACH_CASE() {
        connect_for(row);
        row->set(row->under);
        bench_run(20000);
        expect(row, bench_fault(row->fault) == NULL);

        row->set(row->at);
        bench_run(20000);
        expect(row, bench_fault(row->fault) == NULL);
    }
}

TEST(just_over_it_the_error_trips_after_its_delay_and_sets_the_outputs)
{
    FOR_EACH_CASE() {
        trip(row);

        /* A current that cannot be read is waited out for `opening.wait_s`. */
        bench_run(5500);
        expect(row, bench_closed() == (has(row, CLOSED) ? MAIN_PATH : 0));
        expect(row, ((bench.core.outputs & BIT(OUTPUT_RELAY1)) != 0) == has(row, RELAY_1));

        trip(row);
        expect(row, count_blinks() == row->number);
    }
}

TEST(the_frames_carry_its_limits_and_its_alarm)
{
    FOR_EACH_CASE() {
        trip(row);
        bench_run(5500);

        struct can_message limits = frame(&victron_protocol, 0x351);

        expect(row, (get_le(limits.data + 2, 2) > 0) == has(row, CHARGE));
        expect(row, (get_le(limits.data + 4, 2) > 0) == has(row, DISCHARGE));
        expect(row, is_raised(&victron_protocol, 4, row->alarm));
        expect(row, is_raised(&victron_protocol, 0, row->alarm) != has(row, RELAY_1));
        expect(row, is_raised(&sma_protocol, 0, row->alarm) != has(row, CLOSED));
    }
}

TEST(it_holds_through_its_hysteresis_and_then_the_pack_reconnects)
{
    FOR_EACH_CASE() {
        trip(row);
        if (row->set != silence)
            row->set(row->held);
        bench_run(has(row, HELD_OFF) ? 610000 : 20000);
        expect(row, bench_fault(row->fault) != NULL);

        row->set(row->released);
        expect(row, (bench_fault(row->fault) != NULL) == has(row, NEEDS_ACK));
        core_acknowledge(&bench.core);
        expect(row, bench_fault(row->fault) == NULL);

        /* A cell that is back inside 0.8 to 4.5 V may still have set the lock. */
        row->set(row->healthy);
        core_acknowledge(&bench.core);
        bench_run(15000);
        expect(row, bench_closed() == MAIN_PATH);
    }
}

TEST(a_break_in_the_condition_restarts_the_delay)
{
    FOR_EACH_CASE() {
        connect_for(row);
        for (int round = 0; round < 5 && row->delay_ms > 0; round++) {
            row->set(row->over);
            bench_run(row->delay_ms - 1);
            row->set(row->at);
        }
        expect(row, bench_fault(row->fault) == NULL);
    }
}

TEST(an_error_that_a_unit_reports_has_the_effects_of_the_same_error_found_by_bmsd)
{
    FOR_EACH_CASE() {
        if (row->number == 12)
            continue;

        connect_for(row);
        report(row->number);
        bench_run(3000);
        expect(row, bench.core.faults.effects.rec_errors == REC_ERROR(row->number));
        expect(row, bench_closed() == (has(row, CLOSED) ? MAIN_PATH : 0));
        expect(row, (bench_charge_a() > 0) == has(row, CHARGE));
        expect(row, (bench_discharge_a() > 0) == has(row, DISCHARGE));
    }
}

TEST(error_12_counts_only_from_a_unit_with_a_shunt_and_an_unknown_number_is_error_16)
{
    bench_connect("units.count=2");
    report(12);
    bench_run(3000);
    assert_int_equal(bench_closed(), MAIN_PATH);

    bench_set(QUANTITY_ERROR, 1, 1, 12);
    report(99);
    bench_run(3000);
    assert_int_equal(bench.core.faults.effects.rec_errors, REC_ERROR(12) | REC_ERROR(16));
}

TEST(errors_2_and_10_trip_on_the_first_reading_and_no_other_does)
{
    static const struct {
        double cell_v;
        unsigned errors;
    } firsts[] = {{2.79, REC_ERROR(2)}, {0.5, REC_ERROR(10)}, {3.76, 0}};

    for (size_t index = 0; index < LENGTH_OF(firsts); index++) {
        bench_start("");
        bench_set_odd_cell(1, 1, firsts[index].cell_v);
        assert_int_equal(bench.core.faults.effects.rec_errors, firsts[index].errors);
        assert_int_equal(bench_closed(), 0);
    }
}
