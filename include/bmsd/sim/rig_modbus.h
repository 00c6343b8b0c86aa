/* The rig's Modbus master. The poller is the daemon's; this stands in for libmodbus and the worker.
 */
#pragma once

#include "bmsd/proto/units/modbus/modbus_poller.h"

struct rig;

struct rig_modbus {
    struct modbus_poller poller;
    bool is_asking;
    struct modbus_request request;
    int64_t deadline_ms;
    size_t length;
    uint8_t received[MODBUS_FRAME_SIZE];
};

/* Calls `step` after each reading. */
void rig_modbus_run(struct rig *rig, void (*step)(struct rig *rig));

int64_t rig_modbus_wake_ms(const struct rig_modbus *master);
