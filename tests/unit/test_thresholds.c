/* REC's errors at their thresholds, typed from tables 3 and 27 of its manual. */
#include "bench.h"

struct threshold_case {
    const char *fault;
    int rec_error;
    enum quantity quantity;
    double threshold;
    double release;
    double step; /* the smallest, towards the fault */
    int delay_ms;
    bool opens;
    double charge_a;
    double discharge_a;
};

/* clang-format off */
static const struct threshold_case cases[] = {
    {"cell_over_voltage",      1, QUANTITY_CELLS,            3.75, 3.55,  0.001, 2500, true,    0, 150},
    {"cell_under_voltage",     2, QUANTITY_CELLS,            2.80, 2.90, -0.001, 2000, true,  100,   0},
    {"cell_imbalance",         3, QUANTITY_CELLS,            3.05, 3.07, -0.001, 2500, false, 100, 150},
    {"cell_over_temperature",  4, QUANTITY_TEMPERATURES,     55,   53,    0.1,   2500, true,    0,   0},
    {"unit_over_temperature",  5, QUANTITY_UNIT_TEMPERATURE, 55,   50,    0.1,   2500, false, 100, 150},
    {"too_cold_to_charge",     7, QUANTITY_TEMPERATURES,     0,    2,    -0.1,   2500, false,   0, 150},
};
/* clang-format on */

static int position_of(const struct threshold_case *row)
{
    return row->quantity == QUANTITY_UNIT_TEMPERATURE ? 1 : 3;
}

static void set(const struct threshold_case *row, double value)
{
    bench_set(row->quantity, 2, position_of(row), value);
}

static void trip(const struct threshold_case *row)
{
    bench_connect("units.count=2");
    bench.is_noiseless = true;
    set(row, row->threshold + row->step);
    bench_run(row->delay_ms - 1);
    assert_null(bench_fault(row->fault));
    assert_int_equal(bench_closed(), MAIN_PATH);
    bench_run(1);
    assert_non_null(bench_fault(row->fault));
}

#define FOR_EACH_CASE()                                                                            \
    for (const struct threshold_case *row = cases; row < cases + LENGTH_OF(cases); row++)

TEST(at_the_threshold_nothing_trips)
{
    FOR_EACH_CASE() {
        bench_connect("units.count=2");
        bench.is_noiseless = true;
        set(row, row->threshold);
        bench_run(20000);

        assert_null(bench_fault(row->fault));
        assert_near(bench_charge_a(), 100, 0);
        assert_near(bench_discharge_a(), 150, 0);
    }
}

TEST(just_past_it_the_error_trips_after_its_delay_with_its_effects)
{
    FOR_EACH_CASE() {
        trip(row);
        bench_run(500);

        const struct evidence *evidence = &bench_fault(row->fault)->evidence;

        assert_int_equal(fault_table[fault_find(row->fault)].rec_error, row->rec_error);
        assert_int_equal(evidence->unit, 2);
        assert_int_equal(evidence->position, position_of(row));
        assert_int_equal(bench_closed(), row->opens ? 0 : MAIN_PATH);
        assert_near(bench_charge_a(), row->charge_a, 0);
        assert_near(bench_discharge_a(), row->discharge_a, 0);
    }
}

TEST(the_error_holds_through_its_hysteresis_and_then_the_pack_reconnects)
{
    FOR_EACH_CASE() {
        trip(row);
        set(row, row->release + row->step);
        bench_run(30000);
        assert_non_null(bench_fault(row->fault));

        set(row, row->release);
        assert_null(bench_fault(row->fault));
        bench_run(7000);
        assert_string_equal(bench_state(), "connected");
    }
}

TEST(a_break_in_the_condition_restarts_the_delay)
{
    FOR_EACH_CASE() {
        bench_connect("units.count=2");
        bench.is_noiseless = true;
        for (int round = 0; round < 5; round++) {
            set(row, row->threshold + row->step);
            bench_run(row->delay_ms - 1);
            set(row, row->threshold);
        }
        assert_null(bench_fault(row->fault));
    }
}

TEST(the_forbidden_direction_stops_before_the_delay_is_over)
{
    bench_connect("");
    bench_set_odd_cell(1, 1, 3.751);
    assert_near(bench_charge_a(), 0, 0);
    assert_near(bench_discharge_a(), 150, 0);

    bench_set_odd_cell(1, 1, 2.799);
    assert_near(bench_charge_a(), 100, 0);
    assert_near(bench_discharge_a(), 0, 0);

    bench_set_odd_cell(1, 1, 3.3);
    bench_set(QUANTITY_TEMPERATURES, 1, 1, -0.5);
    assert_near(bench_charge_a(), 0, 0);
    bench_set(QUANTITY_TEMPERATURES, 1, 1, 55.5);
    assert_near(bench_charge_a(), 0, 0);
    assert_near(bench_discharge_a(), 150, 0);
}

TEST(a_limit_that_was_cut_does_not_chatter_at_the_threshold)
{
    bench_connect("");
    bench_set_odd_cell(1, 1, 2.799);
    assert_string_equal(event_subject(&bench.core.events.list[0]), "discharge");

    bench_set_odd_cell(1, 1, 2.899);
    bench_run(10000);
    assert_null(bench_fault("cell_under_voltage"));
    assert_near(bench_discharge_a(), 0, 0);
    bench_set_odd_cell(1, 1, 2.9);
    assert_near(bench_discharge_a(), 150, 0);
}

/* The critical tier: 3.75 + 0.15 V, 0.85 x 2.8 V, and twice the 500 A shunt. */
static const struct {
    const char *fault;
    enum quantity quantity;
    double threshold;
    double step;
    double usual;
} criticals[] = {
    {"cell_over_voltage", QUANTITY_CELLS, 3.90, 0.001, 3.3},
    {"cell_under_voltage", QUANTITY_CELLS, 2.38, -0.001, 3.3},
    {"critical_current", QUANTITY_CURRENT, 1000, 0.1, -100},
    {"critical_current", QUANTITY_CURRENT, -1000, -0.1, -100},
};

static void connect_under_load(void)
{
    bench_connect("");
    bench_set(QUANTITY_CURRENT, 1, 1, -100);
}

TEST(a_critical_reading_is_read_again_and_then_opens_under_load)
{
    for (size_t index = 0; index < LENGTH_OF(criticals); index++) {
        connect_under_load();
        bench_set(criticals[index].quantity, 1, 1, criticals[index].threshold);
        assert_false(bench.asked_again);
        bench_report();
        assert_int_equal(bench_closed(), MAIN_PATH);

        bench_set(criticals[index].quantity, 1, 1,
                  criticals[index].threshold + criticals[index].step);
        assert_true(bench.asked_again);
        assert_int_equal(bench_closed(), MAIN_PATH);

        bench_report();
        assert_false(bench.asked_again);
        assert_true(bench_fault(criticals[index].fault)->critical);
        assert_int_equal(bench_closed(), 0);
    }
}

TEST(a_critical_reading_that_the_second_refutes_opens_nothing)
{
    for (size_t index = 0; index < LENGTH_OF(criticals); index++) {
        connect_under_load();
        bench_set(criticals[index].quantity, 1, 1,
                  criticals[index].threshold + criticals[index].step);
        bench_set(criticals[index].quantity, 1, 1, criticals[index].usual);
        bench_run(10000);

        assert_null(bench_fault(criticals[index].fault));
        assert_int_equal(bench_closed(), MAIN_PATH);
    }
}

TEST(a_critical_reading_followed_by_silence_opens_within_a_second)
{
    connect_under_load();
    bench_set(QUANTITY_CELLS, 1, 1, 4.0);
    bench.is_silent[0][QUANTITY_CELLS] = true;
    bench_run(1000);
    assert_int_equal(bench_closed(), 0);
}

TEST(a_fault_that_turns_critical_cuts_the_orderly_opening_short)
{
    bench_connect("inverter.protocol=sma");
    bench_set(QUANTITY_CURRENT, 1, 1, 80);
    bench_set_odd_cell(1, 1, 3.8);
    bench_run(5000);
    assert_string_equal(bench_state(), "disconnecting");

    bench_set_odd_cell(1, 1, 3.95);
    bench_report();
    assert_int_equal(bench_closed(), 0);
}

TEST(critical_current_latches_until_it_has_gone_and_is_acknowledged)
{
    bench_connect("");
    bench_set(QUANTITY_CURRENT, 1, 1, -1500);
    bench_report();
    core_acknowledge(&bench.core);
    assert_non_null(bench_fault("critical_current"));

    bench_set(QUANTITY_CURRENT, 1, 1, 0);
    bench_run(3600000);
    assert_int_equal(bench_closed(), 0);
    assert_near(bench_fault("critical_current")->evidence.value, -1500, 0);

    core_acknowledge(&bench.core);
    bench_run(5000);
    assert_string_equal(bench_state(), "connected");
}

/* With the contactors open, a full LFP cell settles near 3.4 V and goes no lower. */
TEST(a_low_upper_limit_still_clears_at_a_voltage_that_a_resting_cell_reaches)
{
    bench_connect("cell.max_v=3.5");
    bench_set_odd_cell(1, 1, 3.51);
    bench_run(5000);
    assert_non_null(bench_fault("cell_over_voltage"));
    bench_set_odd_cell(1, 1, 3.4);
    assert_null(bench_fault("cell_over_voltage"));
}
