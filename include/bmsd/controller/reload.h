/*
 * When to hand over to a bmsd with a new configuration, or of a new release, with the contactors
 * closed. The host checks that the successor will accept both, and later becomes it.
 */
#pragma once

#include "bmsd/controller/messages.h"
#include "bmsd/core/base/keep.h"

enum reload_phase {
    RELOAD_IDLE,
    RELOAD_CHECKING,
    RELOAD_WAITING, /* for a moment when nothing is half done */
};

struct reload {
    enum reload_phase phase;
    bool is_effect_due; /* the check, or in the last phase the hand-over */
    int64_t waiting_since_ms;
    int attempts;
    char error[4 * MESSAGE_SIZE]; /* of the last attempt; empty if it succeeded */
};

/* Begins an attempt. Its outcome is in `error` once `phase` is idle again. */
bool reload_request(struct controller *controller, struct problem *problem) MUST_CHECK;

/* Takes the host's word on the check, and on a hand-over that did not happen. */
void reload_take(struct controller *controller, const struct controller_input *input);

/* At the end of each step. */
void reload_consider(struct controller *controller);

bool reload_next(struct controller *controller, struct effect *effect);

void reload_keep(const struct archive *archive, struct reload *reload);
