/*
 * Runs a machine under the interlock. All that decides a contactor passes through here as yes or
 * no, which is what lets tests/safety/ try every case.
 */
#pragma once

#include "bmsd/core/contactors/interlock.h"
#include "bmsd/core/contactors/machine.h"

/* More transitions than this in one step would be a loop in a machine's table. */
enum {
    MAX_TRANSITIONS_PER_STEP = 8
};

/* What the owner has asked for with bmsctl. A snapshot in format 1 holds the number. */
enum goal {
    GOAL_NONE,
    GOAL_CONNECT,
    GOAL_CHARGE,
    GOAL_DISCONNECT,
};

struct switching_inputs {
    const struct faults *faults;
    bool is_scanned;
    bool is_ready; /* the readings are fresh and plausible, and the outputs can be driven */
    bool stop_requested;
    bool is_switched_off;
    bool is_empty; /* and not yet charged enough to discharge again */

    /* As in struct interlock_inputs. */
    bool looks_shorted;
    bool backs_off;
    bool charge_backs_off;
    bool feedback_agrees;
    bool is_matched;
    bool is_idle;
    bool drained;
    unsigned drained_directions;

    /* Signals. Unless it is GOAL_NONE, `goal` takes the place of the commands. */
    enum goal goal;
    unsigned commands;
    unsigned charge_controller;
};

/* Decides `interlock->commanded`. Returns how many transitions the machine took. */
int switching_step(struct machine *machine, struct interlock *interlock,
                   const struct settings *settings, const struct switching_inputs *inputs,
                   int64_t now_ms, struct event_list *events);

/* What the interlock is told. */
struct interlock_inputs switching_facts(const struct switching_inputs *inputs,
                                        const struct settings *settings);

/* The signals that stand for the 48V machine's events. */
unsigned switching_fault_signals(const struct faults *faults);
