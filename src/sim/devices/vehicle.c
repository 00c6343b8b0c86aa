#include "bmsd/sim/devices/vehicle.h"

#include "bmsd/proto/bytes.h"

#define PRECHARGED_WITHIN_V 0.5

enum {
    PERIOD_MS = 100,
    OFFSET_LIMITS = 0x0C,
};

static bool has_controller(const struct settings *settings)
{
    return settings->prohelion.charge_method == CHARGE_METHOD_EVSE;
}

static bool is_willing(const struct vehicle *vehicle)
{
    return vehicle->manner == PORT_WORKS || vehicle->manner == PORT_IGNORES;
}

/* A charger without a controller follows the limit in Gen2's telemetry. */
void vehicle_receive(struct vehicle *vehicle, const struct settings *settings,
                     const struct can_message *message)
{
    uint32_t offset = message->id - (uint32_t)settings->prohelion.base_id;

    if (has_controller(settings) && offset == OFFSET_TO_CONTROLLER) {
        vehicle->heard_phase = (enum port_phase)message->data[0];
        vehicle->wanted_a = get_le(message->data + 2, 2) / 10.0;
    } else if (!has_controller(settings) && offset == OFFSET_LIMITS) {
        vehicle->wanted_a = get_le(message->data + 4, 4) / 1000.0;
    }
}

static enum controller_state controller_state(const struct vehicle *vehicle,
                                              const struct plant *plant)
{
    bool is_precharged = fabs(plant->idle_v - plant->port_v) < PRECHARGED_WITHIN_V;

    if (vehicle->manner == PORT_FAILS)
        return CONTROLLER_ERROR;
    if (vehicle->manner == PORT_PANICS)
        return CONTROLLER_EMERGENCY;

    switch (vehicle->heard_phase) {
    case PORT_STARTING:
        return is_willing(vehicle) ? CONTROLLER_READY : CONTROLLER_IDLE;
    case PORT_PRECHARGING:
        return is_precharged ? CONTROLLER_CLOSE : CONTROLLER_READY;
    case PORT_CHARGING:
        return is_willing(vehicle) ? CONTROLLER_CLOSE : CONTROLLER_OPEN;
    case PORT_STOPPING:
        return CONTROLLER_OPEN;
    case PORT_OPEN:
        /* The weld check: with the pole open and the charger off, the port must fall. */
        return plant->port_v < plant->idle_v / 2 ? CONTROLLER_FINISHED : CONTROLLER_OPEN;
    case PORT_UNUSED:
        break;
    }
    return CONTROLLER_IDLE;
}

void vehicle_advance(struct vehicle *vehicle, const struct settings *settings, struct plant *plant)
{
    plant->port_is_driven =
        settings->prohelion.charge_method != CHARGE_METHOD_NONE && is_willing(vehicle) &&
        (!has_controller(settings) || vehicle->heard_phase == PORT_PRECHARGING ||
         vehicle->heard_phase == PORT_CHARGING);
    if (plant->now_ms < vehicle->due_ms)
        return;

    vehicle->due_ms = plant->now_ms + PERIOD_MS;
    if (vehicle->repeats)
        can_queue_put(&vehicle->sent, vehicle->repeated);

    if (has_controller(settings) && vehicle->manner != PORT_IS_DEAD) {
        uint32_t id = (uint32_t)settings->prohelion.base_id + OFFSET_FROM_CONTROLLER;

        vehicle->controller = controller_state(vehicle, plant);
        can_queue_put(&vehicle->sent,
                      (struct can_message){id, false, 1, {(uint8_t)vehicle->controller}});
    }
}

double vehicle_charge_a(const struct vehicle *vehicle, double demand_a)
{
    if (!is_willing(vehicle))
        return 0;
    return clamp(demand_a, 0, vehicle->manner == PORT_IGNORES ? INFINITY : vehicle->wanted_a);
}
