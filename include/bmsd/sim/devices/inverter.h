/* An inverter and charger that reads the limits in the configured protocol and obeys them, late. */
#pragma once

#include "bmsd/sim/devices/can_queue.h"
#include "bmsd/sim/devices/listener.h"
#include "bmsd/sim/plant/plant.h"

enum inverter_manner {
    INVERTER_OBEYS,
    INVERTER_IGNORES,  /* the limits */
    INVERTER_FEEDS_IN, /* it charges by the voltage limit alone, raised by 0.4 V, as a GX does */
    INVERTER_DEAD,
};

struct sim_dialect;

struct sim_inverter {
    const struct sim_dialect *dialect; /* NULL for the owner's frames */
    struct custom_listener custom;

    enum inverter_manner manner;
    bool starts_from_sun; /* so it can charge through a one-way switch, with the load side dead */
    int64_t lag_ms;
    double demand_a; /* the sun less the load; positive would charge */

    struct heard_limits heard;
    int64_t heard_ms;
    struct heard_limits obeyed;
    int64_t obeys_at_ms;

    int64_t keep_alive_ms;
    unsigned keep_alives;
    struct can_queue sent;
};

void sim_inverter_init(struct sim_inverter *inverter, const struct settings *settings);

/* Returns true if the frame brings different limits. */
bool sim_inverter_receive(struct sim_inverter *inverter, const struct settings *settings,
                          const struct can_message *message, int64_t now_ms);

/* Returns the current that it would put into the battery. */
double sim_inverter_advance(struct sim_inverter *inverter, const struct plant *plant,
                            int64_t now_ms);
