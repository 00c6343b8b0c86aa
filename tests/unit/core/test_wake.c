/* A core that is stepped only at readings and at core_wake_ms(), beside one that has a 50 ms tick.
 */
#include "../../support/bench.h"

#define MODULES "units.protocol=seplos-v3 units.count=2 "
#define STRINGS                                                                                    \
    "battery.topology=parallel units.count=2 units.control=true strings.contactors=true "          \
    "strings.drop_faulty=true"

enum {
    /* The battery is connected by then, and the trouble starts with a report. */
    TROUBLE_MS = 19000,
    END_MS = 140000,
};

static void set_cell(double cell_v)
{
    bench_set_odd_cell(1, 1, cell_v);
}

static void set_current(double current_a)
{
    bench_set(QUANTITY_CURRENT, 1, 1, current_a);
}

static void set_temperature(double temperature_c)
{
    bench_set(QUANTITY_TEMPERATURES, 1, 1, temperature_c);
}

static void charge_in_frost(double current_a)
{
    bench.readings[0][QUANTITY_CURRENT].values[0] = current_a;
    set_temperature(-5);
}

static void silence(double quantity)
{
    bench.is_silent[0][(int)quantity] = true;
}

static void set_cell_once(double cell_v)
{
    set_cell(cell_v);
    silence(QUANTITY_CELLS);
}

static void freeze(double current_a)
{
    bench.is_noiseless = true;
    bench_report();
    bench_report();
    set_current(current_a);
}

static void drop_contactor(double contactor)
{
    bench.stuck = BIT(contactor);
    bench_report();
}

static void weld_and_trip(double current_a)
{
    bench.is_bypassed = true;
    bench.readings[0][QUANTITY_CURRENT].values[0] = current_a;
    set_temperature(70);
}

static void activate(double input)
{
    bench.switches = BIT(input);
    bench_report();
}

static void command_once(double requests)
{
    core_hear(&bench.core, (unsigned)requests, bench.now_ms);
    bench_report();
}

static void sample_once(double load_v)
{
    for (enum sensed quantity = 0; quantity < SENSED_COUNT; quantity++)
        sensor_record(&bench.core.sensor, &bench.core.settings, quantity, load_v, bench.now_ms);
    bench_report();
}

static void force_at(double cell_v)
{
    set_cell(cell_v);
    bench_run(9500);
    assert_null(core_force_connect(&bench.core));
    bench_report();
}

static const struct trouble {
    const char *settings;
    void (*cause)(double value);
    double value;
    const char *fault; /* one that it must raise, or NULL */
} troubles[] = {
    {"", set_cell, 3.8, "cell_over_voltage"},
    {"", set_cell, 2.7, "cell_under_voltage"},
    {"", set_cell, 2.6, "deep_sleep"},
    {"", set_cell, 2.0, "under_voltage_lock"},
    {"", set_cell, 5.0, "cell_measurement"},
    {"", set_cell, 2.85, NULL},
    {"", set_cell, 3.56, NULL},
    {"", set_cell_once, 4.2, "cell_over_voltage"},
    {"", set_temperature, 70, "cell_over_temperature"},
    {"", charge_in_frost, 20, "charge_not_stopped"},
    {"", set_current, -250, "discharge_over_current"},
    {"", silence, QUANTITY_CELLS, "unit_silent"},
    {"", silence, QUANTITY_CURRENT, "current_sensor"},
    {"", silence, QUANTITY_TEMPERATURES, "temperature_sensor"},
    {"", freeze, -50, "unit_frozen"},
    {"", freeze, 0, "readings_static"},
    {"", weld_and_trip, -20, "current_while_open"},
    {"", force_at, 2.7, "cell_under_voltage"},
    {"outputs.unit_enable=5", silence, QUANTITY_CELLS, "unit_silent"},
    {"outputs.positive_feedback=4", drop_contactor, CONTACTOR_POSITIVE, "contactor_not_closed"},
    {"outputs.isolation_fault=4", activate, INPUT_ISOLATION_FAULT, "isolation"},
    {"outputs.remote_off=4", activate, INPUT_REMOTE_OFF, NULL},
    {"inverter.protocol=sma", set_current, -250, "discharge_over_current"},
    {"sensor.type=ivt-s sensor.interface=can1", sample_once, 0, "sensor_silent"},
    {"sensor.type=ivt-s sensor.interface=can1 precharge.decay_s=30", sample_once, 52.8,
     "sensor_silent"},
    {"sensor.type=ivt-s sensor.interface=can1 precharge.decay_s=1.3 sensor.timeout_s=2",
     sample_once, 52.8, "load_live"},
    {"machine=prohelion-gen1 prohelion.interface=can1", command_once, 0, "controls_silent"},
    {"machine=prohelion-gen2 prohelion.interface=can1", command_once, REQUEST_IDLE,
     "controls_silent"},
    {"machine=prohelion-48v prohelion.interface=can1", command_once, REQUEST_PACK_ENABLE, NULL},
    {STRINGS, set_temperature, 70, "string_dropped"},
    {MODULES, silence, QUANTITY_OWN_ALARMS, "unit_silent"},
    {MODULES, set_current, -50, "unit_idle"},
    {MODULES "outputs.driver=none", silence, QUANTITY_TEMPERATURES, "unit_left_out"},
};

/* What is timed, besides the faults. */
enum {
    OPENING = FAULT_COUNT,
    ZERO_CHARGE_LIMIT,
    ZERO_DISCHARGE_LIMIT,
    LOWERED_CHARGE_LIMIT,
    LOWERED_VOLTAGE_LIMIT,
    OUTCOME_COUNT,
};

static bool holds(int outcome)
{
    if (outcome < FAULT_COUNT)
        return bench.core.faults.states[outcome].active;
    if (outcome == OPENING)
        return !(bench_closed() & POLES);
    if (outcome == LOWERED_CHARGE_LIMIT)
        return bench_charge_a() < 100;
    if (outcome == LOWERED_VOLTAGE_LIMIT)
        return is_below(bench.core.limits.charge_v, 56.8);
    return (outcome == ZERO_CHARGE_LIMIT ? bench_charge_a() : bench_discharge_a()) == 0;
}

static void start(const char *settings, int report_every_ms, bool is_tickless)
{
    bench_start(settings);
    bench.report_every_ms = report_every_ms;
    bench.is_tickless = is_tickless;

    for (int address = 1; address <= MAX_UNITS; address++)
        bench.readings[address - 1][QUANTITY_OWN_ALARMS] = (struct reading){
            .address = address, .quantity = QUANTITY_OWN_ALARMS, .count = OWN_ALARMS_LENGTH};
    bench_report();
    bench_run(TROUBLE_MS);
}

/* Notes when each outcome last began, or 0 if it never did. */
static void run(const struct trouble *trouble, int report_every_ms, bool is_tickless,
                int64_t began_ms[OUTCOME_COUNT])
{
    bool held[OUTCOME_COUNT] = {false};

    start(trouble->settings, report_every_ms, is_tickless);
    trouble->cause(trouble->value);

    while (bench.now_ms < END_MS) {
        for (int outcome = 0; outcome < OUTCOME_COUNT; outcome++) {
            if (holds(outcome) && !held[outcome])
                began_ms[outcome] = bench.now_ms;
            held[outcome] = holds(outcome);
        }
        bench_advance(END_MS);
    }
}

static void compare_twins(size_t row, int report_every_ms)
{
    /* An exact deadline is up to a tick early, and three failed precharges add that up. */
    const int64_t earliest_ms = -300;
    int64_t ticking_ms[OUTCOME_COUNT] = {0};
    int64_t tickless_ms[OUTCOME_COUNT] = {0};

    run(&troubles[row], report_every_ms, false, ticking_ms);
    run(&troubles[row], report_every_ms, true, tickless_ms);

    if (troubles[row].fault != NULL && tickless_ms[fault_find(troubles[row].fault)] == 0)
        fail_msg("row %zu does not raise %s", row, troubles[row].fault);

    for (int outcome = 0; outcome < OUTCOME_COUNT; outcome++) {
        int64_t late_ms = tickless_ms[outcome] - ticking_ms[outcome];

        if (late_ms > 0 || late_ms < earliest_ms)
            fail_msg("row %zu, with reports every %d ms: outcome %d is %d ms late", row,
                     report_every_ms, outcome, (int)late_ms);
    }
}

TEST(without_a_tick_no_fault_limit_or_opening_comes_later)
{
    for (size_t row = 0; row < LENGTH_OF(troubles); row++) {
        compare_twins(row, 250);
        compare_twins(row, 950);
        compare_twins(row, 1900);
    }
}

static int count_steps(int64_t duration_ms)
{
    int64_t end_ms = bench.now_ms + duration_ms;
    int steps = 0;

    for (; bench.now_ms < end_ms; steps++)
        bench_advance(end_ms);
    return steps;
}

TEST(a_quiet_connected_core_asks_for_one_step_a_second)
{
    start("", 2000, true);
    assert_string_equal(bench_state(), "connected");
    assert_int_equal(count_steps(30000), 30);

    set_current(-50);
    assert_in_range(count_steps(30000), 30, 32);
}

TEST(a_fault_that_only_waits_needs_no_more_steps)
{
    start("", 2000, true);
    set_cell(3.8);
    bench_run(11000);
    assert_string_equal(bench_state(), "fault");
    assert_in_range(count_steps(30000), 30, 60);
}

TEST(a_wired_lamp_or_a_pressed_button_keeps_the_steps_50_ms_apart)
{
    start("outputs.power_led=5", 2000, true);
    assert_int_equal(count_steps(1000), 20);

    start("machine=prohelion-48v outputs.status_led=5", 2000, true);
    assert_int_equal(count_steps(1000), 20);

    start("outputs.button=5", 2000, true);
    assert_int_equal(count_steps(1000), 1);
    activate(INPUT_BUTTON);
    assert_int_equal(count_steps(1000), 20);
}

TEST(a_machines_timer_is_kept_to_the_millisecond)
{
    bench_start("machine=prohelion-gen2");
    bench.report_every_ms = 2000;
    bench.is_tickless = true;
    bench_report();
    assert_string_equal(bench_state(), "calibrate");

    while (strcmp(bench_state(), "calibrate") == 0)
        bench_advance(END_MS);
    assert_int_equal(bench.now_ms, 500);
}

TEST(a_long_sleep_does_not_count_as_time_with_zero_limits)
{
    start("opening.wait_s=1", 2000, true);
    set_cell(3.8);
    bench_run(21000);
    assert_true(bench_discharge_a() > 0);

    bench.now_ms += LONGEST_SLEEP_MS;
    set_cell(3.3);
    bench_run(950);
    assert_int_equal(bench_closed(), 0);
    bench_run(50);
    assert_int_equal(bench_closed(), PRECHARGE_PATH);
}
