/*
 * A CiA 401 module with 16 relays and 16 inputs. It starts with the least safe settings that the
 * profile allows: left alone, it holds its outputs for ever.
 */
#pragma once

#include "bmsd/proto/relay/canopen.h"
#include "bmsd/sim/devices/can_queue.h"

enum {
    MODULE_BYTES = 2
};

struct module_object {
    uint16_t index;
    uint8_t sub_index;
    uint8_t size;
    uint32_t value;
};

struct relay_module {
    int node;
    bool is_unplugged; /* from the bus; it keeps its power */
    bool cannot_watch; /* it lacks object 0x1016 */
    enum nmt_state state;
    struct module_object objects[16];

    bool is_watching;
    int64_t master_heard_ms;
    int64_t heartbeat_sent_ms;
    int64_t inputs_sent_ms;
    uint32_t inputs;
    struct can_queue sent;
};

/* As when its power comes on. */
void relay_module_boot(struct relay_module *module);

void relay_module_receive(struct relay_module *module, const struct can_message *message,
                          int64_t now_ms);
void relay_module_advance(struct relay_module *module, uint32_t inputs, int64_t now_ms);

/* BIT(channel) for each energised relay. */
uint32_t relay_module_outputs(struct relay_module *module);
