#include "season.h"

#include "bmsd/controller/state_record.h"
#include "bmsd/sim/random.h"
#include "season_cells.h"
#include "support.h"

#define DAY_S 86400
#define NOISE_V 0.001
#define NOISE_A 0.1
#define BASE_LOAD_A 3.0
#define ABSORPTION_S 7200.0

enum {
    TROUBLED_CELL = 7,
    WEATHER_S = 300, /* how often clouds and appliances change */
};

struct core season_core;

struct season {
    const struct season_plan *plan;
    struct settings settings;
    struct season_cells cells;
    uint32_t random;
    int time_s;

    double peak_sun_a;
    double clouds;
    double load_a;
    double absorbed_s;
    bool is_floating;

    double error;
    bool is_at_zero;
    struct season_outcome outcome;
};

/* The house */

static void change_weather(struct season *season)
{
    bool is_winter = season->plan->is_winter;
    double day = (double)season->time_s / DAY_S;
    double mean_c = is_winter ? 10 : 20 + 10 * sin(2 * M_PI * day / 365);

    if (season->time_s % DAY_S == 0)
        season->peak_sun_a = random_between(&season->random, 5, is_winter ? 60 : 130);

    season->cells.temperature_c = mean_c + 3 * sin(2 * M_PI * day);
    season->clouds = random_between(&season->random, 0.5, 1);
    season->load_a = BASE_LOAD_A;
    if (random_between(&season->random, 0, 1) < 0.08)
        season->load_a += random_between(&season->random, 8, 60);
}

/* An ideal charger: two hours at the charge voltage, and then none until 5 % has been used. */
static double charger_limit_a(struct season *season, double soc)
{
    double limit_a = season_cells_current_for(&season->cells, season->settings.cell.charge_v);

    if (season->plan->is_winter)
        return soc < 0.8 ? INFINITY : 0;

    season->is_floating = season->is_floating && soc > 0.95;
    if (!season->is_floating && limit_a < BASE_LOAD_A)
        season->absorbed_s += SEASON_STEP_S;
    return season->is_floating ? 0 : fmax(limit_a, 0);
}

static double house_current_a(struct season *season)
{
    double hour = (season->time_s % DAY_S) / 3600.0;
    double sun_a = fabs(hour - 12) < 4 ? season->peak_sun_a * cos((hour - 12) * M_PI / 8) : 0;
    double soc = season_cells_soc(&season->cells);

    /* Below 20 % the grid takes the load. */
    return clamp(sun_a * season->clouds - season->load_a, soc > 0.2 ? -INFINITY : 0,
                 charger_limit_a(season, soc));
}

/* The controller */

static void record(struct season *season, const struct reading *reading)
{
    assert_true(pack_record(&season_core.pack, &season->settings, reading, season_core.now_ms));
}

/* Returns the current as the shunt read it. */
static double read_unit(struct season *season)
{
    struct reading cells = {.address = 1, .quantity = QUANTITY_CELLS, .count = SEASON_CELLS};
    double read_a = season->cells.current_a + season->plan->offset_a +
                    random_between(&season->random, -NOISE_A, NOISE_A);

    for (int index = 0; index < SEASON_CELLS; index++)
        cells.values[index] =
            season->cells.cell_v[index] + random_between(&season->random, -NOISE_V, NOISE_V);

    record(season, &(struct reading){1, QUANTITY_CURRENT, 1, {read_a}});
    record(season, &(struct reading){1, QUANTITY_TEMPERATURES, 1, {season->cells.temperature_c}});
    record(season, &cells);
    return read_a;
}

static void step_core(const struct settings *settings)
{
    struct core *core = &season_core;

    pack_summarise(&core->pack, settings, BIT(1), core->now_ms, &core->pack.summary);
    soc_step(&core->soc, settings, &core->pack, core->now_ms);
    balancing_step(&core->balancing, settings, &core->pack, &core->faults, core->now_ms);
    cell_watch_step(&core->watch,
                    &(struct cell_watch_inputs){settings, &core->pack, core->balancing.cells,
                                                core->soc.count.soc, core->soc.count.since_full_s},
                    core->now_ms);
}

static void end_charge(struct season *season)
{
    soc_calibrate(&season_core.soc, 100);
    season_core.soc.count.since_full_s = 0;
    season->absorbed_s = 0;
    season->is_floating = true;
    season->outcome.full_charges++;
}

static void restart(const struct settings *settings)
{
    static struct state_record stored;
    static char text[STATE_RECORD_SIZE];
    struct problem problem;

    stored.memory = core_remember(&season_core);
    state_record_encode(&stored, text);
    assert_true(state_record_decode(text, strlen(text), &stored, &problem));

    core_init(&season_core, settings, season_core.now_ms);
    core_restore(&season_core, &stored.memory, MEMORY_WHOLE);
}

/* The judge */

static void look_for(const struct season *season, enum fault_id id, struct season_warning *warning)
{
    const struct situation situation = {.suspects = season_core.watch.suspects};

    if (isnan(warning->day) && fault_judge(id, &situation, &warning->evidence) >= VERDICT_PRESENT)
        warning->day = (double)season->time_s / DAY_S;
}

static void follow_count(struct season *season)
{
    double count = season_core.soc.count.soc[0];

    if (count <= 0 && !season->is_at_zero)
        season->outcome.times_at_zero++;
    season->is_at_zero = count <= 0 || (season->is_at_zero && count < 0.05);
}

static void judge(struct season *season, bool has_just_filled)
{
    struct season_outcome *outcome = &season->outcome;
    double share = (double)SEASON_STEP_S / DAY_S / season->plan->days;
    double shown = soc_percent(&season_core.soc);
    double error = shown - 100 * season_cells_soc(&season->cells);
    double sigma = soc_sigma_percent(&season_core.soc);

    outcome->worst_error = fmax(outcome->worst_error, fabs(error));
    outcome->rms_error += share * error * error;
    outcome->mean_sigma += share * sigma;
    outcome->within_2_sigma += fabs(error) <= 2 * sigma ? share : 0;
    outcome->rested_h += season->cells.current_a == 0 ? SEASON_STEP_S / 3600.0 : 0;
    follow_count(season);

    if (!has_just_filled)
        outcome->largest_jump = fmax(outcome->largest_jump, fabs(error - season->error));
    season->error = error;
    if (shown > 99 && !season->is_floating)
        outcome->showed_unproven_100 = true;

    outcome->highest_ratio =
        fmax(outcome->highest_ratio, season_core.watch.suspects.resistance.value);
    look_for(season, FAULT_CELL_RESISTANCE, &outcome->resistance);
    look_for(season, FAULT_CELL_FALLS_BEHIND, &outcome->behind);
}

static void step(struct season *season)
{
    const struct season_plan *plan = season->plan;

    if (season->time_s % WEATHER_S == 0)
        change_weather(season);
    if (plan->loose_from_day > 0 && season->time_s == plan->loose_from_day * DAY_S)
        season->cells.ohm[TROUBLED_CELL - 1] *= 2;
    if (plan->restarts_daily && season->time_s % DAY_S == DAY_S / 2)
        restart(&season->settings);

    double current_a = house_current_a(season);
    bool is_full = season->absorbed_s >= ABSORPTION_S;

    season_cells_run(&season->cells, current_a, season_core.balancing.cells[0]);
    season->time_s += SEASON_STEP_S;
    season_core.now_ms = (int64_t)season->time_s * 1000;

    season->outcome.counting_error +=
        100 * (read_unit(season) - current_a) * SEASON_STEP_S / 3600 / SEASON_RATED_AH;
    step_core(&season->settings);
    if (is_full)
        end_charge(season);
    judge(season, is_full);
}

struct season_outcome season_run(const struct season_plan *plan)
{
    struct season season = {
        .plan = plan,
        .settings = make_settings("units.timeout_s=15 units.control=true soc.initial_percent=50"),
        .random = plan->seed * 2654435761U,
        .outcome = {.resistance.day = NAN, .behind.day = NAN},
    };

    if (plan->is_only_counted)
        season.settings.soc.method = SOC_METHOD_REC;
    season_cells_init(&season.cells, plan->curve, SEASON_RATED_AH * (1 - plan->lost_capacity),
                      &season.random);
    season.cells.drain_a[TROUBLED_CELL - 1] += plan->leak_a;
    season.cells.soc[TROUBLED_CELL - 1] -= plan->behind_soc;
    core_init(&season_core, &season.settings, 0);

    while (season.time_s < plan->days * DAY_S)
        step(&season);

    season.outcome.rms_error = sqrt(season.outcome.rms_error);
    return season.outcome;
}
