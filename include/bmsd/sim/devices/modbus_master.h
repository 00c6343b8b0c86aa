/* One Modbus exchange in virtual time, in place of libmodbus. All zeros is idle. */
#pragma once

#include "bmsd/proto/units/poller.h"

struct world;

struct modbus_master {
    bool is_asking;
    struct modbus_request request;
    int64_t deadline_ms;
    size_t length;
    uint8_t received[MODBUS_FRAME_SIZE];
};

void modbus_master_ask(struct modbus_master *master, struct world *world,
                       const struct modbus_request *request);

/* Takes what is on the wire. Returns true, with the answer, when the exchange is over. */
bool modbus_master_listen(struct modbus_master *master, struct world *world,
                          struct modbus_answer *answer);
