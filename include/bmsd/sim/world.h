/*
 * Everything around the controller, wired as a bmsd configuration describes it. Time is an
 * argument, so the same world serves the real daemon (live.h) and the built-in one (rig.h).
 */
#pragma once

#include "bmsd/proto/can/can_users.h"
#include "bmsd/sim/devices/charger.h"
#include "bmsd/sim/devices/inverter.h"
#include "bmsd/sim/devices/relay_module.h"
#include "bmsd/sim/devices/sensor.h"
#include "bmsd/sim/devices/units.h"
#include "bmsd/sim/devices/vehicle.h"

#include <stdio.h>

struct world {
    struct settings settings;
    enum can_user buses[CAN_USER_COUNT]; /* can_user_bus() of each */
    unsigned wired_outputs;
    unsigned wired_inputs;
    unsigned low_inputs;
    int64_t started_ms;
    int64_t now_ms;

    FILE *trace; /* a line for each thing that happens; NULL for none */
    bool traces_frames;

    struct plant plant;
    struct sim_units units;
    struct relay_module module;
    struct sim_inverter inverter;
    struct sim_chargers chargers;
    struct sim_sensor sensor;
    struct vehicle vehicle;
    bool has_measured; /* the sensor, in the last advance */
    bool adapter_unplugged;
    unsigned outputs;  /* the set that is on */
    unsigned switches; /* the active inputs, but for the auxiliary contacts */

    unsigned traced_contactors;
    unsigned traced_strings;
    unsigned traced_heat; /* BIT(part) for each that is overheated */
};

void world_init(struct world *world, const struct settings *settings, uint32_t seed,
                int64_t now_ms);

/* Steps of more than about 50 ms make the contactors and the precharge coarse. */
void world_advance(struct world *world, int64_t now_ms);

bool world_has_module(const struct world *world);

/* The controller's wires, whichever driver they hang on. */
void world_set_outputs(struct world *world, unsigned outputs);
unsigned world_active_inputs(const struct world *world);

/* What the controller sends. */
void world_take_serial(struct world *world, const uint8_t *bytes, size_t length, int64_t now_us);
void world_take_can(struct world *world, enum can_user bus, const struct can_message *message);

/* What it receives on CAN; sim_units_transmit() has the serial line's. */
bool world_give_can(struct world *world, enum can_user bus, struct can_message *message);

/* Writes a line to the trace, after the seconds since the start. */
void world_say(const struct world *world, const char *format, ...) PRINTF_LIKE(2);
