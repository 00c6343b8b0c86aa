/*
 * Whoever commands a Prohelion machine, and the motor and the charger of a vehicle. It knows only
 * the telemetry, and turns the key as Prohelion's manuals say.
 */
#pragma once

#include "installation.h"

#include "bmsd/sim/world.h"

struct driver {
    const struct installation *installation;
    int64_t patience_ms; /* how long it waits before it tries again */
    bool ignores_limits;
    bool has_left_cable_in;

    bool is_charging;
    int64_t rests_until_ms; /* with the key off */

    int64_t heard_ms;
    int state_code;
    double lowest_cell_v;
    double limit_a[DIRECTION_COUNT]; /* Gen2's */
};

void driver_init(struct driver *driver, const struct installation *installation, uint32_t *random);
void driver_hear(struct driver *driver, const struct can_message *frame, int64_t now_ms);

/* Switches off, for long enough that the contactors open. */
void driver_park(struct driver *driver, int64_t now_ms);

/* Offers `demand_a` to the battery. Returns true if it has switched off in order to do so. */
bool driver_act(struct driver *driver, struct world *world, double demand_a);

bool driver_has_key_on_with_cable_in(const struct driver *driver, int64_t now_ms);
