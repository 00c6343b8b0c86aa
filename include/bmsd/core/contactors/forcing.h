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
};

void forcing_init(struct forcing *forcing);

/* A person asks for it. Returns why not, or NULL. */
const char *forcing_request(struct forcing *forcing, const struct faults *faults,
                            const struct situation *situation, struct event_list *events);

/* After the faults have been judged. Also makes the automatic tries. */
void forcing_step(struct forcing *forcing, const struct faults *faults,
                  const struct situation *situation, struct event_list *events);

bool forcing_is_on(const struct forcing *forcing);

void forcing_deadlines(const struct forcing *forcing, struct wake *wake);

void forcing_keep(const struct archive *archive, struct forcing *forcing, int64_t now_ms);
