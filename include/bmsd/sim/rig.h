/* The real core, poller and CAN codecs against the world, in virtual time. */
#pragma once

#include "bmsd/controller/state_record.h"
#include "bmsd/proto/equipment/equipment.h"
#include "bmsd/proto/prohelion/telemetry.h"
#include "bmsd/proto/relay/relay_master.h"
#include "bmsd/proto/sensors/ivt_s.h"
#include "bmsd/proto/units/rec/rec_poller.h"
#include "bmsd/sim/rig_modbus.h"
#include "bmsd/sim/world.h"

struct rig {
    struct world world;

    struct core core;
    struct rec_poller poller;
    struct rig_modbus modbus;
    struct relay_master relay;
    struct equipment equipment;
    struct ivt_receiver ivt;
    struct telemetry telemetry;
    bool stop_requested;

    bool is_dead;
    char stored[STATE_RECORD_SIZE]; /* all that is left of the controller then */

    int64_t tick_ms;
    int64_t telemetry_ms;
    int times_raised[FAULT_COUNT];
    char trail[MESSAGE_SIZE]; /* the states entered since it was last emptied */
};

void rig_init(struct rig *rig, const struct settings *settings, uint32_t seed, int64_t now_ms);

/* Runs until `rig->world.now_ms` is `until_ms`. */
void rig_run(struct rig *rig, int64_t until_ms);

/* Runs to the next moment at which anything happens, or to `until_ms` if that is sooner. */
void rig_advance(struct rig *rig, int64_t until_ms);

/* Ends the controller, with its state saved. GPIO lines drop; a relay module finds out itself. */
void rig_kill(struct rig *rig);

/* Starts it again, from `stored`. */
void rig_revive(struct rig *rig);

/* rig_equipment.c */

void rig_equipment_receive(struct rig *rig, enum can_user bus, const struct can_message *message);
int64_t rig_equipment_wake_ms(const struct rig *rig);
void rig_run_equipment(struct rig *rig);
