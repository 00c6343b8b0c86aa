#include "trial.h"

#include "bmsd/sim/random.h"
#include "support.h"

#include <limits.h>

/* A REC unit's resolution and accuracy. */
#define CELL_STEP_V 0.001
#define CELL_NOISE_V 0.001
#define CURRENT_STEP_A 0.0195

/* A charger's ripple. */
#define CURRENT_NOISE_SHARE 0.005

enum {
    TEMPERATURES_EVERY_S = 3,
    LONGEST_START_S = 60,
};

/* xorshift starts badly from a small seed. */
static uint32_t stream(const struct trial_plan *plan, uint32_t number)
{
    return ((plan->seed * 4 + number) * 2654435761U) | 1U;
}

struct sky trial_sky(const struct trial_plan *plan)
{
    return (struct sky){.random = stream(plan, 1)};
}

void trial_prepare_battery(struct trial_battery *battery, const struct trial_plan *plan,
                           const struct settings *settings)
{
    uint32_t random = stream(plan, 2);
    double cold_factor = exp2((25 - plan->temperature_c) / 20);

    trial_battery_init(battery, settings, plan->curve, plan->soc, plan->drop_at_1c_v * cold_factor,
                       &random);
    battery->cells[1].soc += plan->ahead;
    trial_battery_advance(battery);
}

double trial_highest_soc(const struct trial_battery *battery)
{
    double soc = -INFINITY;

    for (int index = 0; index < battery->cell_count; index++)
        soc = fmax(soc, battery->cells[index].soc);
    return soc;
}

/* The units */

static double as_read(struct trial *trial, double value, double noise, double step)
{
    return step * rint((value + random_between(&trial->random, -noise, noise)) / step);
}

static void record(struct trial *trial, const struct reading *reading)
{
    /* What is newly critical is asked for again. */
    for (int tries = 0; tries < 2; tries++) {
        if (!core_record(&trial->core, reading, 1000LL * trial->seconds))
            break;
    }
}

static void record_one(struct trial *trial, int address, enum quantity quantity, double value)
{
    record(trial, &(struct reading){address, quantity, 1, {value}});
}

static void report_cells(struct trial *trial)
{
    int units = trial->core.settings.units.count;
    int count = trial->battery.cell_count / units;

    for (int address = 1; address <= units; address++) {
        struct reading cells = {address, QUANTITY_CELLS, count, {0}};

        for (int index = 0; index < count; index++) {
            double cell_v = trial_cell_v(&trial->battery, (address - 1) * count + index);

            cells.values[index] = as_read(trial, cell_v, CELL_NOISE_V, CELL_STEP_V);
        }
        record(trial, &cells);
    }
}

static void report_currents(struct trial *trial)
{
    for (int number = 0; number < trial->battery.string_count; number++) {
        double current_a = trial->battery.strings[number].current_a;
        double noise_a = CURRENT_STEP_A + CURRENT_NOISE_SHARE * fabs(current_a);

        record_one(trial, number + 1, QUANTITY_CURRENT,
                   as_read(trial, current_a, noise_a, CURRENT_STEP_A));
    }
}

static void report_the_rest(struct trial *trial)
{
    for (int address = 1; address <= trial->core.settings.units.count; address++) {
        record_one(trial, address, QUANTITY_TEMPERATURES, trial->plan.temperature_c);
        record_one(trial, address, QUANTITY_UNIT_TEMPERATURE, 30);
        record(trial, &(struct reading){address, QUANTITY_ERROR, 2, {0}});
    }
}

static void bleed(struct trial *trial)
{
    int count = trial->battery.cell_count / trial->core.settings.units.count;

    for (int index = 0; index < trial->battery.cell_count; index++) {
        if (trial->core.balancing.cells[index / count] & BIT(index % count))
            trial_cell_bleed(&trial->battery.cells[index]);
    }
}

/* The judge */

static void follow_limit(struct reversals *reversals, double limit, int seconds)
{
    int way = (limit > reversals->last) - (limit < reversals->last);

    if (way != 0 && way == -reversals->way) {
        if (reversals->count >= 1 && seconds - reversals->turned_s[0] < reversals->closest_pair_s)
            reversals->closest_pair_s = seconds - reversals->turned_s[0];
        if (reversals->count >= 2 && seconds - reversals->turned_s[1] < reversals->closest_three_s)
            reversals->closest_three_s = seconds - reversals->turned_s[1];
        reversals->turned_s[1] = reversals->turned_s[0];
        reversals->turned_s[0] = seconds;
        reversals->count++;
    }
    reversals->way = way != 0 ? way : reversals->way;
    reversals->last = limit;
}

static struct reversals none_from(double limit)
{
    return (struct reversals){.last = limit, .closest_pair_s = INT_MAX, .closest_three_s = INT_MAX};
}

static void judge(struct trial *trial)
{
    const struct core *core = &trial->core;

    for (int index = 0; index < trial->battery.cell_count; index++) {
        double cell_v = trial_cell_v(&trial->battery, index);

        trial->highest_cell_v = fmax(trial->highest_cell_v, cell_v);
        trial->lowest_cell_v = fmin(trial->lowest_cell_v, cell_v);
    }
    for (enum fault_id id = 0; id < FAULT_COUNT; id++)
        trial->has_raised[id] = trial->has_raised[id] || core->faults.states[id].active;

    trial->has_opened = trial->has_opened || core->interlock.commanded != MAIN_PATH;
    trial->highest_limit_v = fmax(trial->highest_limit_v, core->limits.charge_v);
    trial->lowest_limit_v = fmin(trial->lowest_limit_v, core->limits.charge_v);
    trial->discharged +=
        fmax(-trial->battery.current_a, 0) / 3600 / settings_capacity_ah(&core->settings);

    follow_limit(&trial->charge_a, trial->told.charge_a, trial->seconds);
    follow_limit(&trial->charge_v, trial->told.charge_v, trial->seconds);
    follow_limit(&trial->discharge_a, trial->told.discharge_a, trial->seconds);
}

/* One second */

static void step_core(struct trial *trial, int into_second_ms)
{
    struct core *core = &trial->core;
    const struct core_inputs inputs = {
        .roll_call = {pack_expected_units(&core->settings), true},
        .strings_closed = core_strings_commanded(core),
        .outputs_ready = true,
        .active_inputs = core->interlock.commanded,
        .zero_limits_sent = trial->told.charge_a == 0 && trial->told.discharge_a == 0,
    };

    core_clear_events(core);
    core_step(core, &inputs, 1000LL * trial->seconds + into_second_ms);
    trial->told = told_limits_of(&core->limits);
}

static double next_current_a(struct trial *trial)
{
    if (trial->core.interlock.commanded != MAIN_PATH)
        return 0;

    double sun = trial->plan.is_cloudy ? sky_advance(&trial->sky) : 1;
    double sun_a = trial->is_night ? 0 : sun * trial->inverter.rating_a;

    return trial_inverter_advance(&trial->inverter, trial->told, &trial->battery, sun_a,
                                  trial->load_a);
}

/* The cells and the current are read a second apart. The seed says which is the older. */
static void pass_second(struct trial *trial)
{
    bool cells_are_older = trial->plan.seed % 2 == 0;

    trial->seconds++;
    (cells_are_older ? report_cells : report_currents)(trial);

    bleed(trial);
    trial_battery_advance(&trial->battery);
    trial_battery_set_current(&trial->battery, next_current_a(trial));

    (cells_are_older ? report_currents : report_cells)(trial);
    if (trial->seconds % TEMPERATURES_EVERY_S == 1)
        report_the_rest(trial);
    step_core(trial, 0);

    /* Only the contactors' sequence needs the daemon's quicker tick. */
    for (int tick_ms = MOTION_STEP_MS; tick_ms < 1000 && trial->core.interlock.resistor_on.running;
         tick_ms += MOTION_STEP_MS)
        step_core(trial, tick_ms);
}

void trial_start(struct trial *trial, const struct trial_plan *plan)
{
    struct settings settings = make_settings(plan->settings);

    *trial = (struct trial){
        .plan = *plan,
        .inverter = {.kind = plan->inverter,
                     .rating_a = plan->rate_c * settings_capacity_ah(&settings)},
        .sky = trial_sky(plan),
        .random = stream(plan, 3),
        .lowest_cell_v = INFINITY,
        .lowest_limit_v = INFINITY,
    };
    core_init(&trial->core, &settings, 0);
    trial_prepare_battery(&trial->battery, plan, &settings);

    while (trial->core.interlock.commanded != MAIN_PATH) {
        assert_true(trial->seconds < LONGEST_START_S);
        pass_second(trial);
    }

    trial->connected_s = trial->seconds;
    trial->charge_a = none_from(trial->told.charge_a);
    trial->charge_v = none_from(trial->told.charge_v);
    trial->discharge_a = none_from(trial->told.discharge_a);
}

void trial_run(struct trial *trial, int seconds)
{
    for (int second = 0; second < seconds; second++) {
        pass_second(trial);
        judge(trial);
    }
}
