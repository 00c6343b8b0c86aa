/* An episode: fair weather, then troubles, then up to an hour of sun and load to recover in. */
#include "draw.h"
#include "script.h"

#include <math.h>

/* The offers while it recovers, as a share of the largest currents. */
#define OFFER_SHARE 0.6

/* What a charger makes of the current that the driver's control pilot grants. */
#define CHARGING_STATION_W 3000.0

enum {
    MINUTE_MS = 60 * 1000,
    LONGEST_STEERING_MS = 120 * MINUTE_MS,
    RECOVERY_MS = 60 * MINUTE_MS,

    /* Sun and load take turns of this length, which leaves a vehicle time to change over. */
    TURN_MS = 4 * MINUTE_MS,
};

struct episode {
    int count;
    struct script scripts[MOST_TROUBLES];

    int mishaps_left;
    int64_t mishap_ms;
};

static void pass_in_weather(struct run *run, double duration_s)
{
    int64_t until_ms = run_now_ms(run) + seconds_to_ms(duration_s);

    while (run_now_ms(run) < until_ms) {
        weather_advance(run);
        run_advance(run, until_ms);
    }
}

static void pass(struct run *run, int64_t duration_ms)
{
    int64_t until_ms = run_now_ms(run) + duration_ms;

    while (run_now_ms(run) < until_ms)
        run_advance(run, until_ms);
}

/* Drawing */

static bool may_join(const struct episode *episode, const struct trouble *trouble)
{
    for (int index = 0; index < episode->count; index++) {
        if (episode->scripts[index].trouble == trouble)
            return false;
    }
    return episode->count == 0 || (!trouble->is_tolerable && trouble->prepares == NULL);
}

/* The troubles that fit few installations are drawn more often where they do. */
static const struct trouble *draw_trouble(const struct episode *episode, struct run *run)
{
    for (;;) {
        const struct trouble *trouble =
            &troubles[draw_whole(&run->random, 0, (int)trouble_count - 1)];

        if (trouble_fits(trouble, &run->installation) && may_join(episode, trouble) &&
            draw_chance(&run->random,
                        (trouble->needs != 0 ? 0.2 : 0.1) * (1 + trouble->extra_weight)))
            return trouble;
    }
}

static void draw_troubles(struct episode *episode, struct run *run)
{
    const struct trouble *chosen = run->options.trouble;
    int count = 1;

    while (chosen == NULL && count < MOST_TROUBLES && draw_chance(&run->random, 0.3))
        count++;

    for (int index = 0; index < MOST_TROUBLES; index++)
        run->result.troubles[index] = NULL;
    for (; episode->count < count; episode->count++) {
        const struct trouble *trouble = chosen != NULL ? chosen : draw_trouble(episode, run);

        script_draw(&episode->scripts[episode->count], run, trouble);
        run->result.troubles[episode->count] = trouble;
        world_say(&run->rig.world, "the next trouble is %s", trouble->name);
    }
}

/* Before the troubles */

/* As weeks of balancing would, so that one episode's weak cell is not the next one's too. */
static void level_cells(struct run *run, double soc)
{
    for (int address = 1; address <= run->installation.units; address++) {
        for (int cell = 1; cell <= run->installation.cells; cell++)
            plant_set_cell_soc(&run->rig.world.plant, address, cell,
                               soc + random_between(&run->random, -0.002, 0.002));
    }
}

static void steer_to(struct run *run, double soc)
{
    int64_t until_ms = run_now_ms(run) + LONGEST_STEERING_MS;
    bool must_rise = mean_soc(run) < soc;

    weather_offer(run, must_rise ? run_max_a(run, DIRECTION_CHARGE)
                                 : -OFFER_SHARE * run_max_a(run, DIRECTION_DISCHARGE));
    while ((mean_soc(run) < soc) == must_rise && run_now_ms(run) < until_ms)
        pass(run, MINUTE_MS / 6);
}

static void lead_up(struct episode *episode, struct run *run)
{
    const struct script *first = &episode->scripts[0];
    const double *soc_percent = first->trouble->soc_percent;
    bool is_particular = soc_percent[1] > 0;
    double soc = is_particular ? random_between(&run->random, soc_percent[0], soc_percent[1]) / 100
                               : random_between(&run->random, 0.2, 0.85);
    bool is_first = run->result.episodes == 0;

    if (is_first) {
        level_cells(run, soc);
    } else {
        pass_in_weather(run, draw_seconds(&run->random, 600, 4 * 3600));
        steer_to(run, soc);
    }
    script_perform(first, run, first->trouble->prepares);

    /* Some troubles are there before bmsd has started. */
    if (is_first && draw_chance(&run->random, 0.15))
        return;
    weather_offer(run, is_particular ? 0 : -0.1 * run_max_a(run, DIRECTION_DISCHARGE));
    pass(run, seconds_to_ms(draw_seconds(&run->random, 20, 300)));
}

/* The troubles */

static void plan_mishap(struct episode *episode, struct run *run)
{
    episode->mishap_ms = episode->mishaps_left-- > 0
                             ? run_now_ms(run) + seconds_to_ms(draw_seconds(&run->random, 1, 1000))
                             : FAR_AHEAD_MS;
}

static void have_mishap(struct run *run)
{
    static const char *const mishaps[] = {"bmsd crashes", "bmsd reloads", "bmsd restarts",
                                          "gateway loses power"};
    int index = draw_whole(&run->random, 0, LENGTH_OF(mishaps) - 1);

    /* A start by the owner would cut a boot short, which no owner can. */
    if (!run->rig.is_dead)
        perform(run, "%s", mishaps[index]);
}

static void play_troubles(struct episode *episode, struct run *run)
{
    bool has_bad_card = draw_chance(&run->random, 0.2);

    if (has_bad_card)
        perform(run, "%s", draw_chance(&run->random, 0.5) ? "card takes 8" : "card fails");

    /* A bad card matters only if bmsd has to start from it. */
    episode->mishaps_left =
        has_bad_card || draw_chance(&run->random, 0.45) ? draw_whole(&run->random, 1, 4) : 0;
    plan_mishap(episode, run);
    for (int index = 1; index < episode->count; index++)
        episode->scripts[index].due_ms =
            run_now_ms(run) + seconds_to_ms(draw_seconds(&run->random, 1, 600));

    for (bool goes_on = true; goes_on;) {
        int64_t next_ms = episode->mishap_ms;

        goes_on = false;
        for (int index = 0; index < episode->count; index++) {
            if (script_advance(&episode->scripts[index], run)) {
                goes_on = true;
                next_ms = earlier(next_ms, episode->scripts[index].due_ms);
            }
        }
        if (run_now_ms(run) >= episode->mishap_ms) {
            have_mishap(run);
            plan_mishap(episode, run);
        }
        weather_advance(run);
        run_advance(run, next_ms);
    }

    if (has_bad_card) {
        perform(run, "card takes 0.06");
        perform(run, "card works");
    }
}

/* After the troubles */

/* The owner mends a cell that is far gone, and clears the latches. */
static void call_owner(struct run *run)
{
    struct plant *plant = &run->rig.world.plant;

    world_say(&run->rig.world, "there has been cause for a latch, so the owner comes");
    for (int address = 1; address <= run->installation.units; address++) {
        for (int cell = 1; cell <= run->installation.cells; cell++)
            plant_set_cell_soc(plant, address, cell,
                               clamp(plant_cell_soc(plant, address, cell), 0.1, 0.9));
    }

    /* The first wakes the units, and only then can bmsd see that the cause has gone. */
    for (int visit = 0; visit < 2; visit++) {
        pass(run, MINUTE_MS);
        perform(run, "owner acknowledges");
    }
}

/* A battery near one end is offered only the way back, until the last turns. */
static enum direction offered_direction(const struct run *run, int64_t elapsed_ms)
{
    double soc = mean_soc(run);

    if (elapsed_ms < RECOVERY_MS && (soc < 0.15 || soc > 0.85))
        return soc < 0.5 ? DIRECTION_CHARGE : DIRECTION_DISCHARGE;
    return elapsed_ms / TURN_MS % 2 == 0 ? DIRECTION_CHARGE : DIRECTION_DISCHARGE;
}

static void let_recover(struct run *run)
{
    double mains_a = has(&run->installation, HAS_PILOT)
                         ? CHARGING_STATION_W / run->rig.world.plant.idle_v
                         : INFINITY;
    const double offer_a[DIRECTION_COUNT] = {
        fmin(OFFER_SHARE * run_max_a(run, DIRECTION_CHARGE), mains_a),
        OFFER_SHARE * fmin(run_max_a(run, DIRECTION_DISCHARGE), run_max_a(run, DIRECTION_CHARGE)),
    };

    weather_offer(run, 0);
    if (run->judge.causes.needs_person)
        call_owner(run);

    world_say(&run->rig.world, "the troubles are over");
    recovery_begin(&run->judge, offer_a);
    for (int64_t elapsed_ms = 0;
         elapsed_ms < RECOVERY_MS + 2 * TURN_MS && !recovery_is_complete(&run->judge);
         elapsed_ms += TURN_MS) {
        enum direction direction = offered_direction(run, elapsed_ms);

        weather_offer(run, toward(direction, offer_a[direction]));
        pass(run, TURN_MS);
    }
    recovery_end(&run->judge);
}

void episode_play(struct run *run)
{
    struct episode episode = {0};
    const struct script *first = &episode.scripts[0];

    draw_troubles(&episode, run);
    lead_up(&episode, run);
    play_troubles(&episode, run);
    let_recover(run);

    if (first->trouble->is_tolerable)
        script_perform(first, run, first->trouble->ends);
    if (first->trouble->prepares != NULL)
        level_cells(run, mean_soc(run));
    run->result.episodes++;
}
