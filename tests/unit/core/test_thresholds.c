/* What happens before a delay is over, and the critical tier. */
#include "../../support/bench.h"

TEST(only_the_charge_stops_before_the_delay_is_over)
{
    bench_connect("cell.derate_margin_c=0");
    bench_set_odd_cell(1, 1, 3.751);
    assert_near(bench_charge_a(), 0, 0);
    assert_near(bench_discharge_a(), 150, 0);

    bench_set_odd_cell(1, 1, 2.799);
    assert_near(bench_charge_a(), 100, 0);
    assert_true(bench_discharge_a() > 0);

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
    bench_set(QUANTITY_TEMPERATURES, 1, 1, -0.1);
    assert_string_equal(event_subject(&bench.core.events.list[0]), "charge");

    bench_set(QUANTITY_TEMPERATURES, 1, 1, 1.9);
    bench_run(10000);
    assert_null(bench_fault("too_cold_to_charge"));
    assert_near(bench_charge_a(), 0, 0);
    bench_set(QUANTITY_TEMPERATURES, 1, 1, 2);
    assert_true(bench_charge_a() > 0);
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
    bench.is_bypassed = true;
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
