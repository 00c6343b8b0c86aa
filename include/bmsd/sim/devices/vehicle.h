/* What shares a Prohelion machine's bus: whoever commands it, and a charge controller. */
#pragma once

#include "bmsd/proto/prohelion/bus.h"
#include "bmsd/sim/devices/can_queue.h"
#include "bmsd/sim/plant/plant.h"

enum port_manner {
    PORT_WORKS,
    PORT_IGNORES, /* the current limit */
    PORT_STOPS,
    PORT_FAILS,
    PORT_PANICS,
    PORT_IS_DEAD,
};

/* All zeros says nothing, and has a working charger. */
struct vehicle {
    bool repeats;
    struct can_message repeated; /* ten times a second */
    int64_t due_ms;

    enum port_manner manner;
    enum controller_state controller;
    enum port_phase heard_phase;
    double wanted_a;

    struct can_queue sent;
};

void vehicle_receive(struct vehicle *vehicle, const struct settings *settings,
                     const struct can_message *message);

/* Also says whether the charger drives the port. */
void vehicle_advance(struct vehicle *vehicle, const struct settings *settings, struct plant *plant);

/* What the charger on the port gives, where it could give `demand_a`. */
double vehicle_charge_a(const struct vehicle *vehicle, double demand_a);
