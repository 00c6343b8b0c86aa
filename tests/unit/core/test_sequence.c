/* The rec machine under the interlock: closing, opening, feedback and latches. */
#include "../../support/bench.h"

#define FEEDBACK                                                                                   \
    "outputs.negative_feedback=5 outputs.precharge_feedback=6 outputs.positive_feedback=7"

static int64_t ms_until_closed(unsigned contactors, int64_t longest_ms)
{
    int64_t started_ms = bench.now_ms;

    while (bench_closed() != contactors && bench.now_ms - started_ms < longest_ms)
        bench_run(10);
    return bench.now_ms - started_ms;
}

static void assert_never_closes(void)
{
    for (int step = 0; step < 1200; step++) {
        bench_run(50);
        assert_int_equal(bench_closed(), 0);
    }
}

static void restart(const char *changes, enum memory_health health)
{
    struct core_memory memory = core_remember(&bench.core);

    bench_start(changes);
    core_restore(&bench.core, &memory, health);
}

TEST(negative_and_precharge_close_first_and_positive_after_4_s_with_zero_limits_throughout)
{
    bench_start("");
    bench_report();
    assert_int_equal(bench_closed(), PRECHARGE_PATH);
    assert_string_equal(bench_state(), "precharging");

    assert_in_range(ms_until_closed(BOTH_PATHS, 9000), 4000, 4100);
    assert_near(bench_charge_a() + bench_discharge_a(), 0, 0);
    assert_in_range(ms_until_closed(MAIN_PATH, 9000), 100, 300);
    assert_near(bench_charge_a(), 100, 0);
}

TEST(nothing_closes_before_the_scan_the_outputs_and_every_reading)
{
    bench_start("");
    bench.inputs.roll_call.finished = false;
    assert_never_closes();

    bench_start("");
    bench.inputs.outputs_ready = false;
    assert_never_closes();
    assert_non_null(bench_fault("outputs_unavailable"));

    for (int quantity = 0; quantity < QUANTITY_UNIT_TEMPERATURE; quantity++) {
        bench_start("");
        bench.is_silent[0][quantity] = true;
        assert_never_closes();

        bench_start("");
        bench.is_bypassed = true;
        bench.readings[0][quantity].values[0] = NAN;
        assert_never_closes();
    }
}

TEST(nothing_closes_on_a_fault_that_is_still_in_its_delay)
{
    bench_start("");
    bench.readings[0][QUANTITY_CELLS].values[0] = 3.76;
    assert_never_closes();

    bench_start("");
    bench.is_bypassed = true;
    bench.readings[0][QUANTITY_CURRENT].values[0] = 1001;
    assert_never_closes();
}

TEST(a_cold_battery_connects_for_discharge_only)
{
    bench_start("");
    bench_set(QUANTITY_TEMPERATURES, 1, 1, -5);
    bench_run(5000);
    assert_int_equal(bench_closed(), MAIN_PATH);
    assert_near(bench_charge_a(), 0, 0);
    assert_near(bench_discharge_a(), 0.3 * 150, 1e-9);
}

TEST(a_doubt_ends_the_precharge_and_the_resistor_cools_before_the_next)
{
    bench_start("");
    bench_report();
    bench_run(3000);
    bench_set(QUANTITY_CELLS, 1, 1, NAN);
    assert_int_equal(bench_closed(), 0);

    bench_set(QUANTITY_CELLS, 1, 1, 3.3);
    assert_in_range(ms_until_closed(PRECHARGE_PATH, 20000), 10000, 10050);
    assert_in_range(ms_until_closed(BOTH_PATHS, 9000), 4000, 4100);
}

static void request_stop_at(const char *changes, double current_a)
{
    bench_connect(changes);
    bench_set(QUANTITY_CURRENT, 1, 1, current_a);
    bench.inputs.stop_requested = true;
    bench_report();

    assert_string_equal(bench_state(), "disconnecting");
    assert_near(bench_charge_a() + bench_discharge_a(), 0, 0);
    assert_int_equal(bench_closed(), MAIN_PATH);
}

TEST(an_ordinary_opening_waits_for_zero_limits_and_under_5_a)
{
    request_stop_at("", -100);
    bench_set(QUANTITY_CURRENT, 1, 1, -5);
    bench_run(500);
    assert_int_equal(bench_closed(), MAIN_PATH);
    bench_set(QUANTITY_CURRENT, 1, 1, -4.9);
    assert_int_equal(bench_closed(), 0);
    assert_never_closes();
}

TEST(but_no_longer_than_2_s_or_10_s_for_sma)
{
    request_stop_at("", -100);
    assert_int_equal(ms_until_closed(0, 20000), 2000);

    request_stop_at("inverter.protocol=sma", 100);
    assert_int_equal(ms_until_closed(0, 20000), 10000);
}

TEST(an_opening_is_finished_even_if_its_fault_clears)
{
    bench_connect("");
    bench_set(QUANTITY_CURRENT, 1, 1, -100);
    bench_set_odd_cell(1, 1, 2.7);
    bench_run(2000);
    bench_set_odd_cell(1, 1, 3.0);
    assert_null(bench_fault("cell_under_voltage"));

    assert_int_equal(ms_until_closed(0, 20000), 2000);
    assert_in_range(ms_until_closed(PRECHARGE_PATH, 20000), 5000, 10000);
}

static void assert_opens_after_a_minute_for_the_hold_off(const char *fault)
{
    bench_run(59900);
    assert_null(bench_fault(fault));
    assert_in_range(ms_until_closed(0, 20000), 100, 2200);
    assert_non_null(bench_fault(fault));

    bench_set(QUANTITY_CURRENT, 1, 1, 0);
    assert_in_range(ms_until_closed(PRECHARGE_PATH, 700000), 599900, 602100);
}

TEST(charge_that_goes_on_in_frost_opens_the_contactors)
{
    bench_connect("");
    bench_set(QUANTITY_TEMPERATURES, 1, 1, -5);
    bench_set(QUANTITY_CURRENT, 1, 1, 2.8);
    bench_run(120000);
    bench_set(QUANTITY_CURRENT, 1, 1, -100);
    bench_run(120000);
    assert_int_equal(bench_closed(), MAIN_PATH);

    bench_set(QUANTITY_CURRENT, 1, 1, 2.9);
    assert_opens_after_a_minute_for_the_hold_off("charge_not_stopped");
}

TEST(a_small_battery_is_still_allowed_1_a_against_a_zero_limit)
{
    bench_connect("battery.capacity_ah=20");
    bench_set(QUANTITY_TEMPERATURES, 1, 1, -5);
    bench_set(QUANTITY_CURRENT, 1, 1, 1);
    bench_run(120000);
    assert_int_equal(bench_closed(), MAIN_PATH);
}

TEST(a_minute_above_1_2_times_the_maximum_opens_the_contactors)
{
    bench_connect("");
    bench_set(QUANTITY_CURRENT, 1, 1, 120);
    bench_run(120000);
    bench_set(QUANTITY_CURRENT, 1, 1, 120.1);
    assert_opens_after_a_minute_for_the_hold_off("charge_over_current");

    bench_connect("");
    bench_set(QUANTITY_CURRENT, 1, 1, -180);
    bench_run(120000);
    bench_set(QUANTITY_CURRENT, 1, 1, -180.1);
    assert_opens_after_a_minute_for_the_hold_off("discharge_over_current");
}

TEST(lost_outputs_count_as_open_and_are_precharged_again)
{
    bench_connect("");
    bench_set(QUANTITY_CURRENT, 1, 1, -100);
    bench.inputs.outputs_ready = false;
    bench_report();
    assert_int_equal(bench_closed(), 0);

    bench.inputs.outputs_ready = true;
    assert_true(ms_until_closed(PRECHARGE_PATH, 20000) < 20000);
}

TEST(a_welded_contactor_blocks_closing_and_latches_across_a_restart)
{
    for (int role = 0; role <= CONTACTOR_POSITIVE; role++) {
        bench_start(FEEDBACK);
        bench.welded = BIT(role);
        assert_never_closes();
        assert_int_equal(bench_fault("contactor_welded")->evidence.position, role + 1);
        core_acknowledge(&bench.core);
        assert_never_closes();

        restart(FEEDBACK, MEMORY_WHOLE);
        assert_never_closes();
        core_acknowledge(&bench.core);
        bench_run(5000);
        assert_string_equal(bench_state(), "connected");
    }
}

TEST(a_weld_cannot_be_acknowledged_while_its_contact_cannot_be_read)
{
    bench_start(FEEDBACK);
    bench.welded = BIT(CONTACTOR_POSITIVE);
    bench_run(1000);
    bench.inputs.outputs_ready = false;
    bench.welded = 0;
    bench_run(1000);
    core_acknowledge(&bench.core);
    assert_non_null(bench_fault("contactor_welded"));
}

static int count_tries(int64_t duration_ms)
{
    int tries = 0;

    for (int64_t elapsed_ms = 0; elapsed_ms < duration_ms; elapsed_ms += 50) {
        bool was_open = bench_closed() == 0;

        bench_run(50);
        tries += was_open && bench_closed() != 0 ? 1 : 0;
    }
    return tries;
}

TEST(a_contactor_that_does_not_close_is_tried_ever_more_rarely_and_never_latches)
{
    for (int role = 0; role <= CONTACTOR_POSITIVE; role++) {
        bench_start(FEEDBACK);
        bench.stuck = BIT(role);
        assert_int_equal(count_tries(600000), 7);
        assert_null(bench_fault("precharge_failed"));

        bench.stuck = 0;
        core_acknowledge(&bench.core);
        assert_int_equal(count_tries(60000), 1);
    }
}

TEST(a_contactor_that_falls_open_now_and_then_never_latches)
{
    bench_connect(FEEDBACK);
    bench_set(QUANTITY_CURRENT, 1, 1, -100);
    for (int round = 0; round < 5; round++) {
        bench.stuck = BIT(CONTACTOR_POSITIVE);
        assert_in_range(ms_until_closed(0, 5000), 500, 550);
        bench.stuck = 0;
        bench_run(130000);
        assert_string_equal(bench_state(), "connected");
    }
}

TEST(unreadable_state_waits_for_an_acknowledgement_even_after_another_restart)
{
    bench_start("");
    restart("", MEMORY_LOST);
    assert_never_closes();
    restart("", MEMORY_WHOLE);
    assert_never_closes();

    core_acknowledge(&bench.core);
    bench_run(5000);
    assert_string_equal(bench_state(), "connected");
}

TEST(one_damaged_copy_or_a_failing_disk_only_warns)
{
    bench_start("");
    restart("", MEMORY_DAMAGED);
    bench.inputs.saving_fails = true;
    bench_run(6000);

    assert_non_null(bench_fault("state_damaged"));
    assert_non_null(bench_fault("state_not_saved"));
    assert_near(bench_discharge_a(), 150, 0);
}

TEST(a_weld_is_found_by_its_current_at_a_start_and_cannot_be_acknowledged_after_another)
{
    bench_start("");
    for (int start = 0; start < 2; start++) {
        bench.welded = MAIN_PATH;
        bench_set(QUANTITY_CURRENT, 1, 1, 30);
        bench_run(5000);
        core_acknowledge(&bench.core);
        assert_non_null(bench_fault("current_while_open"));
        assert_int_equal(bench_closed(), 0);
        restart("", MEMORY_WHOLE);
    }
}

TEST(an_empty_battery_is_still_empty_after_a_restart)
{
    bench_connect("");
    bench_set_odd_cell(1, 1, 2.9);
    bench_run(60000);

    restart("", MEMORY_WHOLE);
    bench_set_odd_cell(1, 1, 3.02);
    bench_run(5000);
    assert_int_equal(bench_closed(), MAIN_PATH);
    assert_near(bench_discharge_a(), 0, 0);
}
