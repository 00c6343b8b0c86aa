/* Wirings and coincidences that the stories do not reach, in the faults and the interlock. */
#include "../../support/bench.h"

#define GEN2_PORT "machine=prohelion-gen2 outputs.charge_negative=5 outputs.charge_positive=6"

static const struct interlock_inputs sound = {
    .may_close = true, .feedback_agrees = true, .is_idle = true};

TEST(with_the_lock_off_a_ruined_cell_opens_but_latches_nothing)
{
    bench_connect("cell.under_voltage_lock=false");
    bench_set_odd_cell(1, 1, 2.0);
    bench_run(5000);
    assert_non_null(bench_fault("cell_under_voltage"));
    assert_null(bench_fault("under_voltage_lock"));

    bench_set_odd_cell(1, 1, 3.3);
    bench_run(20000);
    assert_string_equal(bench_state(), "connected");
}

TEST(an_input_that_cannot_be_read_neither_raises_nor_clears_its_fault)
{
    for (int was_active = 0; was_active <= 1; was_active++) {
        bench_connect("outputs.isolation_fault=4");
        bench.switches = was_active ? BIT(INPUT_ISOLATION_FAULT) : 0;
        bench_run(1000);

        bench.inputs.outputs_ready = false;
        bench.switches ^= BIT(INPUT_ISOLATION_FAULT);
        bench_run(5000);
        assert_int_equal(bench_fault("isolation") != NULL, was_active);
    }
}

TEST(a_racks_zero_limit_is_laid_to_the_module_that_counts_and_asks_for_it)
{
    const double limits_a[] = {0, 50, 0};
    struct evidence evidence;

    bench_start("units.protocol=seplos-v3 units.count=3");
    for (size_t index = 0; index < LENGTH_OF(limits_a); index++)
        bench.core.pack.units[index].measurements[QUANTITY_OWN_LIMITS].read[OWN_CHARGE_A] =
            limits_a[index];
    bench.core.pack.summary.units = BIT(2) | BIT(3);
    bench.core.pack.summary.own_limit_a[DIRECTION_CHARGE] = 0;

    struct situation situation = core_situation(&bench.core);

    assert_int_equal(fault_judge(FAULT_UNIT_STOPS_CHARGING, &situation, &evidence),
                     VERDICT_PRESENT);
    assert_int_equal(evidence.unit, 3);
}

TEST(without_a_negative_contactor_a_measured_precharge_has_no_weld_to_test_for)
{
    struct settings settings = make_settings("sensor.type=ivt-s sensor.interface=can1");
    struct interlock interlock;

    interlock_init(&interlock);
    interlock_step(&interlock, &settings, &sound, PRECHARGE_PATH, 0);
    assert_int_equal(interlock.commanded, BIT(CONTACTOR_NEGATIVE));

    settings.outputs.lines[CONTACTOR_NEGATIVE] = NOT_WIRED;
    interlock_init(&interlock);
    interlock_step(&interlock, &settings, &sound, PRECHARGE_PATH, 0);
    assert_int_equal(interlock.commanded, PRECHARGE_PATH);
}

TEST(an_order_to_open_outweighs_leave_to_close)
{
    struct settings settings = make_settings("");
    struct interlock_inputs inputs = sound;
    struct interlock interlock;

    inputs.must_open = true;
    interlock_init(&interlock);
    interlock_step(&interlock, &settings, &inputs, PRECHARGE_PATH, 0);
    assert_int_equal(interlock.commanded, 0);
}

TEST(a_fault_cuts_a_chargers_20_s_short)
{
    struct settings settings = make_settings(GEN2_PORT);
    struct interlock_inputs inputs = sound;
    struct interlock interlock;

    inputs.waits_for_charger = true;
    interlock_init(&interlock);
    interlock.commanded = PORT_PATH;
    interlock_step(&interlock, &settings, &inputs, BIT(CONTACTOR_CHARGE_NEGATIVE), 0);
    interlock_step(&interlock, &settings, &inputs, BIT(CONTACTOR_CHARGE_NEGATIVE), 5000);
    assert_int_equal(interlock.commanded, PORT_PATH);

    inputs.must_open = true;
    interlock_step(&interlock, &settings, &inputs, BIT(CONTACTOR_CHARGE_NEGATIVE), 5001);
    assert_int_equal(interlock.commanded, 0);
}

/* One step of a healthy battery, from that state. Returns the transitions taken. */
static int step_from(const char *name, unsigned commands)
{
    struct core *core = &bench.core;
    const struct switching_inputs inputs = {.faults = &core->faults,
                                            .is_scanned = true,
                                            .is_ready = true,
                                            .feedback_agrees = true,
                                            .is_idle = true,
                                            .commands = commands};

    assert_true(machine_set_state(&core->machine, name));
    return switching_step(&core->machine, &core->interlock, &core->settings, &inputs, 0,
                          &core->events);
}

TEST(a_key_that_goes_off_just_as_the_negative_may_close_costs_no_pause)
{
    bench_start("machine=prohelion-gen1");
    step_from("enable", SIGNAL_KEY_OFF);
    assert_string_equal(bench_state(), "idle");
    assert_int_equal(bench_closed(), 0);

    step_from("idle", SIGNAL_KEY_START | SIGNAL_KEY_KEPT);
    assert_int_equal(bench_closed(), BIT(CONTACTOR_NEGATIVE));
}

TEST(signals_that_contradict_each_other_cannot_hold_up_a_step)
{
    bench_start(GEN2_PORT);
    assert_int_equal(step_from("idle", SIGNAL_COMMAND_CHARGE_INIT | SIGNAL_CONTROLLER_ERROR),
                     MAX_TRANSITIONS_PER_STEP);
    assert_int_equal(bench_closed(), 0);
}

TEST(a_state_of_another_machine_is_refused)
{
    bench_connect("");
    assert_false(machine_set_state(&bench.core.machine, "charge_stopping"));
    assert_string_equal(bench_state(), "connected");
}
