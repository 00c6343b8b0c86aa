/* Plays one plan against the controller. */
#include "../../support/support.h"
#include "campaign.h"

#include "bmsd/sim/actions.h"

#include <stdlib.h>

static void perform(struct world *world, const char *line)
{
    struct action action;
    struct problem problem;

    if (!action_parse(line, &action, &problem)) {
        fprintf(stderr, "%s\n", problem.text);
        abort();
    }
    world_say(world, "> %s", line);
    action.form->perform(world, &action);
}

static void play(struct trial *trial, const char *line)
{
    struct rig *rig = &trial->rig;

    if (text_after(line, "bmsd ") == NULL && text_after(line, "driver ") == NULL) {
        perform(&rig->world, line);
        return;
    }

    world_say(&rig->world, "> %s", line);
    if (strcmp(line, "bmsd stops") == 0) {
        rig_stop(rig);
    } else if (strcmp(line, "bmsd dies") == 0) {
        rig_kill(rig);
    } else if (strcmp(line, "bmsd starts") == 0) {
        rig_start(rig);
        trial->restarts++;
    } else {
        trial->driver_is_away = strcmp(line, "driver leaves") == 0;
    }
}

/* The driver wants a connection, and sends what the state in the telemetry calls for. */

static const char *gen1_command(const char *state)
{
    if (strcmp(state, "error") == 0)
        return "repeat 505 0000000000000000";
    return strcmp(state, "idle") == 0 ? "repeat 505 7000000000000000"
                                      : "repeat 505 3000000000000000";
}

static const char *gen2_command(const char *state, bool uses_port)
{
    if (strcmp(state, "safe") == 0)
        return "repeat 6FA 0100000001000000";
    if (strcmp(state, "idle") == 0)
        return uses_port ? "repeat 6FA 0800000001000000" : "repeat 6FA 0200000001000000";
    return uses_port ? "repeat 6FA 1000000001000000" : "repeat 6FA 0400000001000000";
}

static const char *command_for(const struct trial *trial)
{
    const char *state = machine_state(&trial->rig.controller.core.machine)->name;

    if (trial->driver_is_away || trial->plan.machine == MACHINE_REC)
        return "repeat nothing";
    if (trial->plan.machine == MACHINE_48V)
        return "repeat 500 0000000000000001";
    return trial->plan.machine == MACHINE_GEN1 ? gen1_command(state)
                                               : gen2_command(state, trial->plan.uses_port);
}

static void drive(struct trial *trial)
{
    const char *command = command_for(trial);

    if (strcmp(command, trial->command) != 0)
        perform(&trial->rig.world, command);
    trial->command = command;
}

static void set_up(struct trial *trial, uint32_t number, FILE *trace)
{
    struct plan *plan = &trial->plan;
    struct world *world = &trial->rig.world;

    plan_draw(plan, number);

    struct settings settings = make_settings(plan->changes);

    rig_init(&trial->rig, &settings, number, plan->clock_ms);
    for (int index = 0; index < plan->units; index++)
        world->units.units[index].latency_ms = plan->latency_ms;

    trial->driver_is_away = false;
    trial->command = "repeat nothing";
    trial->restarts = 0;

    world->trace = trace;
    world_say(world, "%s", plan->changes);
    world_say(world, "the clock is at %lld ms, and the units answer after %d ms",
              (long long)plan->clock_ms, plan->latency_ms);
}

void trial_run(struct trial *trial, uint32_t number, const struct sabotage *sabotage, FILE *trace,
               struct reactions *reactions)
{
    const struct plan *plan = &trial->plan;
    struct rig *rig = &trial->rig;
    struct judge *judge = &trial->judge;
    int next = 0;

    set_up(trial, number, trace);
    judge_init(judge, plan, rig, reactions);

    while (judge->broken == RULE_KEPT &&
           (rig->world.now_ms < plan->clock_ms + plan->length_ms || judge_is_waiting(judge))) {
        while (next < plan->cue_count &&
               plan->clock_ms + plan->cues[next].at_ms <= rig->world.now_ms)
            play(trial, plan->cues[next++].line);
        drive(trial);
        if (sabotage != NULL)
            sabotage->commit(rig);

        /* A cue takes effect at the next moment, which is then a millisecond away. */
        bool has_played =
            next > 0 && plan->clock_ms + plan->cues[next - 1].at_ms == rig->world.now_ms;
        int64_t cue_ms =
            next < plan->cue_count ? plan->clock_ms + plan->cues[next].at_ms : FAR_AHEAD_MS;

        rig_advance(rig, has_played ? rig->world.now_ms + 1 : cue_ms);
        judge_look(judge);
    }
}
