#include "bmsd/core/core.h"

#include "bmsd/core/conditions.h"

#include <math.h>

/* A contactor breaks this much without wear. */
#define DRAINED_BELOW_A 5.0

/* More transitions than this in one step would be a loop in a machine's table. */
enum {
    MAX_TRANSITIONS_PER_STEP = 8
};

void core_init(struct core *core, const struct settings *settings, int64_t now_ms)
{
    *core = (struct core){.settings = *settings, .now_ms = now_ms, .offered_ms = LONG_AGO_MS};

    pack_init(&core->pack, now_ms);
    soc_init(&core->soc, settings, now_ms);
    machine_init(&core->machine, (enum machine_id)settings->machine, now_ms);
    interlock_init(&core->interlock);
}

void core_restore(struct core *core, const struct core_memory *memory, enum memory_health health)
{
    core->state_damaged = health == MEMORY_DAMAGED || health == MEMORY_LOST;
    core->latches_lost = health == MEMORY_LOST;
    if (health == MEMORY_NONE || health == MEMORY_LOST)
        return;

    core->soc.count = memory->count;
    core->interlock.failed_precharges = memory->failed_precharges;
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (memory->latched[id])
            faults_restore(&core->faults, id, &memory->evidence[id], core->now_ms, &core->events);
    }
}

struct core_memory core_remember(const struct core *core)
{
    struct core_memory memory = {
        .count = core->soc.count,
        .failed_precharges = core->interlock.failed_precharges,
    };

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault_state *state = &core->faults.states[id];

        memory.latched[id] = state->active && fault_table[id].recovery == RECOVERS_ON_ACK;
        memory.evidence[id] = state->evidence;
    }
    return memory;
}

bool core_record(struct core *core, const struct reading *reading, int64_t now_ms)
{
    const struct settings *settings = &core->settings;

    if (!pack_record(&core->pack, settings, reading, now_ms))
        return false;

    const struct measurement *measurement =
        pack_measurement(&core->pack, reading->address, reading->quantity);

    return span_is_critical(settings, reading->quantity, &measurement->span) &&
           !span_is_critical(settings, reading->quantity, &measurement->previous_span);
}

static void judge_faults(struct core *core)
{
    const struct situation situation = {
        .settings = &core->settings,
        .pack = &core->pack,
        .now_ms = core->now_ms,
        .commanded = core->interlock.commanded,
        .feedback = core->inputs.feedback,
        .outputs_ready = core->inputs.outputs_ready,
        .failed_precharges = core->interlock.failed_precharges,
        .forbidden = core->faults.effects.forbidden,
        .state_damaged = core->state_damaged,
        .latches_lost = core->latches_lost,
        .saving_fails = core->inputs.saving_fails,
    };

    faults_step(&core->faults, &situation, &core->events);
}

static bool is_scanned(const struct core *core)
{
    const struct pack *pack = &core->pack;

    return pack->summary.complete && pack->roll_call.finished &&
           pack->roll_call.present == pack_expected_units(&core->settings);
}

static struct interlock_inputs interlock_inputs_of(const struct core *core)
{
    const struct pack_summary *pack = &core->pack.summary;
    const struct fault_effects *effects = &core->faults.effects;
    const struct core_inputs *inputs = &core->inputs;
    unsigned commanded = core->interlock.commanded;

    /* An unconfirmed critical current is no fault yet, but nothing to close on either. */
    bool is_suspect =
        span_is_critical(&core->settings, QUANTITY_CURRENT, &pack->spans[QUANTITY_CURRENT]);

    /* Errors 1 and 2 offer a current while open. The resistor must not be asked for it. */
    bool is_idle = core->now_ms - core->offered_ms >= seconds_to_ms(core->settings.opening.wait_s);

    return (struct interlock_inputs){
        .may_close = is_scanned(core) && pack->live && !is_suspect && is_idle &&
                     inputs->outputs_ready && !effects->blocks_closing,
        .must_open = effects->opens,
        .must_open_now = effects->opens_at_once,
        .drained = inputs->zero_limits_sent && pack->current_live &&
                   fabs(pack->current_a) < DRAINED_BELOW_A,
        .feedback_agrees = feedback_wrongly_closed(inputs->feedback, commanded) == 0 &&
                           feedback_wrongly_open(inputs->feedback, commanded) == 0,
        .contactor_failed = core->faults.states[FAULT_CONTACTOR_NOT_CLOSED].active,
    };
}

static unsigned signal_if(bool condition, enum signal signal)
{
    return condition ? signal : 0;
}

static unsigned signals_of(const struct core *core)
{
    const struct interlock *interlock = &core->interlock;
    const struct settings *settings = &core->settings;
    struct interlock_inputs inputs = interlock_inputs_of(core);

    return signal_if(!core->inputs.stop_requested, SIGNAL_ENABLED) |
           signal_if(is_scanned(core), SIGNAL_SCANNED) |
           signal_if(core->faults.effects.opens, SIGNAL_FAULT) |
           signal_if(interlock_may_precharge(interlock, settings, &inputs, core->now_ms),
                     SIGNAL_MAY_PRECHARGE) |
           signal_if(interlock_is_precharged(interlock, settings, core->now_ms),
                     SIGNAL_PRECHARGED) |
           signal_if(inputs.feedback_agrees, SIGNAL_FEEDBACK_AGREES) |
           signal_if(interlock->commanded == 0, SIGNAL_ALL_OPEN);
}

static void rule_on_proposal(struct core *core)
{
    struct interlock_inputs inputs = interlock_inputs_of(core);

    interlock_step(&core->interlock, &core->settings, &inputs,
                   machine_state(&core->machine)->proposes, core->now_ms);
}

/* The interlock rules after every transition, so the machine never acts on an old answer. */
static void decide_contactors(struct core *core)
{
    rule_on_proposal(core);

    for (int taken = 0; taken < MAX_TRANSITIONS_PER_STEP; taken++) {
        if (!machine_advance(&core->machine, signals_of(core), core->now_ms, &core->events))
            break;
        rule_on_proposal(core);
    }
}

static void decide_limits(struct core *core)
{
    const struct fault_effects *effects = &core->faults.effects;
    const struct current_limit *currents = core->limits.currents;
    double charge_v =
        charge_brake_step(&core->brake, &core->settings, &core->pack.summary,
                          (effects->forbidden & BIT(DIRECTION_CHARGE)) != 0, core->now_ms);

    core->limits = limits_decide(&core->settings, effects, &core->interlock, charge_v);
    if (currents[DIRECTION_CHARGE].current_a > 0 || currents[DIRECTION_DISCHARGE].current_a > 0)
        core->offered_ms = core->now_ms;
}

void core_step(struct core *core, const struct core_inputs *inputs, int64_t now_ms)
{
    core->now_ms = now_ms;
    core->inputs = *inputs;

    pack_note_roll_call(&core->pack, inputs->roll_call, now_ms);
    pack_summarise(&core->pack, &core->settings, now_ms);
    soc_step(&core->soc, &core->settings, &core->pack.summary, now_ms);
    judge_faults(core);
    decide_contactors(core);
    decide_limits(core);
}

void core_acknowledge(struct core *core)
{
    /* These three are causes that only a person's word removes. */
    core->interlock.failed_precharges = 0;
    core->state_damaged = false;
    core->latches_lost = false;

    judge_faults(core);
    faults_acknowledge(&core->faults, &core->events);
}
