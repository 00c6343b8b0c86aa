/*
 * Counts the trips, for rule 9. A trip is an opening that nobody asked for: by a fault, a failed
 * precharge, or the end of a retry. It counts from when the opening begins.
 */
#pragma once

#include "bmsd/core/base/backoff.h"
#include "bmsd/core/contactors/interlock.h"

struct reclosing {
    struct backoff battery;       /* delays every precharge, and so the discharge switch too */
    struct backoff charge_switch; /* apart, so that a full cell does not keep the loads off */
};

/* Also forgets every trip, for an acknowledgement. */
void reclosing_init(struct reclosing *reclosing);

/* Ends the waits, for a person's command to connect. */
void reclosing_skip(struct reclosing *reclosing, int64_t now_ms);

/* When a precharge may begin. `switches_to_open` is as in struct interlock_inputs. */
int64_t reclosing_due_ms(const struct reclosing *reclosing, const struct interlock *interlock,
                         unsigned switches_to_open);

/* After a step, with the interlock as it was before and after it. */
void reclosing_follow(struct reclosing *reclosing, const struct settings *settings,
                      const struct interlock_inputs *inputs, const struct interlock *before,
                      const struct interlock *after, int64_t now_ms);

void reclosing_deadlines(const struct reclosing *reclosing, struct wake *wake);

void reclosing_keep(const struct archive *archive, struct reclosing *reclosing);
