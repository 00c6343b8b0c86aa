/* The coils and the contacts, on GPIO lines or on a CANopen relay module. A rack has neither. */
#pragma once

#include "bmsd/controller/messages.h"
#include "bmsd/core/base/keep.h"
#include "bmsd/proto/relay/relay_master.h"

struct output_link {
    unsigned commanded; /* the set of outputs that the last step wants on */
    bool is_drive_due;  /* only a step sets this, so each heartbeat stops when protection does */

    /* GPIO lines. */
    bool is_driven; /* they hold `driven` */
    unsigned driven;
    int64_t toggled_ms;
    bool are_contacts_read; /* for the step that is due */
    unsigned active_inputs;

    /* A relay module. */
    struct relay_master relay;
    struct problem reported;
};

void output_link_start(struct controller *controller);

/* Takes GOT_CONTACTS, and any frame. */
void output_link_take(struct controller *controller, const struct controller_input *input);

/* Before a step, which must not judge a contact by what it showed some time ago. */
bool output_link_needs_contacts(const struct controller *controller);

/* Fills in `outputs_ready` and `active_inputs`. */
void output_link_sense(struct controller *controller, struct core_inputs *inputs);

/* After each step, with the set of outputs that is on. */
void output_link_drive(struct controller *controller, unsigned commanded);

bool output_link_next(struct controller *controller, struct effect *effect);

/* When it needs the next step, for a heartbeat, a contact or a time-out. */
int64_t output_link_deadline_ms(const struct controller *controller);

/* Why the outputs are not ready, or NULL. */
const char *output_link_trouble(const struct controller *controller);

void output_link_keep(const struct archive *whole, struct controller *controller);
