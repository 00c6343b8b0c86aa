/*
 * The last word on the contactors. A machine proposes a set; whatever it proposes, the interlock
 * grants only what the safety rules in docs/architecture.md allow.
 */
#pragma once

#include "bmsd/core/settings.h"
#include "bmsd/core/timing.h"

enum {
    MAX_FAILED_PRECHARGES = 3
};

/* Deliberately nothing but yes and no, so that every combination can be tested. */
struct interlock_inputs {
    bool may_close;        /* readings are sound, outputs ready, and no fault stands in the way */
    bool must_open;        /* in order */
    bool must_open_now;    /* without waiting */
    bool drained;          /* zero limits have gone out and the current is small */
    bool feedback_agrees;  /* with the last command; true where there is no feedback */
    bool contactor_failed; /* one did not close, or fell open */
};

struct interlock {
    unsigned commanded; /* contactors */
    int failed_precharges;

    struct stopwatch resistor_on;
    struct stopwatch precharging; /* as `resistor_on`, but only while the feedback bears it out */
    struct stopwatch connected;
    struct stopwatch draining; /* an orderly opening is under way; it is never called off */
    int64_t resistor_off_ms;
    int64_t opened_ms;
};

void interlock_init(struct interlock *interlock);

/* Decides `interlock->commanded`. */
void interlock_step(struct interlock *interlock, const struct settings *settings,
                    const struct interlock_inputs *inputs, unsigned proposed, int64_t now_ms);

/* Whether a precharge would be granted now. */
bool interlock_may_precharge(const struct interlock *interlock, const struct settings *settings,
                             const struct interlock_inputs *inputs, int64_t now_ms);

bool interlock_is_precharged(const struct interlock *interlock, const struct settings *settings,
                             int64_t now_ms);

/* The main path is closed and the precharge is over. */
bool interlock_is_connected(const struct interlock *interlock);
