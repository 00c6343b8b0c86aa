/* The charge control across a reload, and across an upgrade from release 0.1. */
#include "../support/bench.h"
#include "../support/trial.h"
#include "bmsd/host/snapshot/snapshot.h"

static void keep_charge_control(json_t *limits, bool is_loading, struct core *core)
{
    struct json_archive json;
    const struct archive *archive = json_archive_open(&json, limits, FOR_RUN, is_loading);

    charging_keep(GROUP(archive, "charging"), &core->charging);
    discharging_keep(GROUP(archive, "discharging"), &core->discharging);
    limits_keep(archive, &core->limits);
}

static void resume(struct core *core, json_t *limits)
{
    core->charging = (struct charging){0};
    core->discharging = (struct discharging){0};
    for (int direction = 0; direction < DIRECTION_COUNT; direction++)
        core->limits.currents[direction].envelope_a = 0;

    assert_non_null(limits);
    keep_charge_control(limits, true, core);
    json_decref(limits);
}

/* The members are those of tests/system/stored/snapshot-1.json. The cells could take far more. */
static void resume_release_0_1(int charge_phase, double charge_a, int discharge_phase,
                               double discharge_a)
{
    bench_connect("soc.initial_percent=100");
    bench_set_odd_cell(1, 1, 3.35);
    bench.core.limits.currents[DIRECTION_CHARGE].unreduced_a = charge_a;
    bench.core.limits.currents[DIRECTION_DISCHARGE].unreduced_a = discharge_a;

    json_int_t now_ms = bench.now_ms;

    resume(&bench.core,
           json_pack("{s{si sf sI sb} s{si sf sI}}", "charging", "phase", charge_phase, "ramp_a",
                     charge_phase == CHARGE_FLOAT ? 0 : charge_a, "stepped_ms", now_ms,
                     "has_calibrated", true, "discharging", "phase", discharge_phase, "ramp_a",
                     discharge_a, "stepped_ms", now_ms));
}

static void assert_limits_stay(double charge_v, double charge_a, double discharge_a)
{
    for (int step = 0; step < 200; step++) {
        bench_run(50);
        assert_near(bench.core.limits.charge_v, charge_v, 1e-9);
        assert_near(bench_charge_a(), charge_a, 1e-9);
        assert_near(bench_discharge_a(), discharge_a, 1e-9);
    }
}

TEST(each_phase_of_release_0_1_resumes_with_the_limits_that_it_had)
{
    resume_release_0_1(CHARGE_BULK, 100, DISCHARGE_NORMAL, 150);
    assert_limits_stay(56.8, 100, 150);

    resume_release_0_1(CHARGE_ABSORPTION, 7.5, DISCHARGE_NORMAL, 150);
    assert_limits_stay(56.8, 7.5, 150);

    resume_release_0_1(CHARGE_FLOAT, 50, DISCHARGE_NORMAL, 150);
    assert_limits_stay(54.8, 50, 150);

    resume_release_0_1(CHARGE_BULK, 100, DISCHARGE_LOW, 20);
    assert_limits_stay(56.8, 100, 20);
}

TEST(no_limit_jumps_when_a_charge_is_reloaded_again_and_again)
{
    static struct trial trial;
    static struct trial undisturbed;
    const struct trial_plan plan = {
        .drop_at_1c_v = 0.07,
        .temperature_c = 25,
        .soc = 0.96,
        .ahead = 0.0002,
        .inverter = {.obedience = OBEYS_VOLTAGE, .lag_s = 20},
        .rate_c = 0.3,
        .is_cloudy = true,
    };

    trial_start(&trial, &plan);
    for (int minute = 0; minute < 180; minute++) {
        json_t *limits = json_object();

        trial_run(&trial, 59);
        undisturbed = trial;
        keep_charge_control(limits, false, &trial.core);
        resume(&trial.core, limits);

        trial_run(&trial, 1);
        trial_run(&undisturbed, 1);
        assert_near(trial.told.charge_a, undisturbed.told.charge_a, 1e-9);
        assert_near(trial.told.charge_v, undisturbed.told.charge_v, 1e-9);
    }
    assert_int_equal(trial.core.charging.phase, CHARGE_FLOAT);
}
