#include "sweep.h"

#include "bmsd/sim/random.h"
#include "support.h"

#include <stdio.h>

#define FULL_SHARE 0.99
#define DRAIN_FROM_SOC 0.3

enum {
    HOUR_S = 3600,
    LONGEST_CHARGE_S = 24 * HOUR_S,
    LONGEST_ABSORPTION_S = 6 * HOUR_S,
    WATCHED_FLOAT_S = 2400,
};

static uint32_t choose(uint32_t *random, uint32_t count)
{
    return (random_next(random) >> 8U) % count;
}

/* A third of the draws are at either end, where the trouble is. */
static double draw(uint32_t *random, double lowest, double highest)
{
    double beyond = (highest - lowest) / 4;

    return clamp(random_between(random, lowest - beyond, highest + beyond), lowest, highest);
}

static void vary(struct trial_plan *plan, enum sweep_family family, bool is_lfp, uint32_t *random)
{
    char *text = plan->settings;
    const size_t size = sizeof plan->settings;

    if (family == SWEEP_RESISTANCE)
        plan->drop_at_1c_v = draw(random, 0.03, 0.15);
    if (family == SWEEP_HIGH_PLATEAU)
        plan->curve = CURVE_HIGH_PLATEAU;
    if (family == SWEEP_OTHER_TARGETS)
        text_append(text, size, " cell.charge_v=%.2f",
                    is_lfp ? draw(random, 3.45, 3.65) : draw(random, 4.0, 4.15));
    if (family == SWEEP_FOUR_CELLS)
        text_append(text, size, " units.cells=4");
    if (family == SWEEP_LONG_STRINGS)
        text_append(text, size, " inverter.protocol=none units.count=%d",
                    (int)draw(random, 3, MAX_UNITS));
    if (family == SWEEP_PARALLEL)
        text_append(text, size, " battery.topology=parallel units.count=3 inverter.count=3");
    if (family == SWEEP_SMALL)
        text_append(text, size, " battery.capacity_ah=%.0f", draw(random, 10, 100));
    if (family == SWEEP_READS_LOW)
        plan->inverter.offset_v = draw(random, 0.1, 0.4);
    if (family == SWEEP_READS_HIGH)
        plan->inverter.offset_v = -draw(random, 0.1, 0.3);
}

struct trial_plan sweep_plan(enum sweep_family family, uint32_t seed)
{
    static const enum obedience obediences[] = {OBEYS_CURRENT, OBEYS_CURRENT,
                                                OBEYS_VOLTAGE, OBEYS_VOLTAGE,
                                                OBEYS_BOTH,    OBEYS_BOTH_AND_EXPORTS};
    uint32_t random = ((seed + 1 + (family << 24U)) * 2246822519U) | 1U;
    struct trial_plan plan = {.seed = seed, .drop_at_1c_v = 0.07};
    bool is_lfp = choose(&random, 2) == 0 || family == SWEEP_HIGH_PLATEAU;
    enum curve measured = is_lfp ? CURVE_MEASURED_LFP : CURVE_MEASURED_NMC;

    plan.curve = choose(&random, 2) == 0 ? measured : CURVE_SIMULATOR;
    plan.temperature_c = draw(&random, 5, 40);
    plan.soc = draw(&random, 0.3, 0.7);
    plan.ahead = draw(&random, 0, 0.05);
    plan.inverter.obedience = obediences[choose(&random, LENGTH_OF(obediences))];
    plan.inverter.lag_s = (int)lround(draw(&random, 1, 45));
    plan.inverter.is_sluggish = choose(&random, 3) == 0;
    plan.rate_c = draw(&random, 0.1, 0.6);
    plan.is_cloudy = choose(&random, 3) != 0;

    /* The SOC starts anywhere, since nothing may depend on it. */
    text_format(plan.settings, sizeof plan.settings,
                "inverter.max_charge_a=200 inverter.max_discharge_a=345 soc.initial_percent=%.0f",
                draw(&random, 5, 100));
    text_append(plan.settings, sizeof plan.settings, " units.control=%s%s",
                choose(&random, 2) == 0 ? "true" : "false",
                is_lfp ? "" : " battery.chemistry=nmc units.cells=14");
    vary(&plan, family, is_lfp, &random);
    return plan;
}

/* 99 %, or 99 % of what a cell holds at a target that leaves it short of that. */
static double goal_soc(const struct trial_battery *battery, const struct settings *settings)
{
    double at_target = trial_battery_soc_at(battery, settings->cell.charge_v);

    return at_target > FULL_SHARE ? FULL_SHARE : FULL_SHARE * at_target;
}

/* What is bled takes time to put back, so the ideal charge must balance too. */
static void bleed_ideally(struct trial_battery *battery, const struct settings *settings)
{
    double mean_soc = 0;

    for (int index = 0; index < battery->cell_count; index++)
        mean_soc += battery->cells[index].soc / battery->cell_count;

    for (int index = 0; index < battery->cell_count; index++) {
        if (battery->cells[index].soc > mean_soc && battery->current_a > 0 &&
            trial_cell_v(battery, index) > settings->cell.balance_start_v)
            trial_cell_bleed(&battery->cells[index]);
    }
}

/*
 * A charger with no lag that sees the true highest cell, and takes all the sun until that is at its
 * target. It has the same sky and maximum current, and the same error against the maximum voltage.
 */
static double ideal_charge_s(const struct trial_plan *plan, const struct settings *settings)
{
    static struct trial_battery battery;
    struct sky sky = trial_sky(plan);
    double rating_a = plan->rate_c * settings_capacity_ah(settings);
    double max_a = settings_max_charge_a(settings, settings_strings(settings));
    double max_v =
        plan->inverter.obedience == OBEYS_CURRENT
            ? INFINITY
            : settings_series_cells(settings) * settings->cell.charge_v + plan->inverter.offset_v;

    trial_prepare_battery(&battery, plan, settings);

    double goal = goal_soc(&battery, settings);

    for (int seconds = 0; seconds < LONGEST_CHARGE_S; seconds++) {
        double sun_a = rating_a * (plan->is_cloudy ? sky_advance(&sky) : 1);
        double bearable_a = fmin(trial_battery_current_for(&battery, settings->cell.charge_v),
                                 (max_v - battery.idle_v) / battery.ohm);

        if (trial_highest_soc(&battery) >= goal)
            return seconds;
        trial_battery_set_current(&battery, clamp(bearable_a, 0, fmin(sun_a, max_a)));
        if (settings->units.control)
            bleed_ideally(&battery, settings);
        trial_battery_advance(&battery);
    }
    return NAN;
}

static void run_second(struct trial *trial, int trace_s)
{
    const struct trial_battery *battery = &trial->battery;

    trial_run(trial, 1);
    if (trace_s > 0 && trial->seconds % trace_s == 0)
        printf("%6d s  %-10s  limits %5.1f A %5.1f V  battery %6.1f A %6.2f V  "
               "highest %.3f V %6.2f %%  shortfall %.0f mV\n",
               trial->seconds, charge_phase_name(trial->core.charging.phase), trial->told.charge_a,
               trial->told.charge_v, battery->current_a,
               battery->idle_v + battery->current_a * battery->ohm,
               trial->core.pack.summary.spans[QUANTITY_CELLS].highest.value,
               100 * trial_highest_soc(battery),
               1000 * trial->core.charging.loop.habits.shortfall_v);
}

static struct sweep_result result_of(const struct trial *trial, double time_ratio)
{
    const struct settings *settings = &trial->core.settings;
    const struct reversals *current = &trial->charge_a;
    const struct reversals *voltage = &trial->charge_v;

    return (struct sweep_result){
        .has_tripped = trial->has_opened,
        .has_warned = trial->has_raised[FAULT_CHARGE_ABOVE_LIMIT],
        .has_ended = trial->core.charging.phase == CHARGE_FLOAT,
        .overshoot_v = trial->highest_cell_v - settings->cell.charge_v,
        .over_maximum_v =
            trial->highest_limit_v - settings_series_cells(settings) * settings->cell.charge_v,
        .exported = trial->discharged,
        .reversals_per_minute = fmax(current->count, voltage->count) * 60 / trial->seconds,
        .closest_pair_s = (int)earlier(current->closest_pair_s, voltage->closest_pair_s),
        .closest_three_s = (int)earlier(current->closest_three_s, voltage->closest_three_s),
        .time_ratio = time_ratio,
    };
}

struct sweep_result sweep_charge(const struct trial_plan *plan, int trace_s)
{
    static struct trial trial;

    trial_start(&trial, plan);

    const struct charging *charging = &trial.core.charging;
    double ideal_s = ideal_charge_s(plan, &trial.core.settings);
    double goal = goal_soc(&trial.battery, &trial.core.settings);

    while (trial_highest_soc(&trial.battery) < goal && charging->phase != CHARGE_FLOAT &&
           trial.seconds < LONGEST_CHARGE_S)
        run_second(&trial, trace_s);

    bool has_arrived = trial_highest_soc(&trial.battery) >= goal;
    double taken_s = has_arrived ? (double)(trial.seconds - trial.connected_s) : INFINITY;

    for (int left_s = LONGEST_ABSORPTION_S; left_s > 0 && charging->phase != CHARGE_FLOAT; left_s--)
        run_second(&trial, trace_s);
    for (int left_s = WATCHED_FLOAT_S; left_s > 0; left_s--)
        run_second(&trial, trace_s);

    return result_of(&trial, taken_s / ideal_s);
}

struct drain_result sweep_drain(const struct trial_plan *plan)
{
    static struct trial trial;
    struct trial_plan night = *plan;

    night.soc = DRAIN_FROM_SOC;
    night.ahead = -plan->ahead;
    night.rate_c = 2 * plan->rate_c;
    night.inverter.obedience = OBEYS_BOTH;
    trial_start(&trial, &night);
    trial.is_night = true;
    trial.load_a = trial.inverter.rating_a;

    while (trial.told.discharge_a > 0 && trial.seconds < LONGEST_CHARGE_S)
        trial_run(&trial, 1);
    trial_run(&trial, 10 * LONGEST_LAG_S);

    return (struct drain_result){
        .has_tripped = trial.has_opened,
        .has_ended = trial.told.discharge_a == 0,
        .margin_v = trial.lowest_cell_v - trial.core.settings.cell.min_v,
        .left = trial.battery.cells[1].soc,
        .closest_pair_s = trial.discharge_a.closest_pair_s,
    };
}
