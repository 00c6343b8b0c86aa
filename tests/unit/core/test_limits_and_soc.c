#include "../../support/bench.h"

#define TWO_STRINGS "battery.capacity_ah=100 battery.topology=parallel units.count=2 "

static const char *reason(enum direction direction)
{
    return limit_reason_name(&bench.core.limits.currents[direction]);
}

static double soc(void)
{
    return soc_percent(&bench.core.soc);
}

TEST(table_25_gives_120_a_and_table_26_gives_200_a)
{
    bench_connect(TWO_STRINGS
                  "inverter.count=2 inverter.max_charge_a=75 inverter.max_discharge_a=100");

    assert_near(bench_charge_a(), 120, 1e-9);
    assert_string_equal(reason(DIRECTION_CHARGE), "battery_rate");
    assert_near(bench_discharge_a(), 200, 1e-9);
    assert_string_equal(reason(DIRECTION_DISCHARGE), "inverter_rating");
}

TEST(the_voltage_limits_are_for_the_whole_string_and_never_zero)
{
    bench_start("units.count=3 units.cells=5");
    bench_run(100);
    assert_near(bench.core.limits.charge_v, 15 * 3.55, 1e-9);
    assert_near(bench.core.limits.discharge_v, 15 * 2.95, 1e-9);
}

TEST(every_zero_limit_has_its_reason)
{
    struct limit_words words;

    bench_start("");
    bench_run(100);
    assert_string_equal(reason(DIRECTION_DISCHARGE), "disconnected");
    bench_run(1000);
    assert_string_equal(reason(DIRECTION_DISCHARGE), "precharging");

    bench_run(5000);
    bench_set_odd_cell(1, 7, 3.8);
    bench_run(2500);
    assert_string_equal(reason(DIRECTION_DISCHARGE), "disconnecting");
    assert_string_equal(reason(DIRECTION_CHARGE), "cell_over_voltage");

    struct limit_inputs inputs = core_limit_inputs(&bench.core);

    limit_explain(&bench.core.limits, DIRECTION_CHARGE, &inputs, &words);
    assert_string_equal(words.cause, "cell 7 of unit 1 is at 3.800 V; the limit is 3.750 V");
}

TEST(the_count_starts_at_half_and_follows_the_ampere_hours)
{
    bench_connect("soc.method=rec");
    assert_near(soc(), 50, 1e-4);

    bench_set(QUANTITY_CURRENT, 1, 1, 70);
    bench_run(3600000);
    assert_near(soc(), 75, 0.01);
    assert_near(bench.core.soc.count.charged_wh, 70 * 52.8, 0.01);

    bench_set(QUANTITY_CURRENT, 1, 1, -140);
    bench_run(3600000);
    assert_near(soc(), 25, 0.01);
    assert_near(bench.core.soc.count.discharged_wh, 140 * 52.8, 0.01);
}

TEST(the_count_stops_at_full_and_is_never_published_as_zero)
{
    bench_connect("soc.method=rec soc.initial_percent=99");
    bench_set(QUANTITY_CURRENT, 1, 1, 100);
    bench_run(600000);
    assert_near(soc(), 100, 0);

    bench_connect("soc.method=rec soc.initial_percent=2");
    bench_set(QUANTITY_CURRENT, 1, 1, -100);
    bench_run(600000);
    assert_near(soc(), 1, 0);
}

TEST(neither_a_stale_current_nor_a_wild_one_is_counted_on)
{
    bench_connect("soc.method=rec");
    bench_set(QUANTITY_CURRENT, 1, 1, 1e30);
    bench_run(10);
    bench_set(QUANTITY_CURRENT, 1, 1, 100);
    bench.is_silent[0][QUANTITY_CURRENT] = true;
    bench_run(3600000);

    /* 100 A until the time-out of 3 s is 0.03 points. */
    assert_near(soc(), 50.03, 0.005);
}
