#include "bmsd/sim/inverter.h"

#include "bmsd/core/timing.h"
#include "bmsd/proto/bytes.h"

#include <math.h>

#define FEED_IN_OFFSET_V 0.4

enum {
    LIMITS_ID = 0x351,
    KEEP_ALIVE_ID = 0x305,
    KEEP_ALIVE_MS = 1000,
    USUAL_LAG_MS = 500,
    /* As a Victron GX does. */
    GIVES_UP_AFTER_MS = 3000,
};

void sim_inverter_init(struct sim_inverter *inverter)
{
    *inverter = (struct sim_inverter){
        .lag_ms = USUAL_LAG_MS,
        .heard_ms = LONG_AGO_MS,
        .obeys_at_ms = FAR_AHEAD_MS,
        .keep_alive_ms = LONG_AGO_MS,
    };
}

static double tenths(const uint8_t *bytes)
{
    return get_le(bytes, 2) / 10.0;
}

bool sim_inverter_receive(struct sim_inverter *inverter, const struct can_message *message,
                          int64_t now_ms)
{
    if (message->id != LIMITS_ID || message->length != 8 || inverter->manner == INVERTER_DEAD)
        return false;

    struct heard_limits before = inverter->heard;
    struct heard_limits limits = {tenths(message->data), tenths(message->data + 2),
                                  tenths(message->data + 4), tenths(message->data + 6)};

    inverter->heard = limits;
    inverter->heard_ms = now_ms;
    if (limits.charge_v == before.charge_v && limits.charge_a == before.charge_a &&
        limits.discharge_a == before.discharge_a && limits.discharge_v == before.discharge_v)
        return false;

    if (inverter->obeys_at_ms == FAR_AHEAD_MS)
        inverter->obeys_at_ms = now_ms + inverter->lag_ms;
    return true;
}

/* Within the current limits, and no further than keeps the battery between the voltage limits. */
static double allowed_a(const struct sim_inverter *inverter, const struct plant *plant)
{
    const struct heard_limits *limits = &inverter->obeyed;
    bool feeds_in = inverter->manner == INVERTER_FEEDS_IN;
    double top_v = limits->charge_v + (feeds_in ? FEED_IN_OFFSET_V : 0);
    double to_top_a = (top_v - plant->idle_v) / plant->resistance_ohm;
    double to_bottom_a = (plant->idle_v - limits->discharge_v) / plant->resistance_ohm;

    return clamp(inverter->demand_a, -clamp(to_bottom_a, 0, limits->discharge_a),
                 clamp(to_top_a, 0, feeds_in ? INFINITY : limits->charge_a));
}

double sim_inverter_advance(struct sim_inverter *inverter, const struct plant *plant,
                            int64_t now_ms)
{
    bool has_power = plant->bus_v > plant->idle_v / 2;

    if (now_ms >= inverter->obeys_at_ms) {
        inverter->obeyed = inverter->heard;
        inverter->obeys_at_ms = FAR_AHEAD_MS;
    }
    if (inverter->manner == INVERTER_DEAD || !has_power)
        return 0;

    if (now_ms - inverter->keep_alive_ms >= KEEP_ALIVE_MS) {
        inverter->keep_alive_ms = now_ms;
        can_queue_put(&inverter->sent, (struct can_message){.id = KEEP_ALIVE_ID, .length = 8});
    }

    if (inverter->manner == INVERTER_IGNORES)
        return inverter->demand_a;
    return now_ms - inverter->heard_ms < GIVES_UP_AFTER_MS ? allowed_a(inverter, plant) : 0;
}
