/*
 * Decides the contactors. A machine proposes a set; whatever it proposes, the interlock grants only
 * what the safety rules in docs/safety.md allow.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/base/timing.h"
#include "bmsd/core/faults/precharge_failures.h"
#include "bmsd/core/settings/settings.h"

enum {
    /* The time that a charger gets to stop its current, in a state that `waits_for_charger`. */
    CHARGER_STOP_MS = 20000,
};

/* Deliberately nothing but yes and no, so that every combination can be tested. */
struct interlock_inputs {
    bool may_close;        /* readings are valid, outputs are ready, and no fault prevents it */
    bool must_open;        /* in order */
    bool must_open_now;    /* without waiting */
    bool precharge_failed; /* a contactor did not close or fell open, or the precharge went wrong */
    bool looks_shorted;    /* in that precharge, the load side stayed dead */
    bool backs_off;        /* after repeated trips, no precharge may begin yet */
    bool feedback_agrees;  /* with the last command; true where there is no feedback */
    bool is_matched;       /* the far side is at the battery's voltage, as measured or confirmed */
    bool is_idle;          /* the inverter has not been offered a current for some time */
    bool drained;          /* zero limits have gone out and the current is small */
    bool waits_for_charger; /* an orderly opening may take CHARGER_STOP_MS */
    bool charge_backs_off;  /* after repeated trips, the charge switch may not close yet */

    /* Sets of directions, for one-way switches. */
    unsigned switches_to_open;   /* because of an active fault */
    unsigned drained_directions; /* the limit is zero and little flows that way */
};

struct interlock {
    unsigned commanded;    /* contactors */
    int failed_precharges; /* that looked like a short */

    struct stopwatch negative_alone;
    struct stopwatch resistor_on;
    struct stopwatch precharging; /* either circuit, and only while the feedback bears it out */
    struct stopwatch bypassed;    /* the resistor, by closed poles */
    struct stopwatch connected;   /* to the load */
    struct stopwatch draining;    /* an orderly opening is under way; it is never called off */
    struct stopwatch shutting[DIRECTION_COUNT]; /* the same for a single one-way switch */
    int64_t resistor_off_ms;
    int64_t opened_ms;
};

void interlock_init(struct interlock *interlock);

/* Decides `interlock->commanded`. */
void interlock_step(struct interlock *interlock, const struct settings *settings,
                    const struct interlock_inputs *inputs, unsigned proposed, int64_t now_ms);

/* Whether no pole is closed, and the next step towards closing one would be granted now. */
bool interlock_may_precharge(const struct interlock *interlock, const struct settings *settings,
                             const struct interlock_inputs *inputs, int64_t now_ms);

bool interlock_is_precharged(const struct interlock *interlock, const struct settings *settings,
                             const struct interlock_inputs *inputs, int64_t now_ms);

bool interlock_resistor_is_overdue(const struct interlock *interlock,
                                   const struct settings *settings, int64_t now_ms);

/* When the resistor has cooled, and when the pause after an opening ends. */
int64_t interlock_cooled_ms(const struct interlock *interlock, const struct settings *settings);
int64_t interlock_rested_ms(const struct interlock *interlock, const struct settings *settings);

/* The one-way switches for a set of directions. */
unsigned interlock_switches_for(unsigned directions);

/* The poles of a proposal that are wired, and that no fault holds open. */
unsigned interlock_wanted_poles(const struct settings *settings,
                                const struct interlock_inputs *inputs, unsigned proposed);

/* A pole is closed and the precharge is over. */
bool interlock_is_connected(const struct interlock *interlock);

/* Whether a closed pole is there for current in that direction. */
bool interlock_conducts(const struct interlock *interlock, enum direction direction);

/* The stored count at a start, or 0 after an acknowledgement. */
void interlock_set_failed_precharges(struct interlock *interlock, int count);

/* In place of interlock_step() where there are no contactors, so that the limits can follow. */
void interlock_step_unswitched(struct interlock *interlock, bool is_connected, bool is_stopping,
                               int64_t now_ms);

void interlock_deadlines(const struct interlock *interlock, const struct settings *settings,
                         struct wake *wake);

void interlock_keep(const struct archive *archive, struct interlock *interlock, int64_t now_ms);
