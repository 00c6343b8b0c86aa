/* Forced connect: closing for a short while despite error 1 or 2, so that a current can mend it. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/contactors/interlock.h"
#include "bmsd/core/faults/events.h"

enum forcing_phase {
    FORCING_IDLE,
    FORCING_WAITING, /* for the interlock to allow a precharge */
    FORCING_CLOSED,
};

struct forcing {
    enum forcing_phase phase;
    bool is_automatic;
    int64_t ends_ms;
    int64_t ended_ms;
    struct stopwatch harmful_flow; /* during a retry, in the direction that is forbidden */
    double last_room_v;            /* that the cell had left when the last retry began; or 0 */
};

void forcing_init(struct forcing *forcing);

/* A person asks for it. Returns why not, or NULL. */
const char *forcing_request(struct forcing *forcing, const struct faults *faults,
                            const struct situation *situation, struct event_list *events);

/* When the next automatic retry is due, which is not before `from_ms`. FAR_AHEAD_MS for none. */
int64_t forcing_retry_ms(const struct forcing *forcing, const struct faults *faults,
                         const struct situation *situation, int64_t from_ms);

/*
 * After the faults have been judged. Also makes the retries. Returns true if it has ended one that
 * harms the cell. That limit is zero already, so the contactors must then open at once.
 */
bool forcing_step(struct forcing *forcing, const struct faults *faults,
                  const struct situation *situation, int64_t retries_from_ms,
                  struct event_list *events) MUST_CHECK;

bool forcing_is_on(const struct forcing *forcing);

void forcing_deadlines(const struct forcing *forcing, struct wake *wake);

void forcing_keep(const struct archive *archive, struct forcing *forcing, int64_t now_ms);
