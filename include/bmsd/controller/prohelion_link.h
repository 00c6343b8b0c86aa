/* A Prohelion machine's bus: commands in, telemetry out, and the 48V's parameters. */
#pragma once

#include "bmsd/controller/messages.h"
#include "bmsd/core/base/keep.h"
#include "bmsd/proto/prohelion/telemetry.h"

struct prohelion_link {
    struct telemetry telemetry;
    int64_t sent_ms; /* when the telemetry last had its turn */

    /* A reply looks like a request, and some adapters echo what they send. */
    struct can_message reply;
    bool is_reply_due;
    int64_t replied_ms;

    /* A parameter takes effect at once, but outlives a restart only once it is saved. */
    bool is_writing;
    bool has_unsaved;
    struct overrides saved; /* while `has_unsaved`, what goes to the card */
};

void prohelion_link_start(struct controller *controller);

/* Takes any frame. */
void prohelion_link_take(struct controller *controller, const struct controller_input *input);

bool prohelion_link_next(struct controller *controller, struct effect *effect);
int64_t prohelion_link_wake_ms(const struct controller *controller);

/* After any change at run time: those from elsewhere are kept as usual. */
void prohelion_link_note_change(struct controller *controller, const char *key);

/* The run-time settings that are to outlive a restart. */
const struct overrides *prohelion_link_lasting(const struct controller *controller);

void prohelion_link_keep(const struct archive *whole, struct controller *controller);
