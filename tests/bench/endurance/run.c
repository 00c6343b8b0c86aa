#include "run.h"

#include "draw.h"

#include <math.h>
#include <string.h>
#include <time.h>

enum {
    /* The judge also looks whenever something switches, or the current takes a step. */
    LOOK_PERIOD_MS = 250,
};

int64_t run_now_ms(const struct run *run)
{
    return run->rig.world.now_ms;
}

double run_max_a(const struct run *run, enum direction direction)
{
    return installation_max_a(&run->installation, direction,
                              installation_strings(&run->installation));
}

static void overhear(struct rig *rig, const struct effect *effect)
{
    struct run *run = (struct run *)rig;

    if (effect->kind == EFFECT_SEND_FRAME &&
        bus_of_device(effect->device) == rig->world.buses[CAN_USER_PROHELION])
        driver_hear(&run->driver, &effect->frame, rig->world.now_ms);
}

static void trace_failures(struct run *run)
{
    for (; run->traced_failures < run->judge.failures.count; run->traced_failures++) {
        const struct failure *failure = &run->judge.failures.list[run->traced_failures];

        world_say(&run->rig.world, "JUDGE: %s: %s: %s", rule_name(failure->rule), failure->kind,
                  failure->detail);
    }
}

static void show_status(struct run *run)
{
    struct problem problem;
    json_t *status = rig_ask(&run->rig, json_pack("{s:s}", "command", "status"), &problem);

    if (status == NULL)
        return;
    if (run->options.flaw != NULL && run->options.flaw->edit_status != NULL)
        run->options.flaw->edit_status(status);
    silence_read_status(&run->judge, status);
}

static void look(struct run *run)
{
    observe_all(run);
    judge_look(&run->judge);
    if (silence_wants_status(&run->judge) && !rig_is_changing(&run->rig))
        show_status(run);
    trace_failures(run);

    run->looks_ms = run_now_ms(run) + LOOK_PERIOD_MS;
    run->looked_at_a = run->rig.world.plant.current_a;
}

void run_advance(struct run *run, int64_t until_ms)
{
    struct world *world = &run->rig.world;
    const struct flaw *flaw = run->options.flaw;
    double step_a = run->installation.capacity_ah / 4;

    if (driver_act(&run->driver, world, isnan(run->forced_a) ? run->weather_a : run->forced_a))
        judge_note(&run->judge, HAPPENS_COMMAND);

    do {
        if (flaw != NULL && flaw->commit != NULL)
            flaw->commit(run);
        rig_advance(&run->rig, until_ms);
        observe_limits(run);
    } while (world->now_ms < run->looks_ms && world->now_ms < until_ms &&
             !judge_must_look(&run->judge) &&
             fabs(world->plant.current_a - run->looked_at_a) < step_a);
    look(run);
}

/* The installations that are cheap to simulate get the long runs. */
static int64_t draw_length_ms(struct run *run)
{
    const struct installation *installation = &run->installation;
    bool is_busy = has(installation, HAS_LOAD_SENSOR | HAS_RELAY_MODULE | IS_VEHICLE);

    if (is_busy || installation->units > 3 ||
        (!has(installation, HAS_MODULES) && installation->units > 1))
        return 0;
    if (!has(installation, HAS_MODULES) || !has(installation, IS_REC_MACHINE))
        return seconds_to_ms(draw_seconds(&run->random, 600, 4 * 3600));
    return seconds_to_ms(draw_seconds(&run->random, 1800, 60 * 3600));
}

/* Neighbouring numbers must give unrelated runs, and the state must not be zero. */
static uint32_t seed_of(uint32_t number)
{
    uint32_t seed = number * 2654435761U;

    seed = (seed ^ seed >> 15U) * 2246822519U;
    return (seed ^ seed >> 13U) | 1U;
}

static void set_up(struct run *run, uint32_t number, const struct run_options *options)
{
    struct settings settings;

    memset(run, 0, sizeof *run);
    run->options = *options;
    run->random = seed_of(number);
    run->forced_a = NAN;
    run->deaf_ms = LONG_AGO_MS;
    do
        installation_draw(&run->installation, &run->random);
    while (options->trouble != NULL && !trouble_fits(options->trouble, &run->installation));
    run->result = (struct run_result){.number = number, .features = run->installation.features};

    installation_settings(&run->installation, &settings);
    rig_init(&run->rig, &settings, number, 0);
    run->rig.watch = overhear;
    run->rig.world.trace = options->trace;
    world_say(&run->rig.world, "%s", run->installation.file);

    /* The installer goes by the owner's figures, and not by what bmsd makes of them. */
    run->rig.world.plant.heat.rated_a =
        1.25 * fmax(run_max_a(run, DIRECTION_CHARGE), run_max_a(run, DIRECTION_DISCHARGE));
    plant_let_resistance_follow(&run->rig.world.plant, true);
    run->rig.world.inverter.starts_from_sun = true;

    driver_init(&run->driver, &run->installation, &run->random);
    run->view.plant = &run->rig.world.plant;
    judge_init(&run->judge, &run->installation, &run->view);
}

void run_play(struct run *run, uint32_t number, const struct run_options *options)
{
    clock_t started = clock();

    set_up(run, number, options);

    int64_t length_ms = draw_length_ms(run);

    do
        episode_play(run);
    while (!options->is_short && run->judge.failures.count == 0 && run_now_ms(run) < length_ms);
    trace_failures(run);

    run->result.simulated_ms = run_now_ms(run);
    run->result.processor_s = (double)(clock() - started) / CLOCKS_PER_SEC;
    run->result.failures = run->judge.failures;
    judge_free(&run->judge);
}
