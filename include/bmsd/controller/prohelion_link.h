/* A Prohelion machine's bus: commands in, telemetry out, and the 48V's parameters. */
#pragma once

#include "bmsd/core/settings/overrides.h"
#include "bmsd/daemon/devices/can_bus.h"
#include "bmsd/proto/prohelion/telemetry.h"

struct daemon;

struct prohelion_link {
    struct daemon *daemon;
    struct can_bus *bus; /* NULL where there is none */
    struct telemetry telemetry;
    ev_timer timer;

    /* A reply looks like a request, and some adapters echo what they send. */
    struct can_message reply;
    int64_t replied_ms;

    /* A parameter takes effect at once, but outlives a restart only once it is saved. */
    bool is_writing;
    bool has_unsaved;
    struct overrides saved; /* while `has_unsaved`, what goes to the disk */
};

void prohelion_link_start(struct prohelion_link *link, struct daemon *daemon, struct can_bus *bus);

/* Takes any frame from its bus. */
void prohelion_link_receive(struct prohelion_link *link, const struct can_message *message);

/* After any change at run time: those from elsewhere are kept as usual. */
void prohelion_link_note_change(struct prohelion_link *link, const char *key);

/* The run-time settings that are to outlive a restart. */
const struct overrides *prohelion_link_lasting(const struct prohelion_link *link);
