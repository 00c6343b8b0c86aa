#include "bmsd/core/contactors/switching.h"

struct switching {
    struct machine *machine;
    struct interlock *interlock;
    const struct settings *settings;
    const struct switching_inputs *inputs;
    struct interlock_inputs facts;
    int64_t now_ms;

    /* As they were before the last ruling. */
    struct interlock before;
    bool feedback_agreed_before;
};

static unsigned signal_if(bool condition, unsigned signal)
{
    return condition ? signal : 0;
}

unsigned switching_fault_signals(const struct faults *faults)
{
    const struct fault_state *states = faults->states;
    bool precharge_fails = faults->effects.fails_precharge || states[FAULT_PRECHARGE_FAILED].active;
    bool is_critical = precharge_fails || states[FAULT_CRITICAL_CURRENT].active ||
                       states[FAULT_CRITICAL_OVER_VOLTAGE].active ||
                       states[FAULT_CRITICAL_UNDER_VOLTAGE].active;

    return signal_if(states[FAULT_CELL_OVER_VOLTAGE].active, SIGNAL_OVER_VOLT) |
           signal_if(states[FAULT_CELL_UNDER_VOLTAGE].active, SIGNAL_UNDER_VOLT) |
           signal_if(precharge_fails, SIGNAL_PRECHARGE_FAIL) |
           signal_if(is_critical, SIGNAL_CRITICAL);
}

struct interlock_inputs switching_facts(const struct switching_inputs *inputs,
                                        const struct settings *settings)
{
    const struct fault_effects *effects = &inputs->faults->effects;
    bool both_switches_must_open =
        settings_are_one_way(settings) && effects->switches_to_open == BOTH_DIRECTIONS;

    return (struct interlock_inputs){
        .may_close = inputs->is_scanned && inputs->is_ready && !effects->may_not_close &&
                     !both_switches_must_open,
        .must_open = effects->opens,
        .must_open_now = effects->opens_at_once,
        .precharge_failed = effects->fails_precharge,
        .looks_shorted = inputs->looks_shorted,
        .backs_off = inputs->backs_off,
        .charge_backs_off = inputs->charge_backs_off,
        .feedback_agrees = inputs->feedback_agrees,
        .is_matched = inputs->is_matched,
        .is_idle = inputs->is_idle,
        .drained = inputs->drained,
        .switches_to_open = effects->switches_to_open,
        .drained_directions = inputs->drained_directions,
    };
}

/* Where the 48V machine has a contactor in place of its switches, either switch means that. */
static unsigned proposal(const struct switching *switching)
{
    unsigned proposed = machine_state(switching->machine)->proposes;

    if ((proposed & ONE_WAY_SWITCHES) && !settings_are_one_way(switching->settings))
        proposed |= BIT(CONTACTOR_POSITIVE);
    return proposed;
}

static unsigned command_signals(const struct switching *switching)
{
    const struct switching_inputs *inputs = switching->inputs;
    const struct machine_state *state = machine_state(switching->machine);

    if (inputs->stop_requested || inputs->is_switched_off || inputs->goal == GOAL_DISCONNECT)
        return machine_tables[switching->machine->id]->at_rest;
    if (inputs->goal == GOAL_CONNECT)
        return state->to_connect;
    return inputs->goal == GOAL_CHARGE ? state->to_charge : inputs->commands;
}

static unsigned interlock_signals(const struct switching *switching)
{
    const struct interlock *interlock = switching->interlock;
    const struct settings *settings = switching->settings;
    const struct interlock_inputs *facts = &switching->facts;
    unsigned wanted = interlock_wanted_poles(settings, facts, proposal(switching));
    unsigned lacking = wanted & ~interlock->commanded;
    bool stays_connected = interlock_is_connected(interlock) && !interlock->draining.running;

    return signal_if(interlock_may_precharge(interlock, settings, facts, switching->now_ms),
                     SIGNAL_MAY_PRECHARGE) |
           signal_if(interlock_is_precharged(interlock, settings, facts, switching->now_ms),
                     SIGNAL_PRECHARGED) |
           signal_if(stays_connected && lacking == 0, SIGNAL_SETTLED) |
           signal_if(stays_connected && (lacking & BIT(CONTACTOR_DISCHARGE)),
                     SIGNAL_LACKS_DISCHARGE) |
           signal_if(!(interlock->commanded & POLES), SIGNAL_POLES_OPEN) |
           signal_if(interlock->commanded == 0, SIGNAL_ALL_OPEN);
}

/*
 * An empty cell rebounds once its loads are off. Precharging them again would only cycle them, or
 * fail and open the charge switch too. So the 48V's under-voltage lasts until it has been charged.
 */
static unsigned empty_signal(const struct switching *switching)
{
    unsigned switches = machine_state(switching->machine)->proposes & ONE_WAY_SWITCHES;

    return signal_if(switching->inputs->is_empty && switches == BIT(CONTACTOR_CHARGE),
                     SIGNAL_UNDER_VOLT);
}

/* The signals that no transition changes. */
static unsigned steady_signals(const struct switching_inputs *inputs,
                               const struct settings *settings)
{
    int method = settings->prohelion.charge_method;

    return signal_if(!inputs->stop_requested, SIGNAL_ENABLED) |
           signal_if(inputs->is_switched_off, SIGNAL_SWITCHED_OFF) |
           signal_if(inputs->is_scanned, SIGNAL_SCANNED) |
           signal_if(inputs->faults->effects.opens, SIGNAL_FAULT) |
           signal_if(method == CHARGE_METHOD_EXTERNAL, SIGNAL_EXTERNAL) |
           signal_if(method == CHARGE_METHOD_EVSE, SIGNAL_EVSE | inputs->charge_controller) |
           switching_fault_signals(inputs->faults);
}

/*
 * A machine can pass through several states in one step, and only the last set of contactors
 * reaches the coils. Suppose that the interlock has granted a closing for a state that the machine
 * has left again: that contactor never moved. If the interlock went on from there, it would hold a
 * pole closed to drain it, or start the resistor's cooling time, for a closing that did not happen.
 * So that decision is taken back. A decision to open is never taken back.
 */
static void undo_unsent_closing(struct switching *switching)
{
    if (!(switching->interlock->commanded & ~switching->before.commanded))
        return;

    *switching->interlock = switching->before;
    switching->facts.feedback_agrees = switching->feedback_agreed_before;
}

static void decide_on_proposal(struct switching *switching)
{
    struct interlock *interlock = switching->interlock;
    struct interlock_inputs *facts = &switching->facts;

    undo_unsent_closing(switching);
    switching->before = *interlock;
    switching->feedback_agreed_before = facts->feedback_agrees;

    facts->waits_for_charger = machine_state(switching->machine)->waits_for_charger;
    interlock_step(interlock, switching->settings, facts, proposal(switching), switching->now_ms);

    /* The contacts were read before this new command, so they do not confirm it. */
    if (interlock->commanded != switching->before.commanded)
        facts->feedback_agrees = false;
}

/*
 * The interlock decides again after every transition, so the machine never acts on an old answer.
 */
int switching_step(struct machine *machine, struct interlock *interlock,
                   const struct settings *settings, const struct switching_inputs *inputs,
                   int64_t now_ms, struct event_list *events)
{
    struct switching switching = {
        .machine = machine,
        .interlock = interlock,
        .settings = settings,
        .inputs = inputs,
        .facts = switching_facts(inputs, settings),
        .now_ms = now_ms,
        .before = *interlock,
    };
    unsigned steady = steady_signals(inputs, settings);
    int taken = 0;

    for (decide_on_proposal(&switching); taken < MAX_TRANSITIONS_PER_STEP; taken++) {
        unsigned signals = steady | command_signals(&switching) | interlock_signals(&switching) |
                           empty_signal(&switching);

        if (!machine_advance(machine, signals, now_ms, events))
            break;
        decide_on_proposal(&switching);
    }
    return taken;
}
