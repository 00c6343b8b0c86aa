#include "bmsd/sim/devices/relay_module.h"

#include "bmsd/proto/bytes.h"

#include <string.h>

enum {
    ABORT_NO_SUCH_OBJECT = 0x06020000,
    ABORT_WRONG_LENGTH = 0x06070010,
    FIRST_DEVICE_OBJECT = 0x6000,
};

static const struct module_object factory_objects[] = {
    {OBJECT_DEVICE_TYPE, 0, 4, 0x00030191},
    {OBJECT_WATCHED_HEARTBEAT, 1, 4, 0},
    {OBJECT_OWN_HEARTBEAT, 0, 2, 0},
    {OBJECT_ERROR_BEHAVIOUR, 1, 1, 1},
    {OBJECT_INPUTS_PDO, PDO_PERIOD_SUB_INDEX, 2, 0},
    {OBJECT_OUTPUTS, 0, 1, MODULE_BYTES},
    {OBJECT_OUTPUTS, 1, 1, 0},
    {OBJECT_OUTPUTS, 2, 1, 0},
    {OBJECT_ERROR_MODE, 1, 1, 0},
    {OBJECT_ERROR_MODE, 2, 1, 0},
    {OBJECT_ERROR_VALUE, 1, 1, 0xFF},
    {OBJECT_ERROR_VALUE, 2, 1, 0xFF},
};

static struct module_object *find(struct relay_module *module, uint16_t index, int sub_index)
{
    for (size_t row = 0; row < LENGTH_OF(factory_objects); row++) {
        if (module->objects[row].index == index && module->objects[row].sub_index == sub_index)
            return &module->objects[row];
    }
    return NULL;
}

/* Of an object that it has. */
static uint32_t *value_of(struct relay_module *module, uint16_t index, int sub_index)
{
    return &find(module, index, sub_index)->value;
}

static void send(struct relay_module *module, enum canopen_id id, uint8_t length, uint32_t value)
{
    struct can_message message = {.id = id + (uint32_t)module->node, .length = length};

    put_le(message.data, 4, value);
    if (!module->is_unplugged)
        can_queue_put(&module->sent, message);
}

/* This leaves the outputs as they are, and no longer watches the master. */
static void reset_communication(struct relay_module *module)
{
    for (size_t row = 0; row < LENGTH_OF(factory_objects); row++) {
        if (factory_objects[row].index < FIRST_DEVICE_OBJECT)
            module->objects[row] = factory_objects[row];
    }
    module->state = NMT_PRE_OPERATIONAL;
    module->is_watching = false;
    send(module, CANOPEN_HEARTBEAT, 1, NMT_BOOT_UP);
}

void relay_module_boot(struct relay_module *module)
{
    memcpy(module->objects, factory_objects, sizeof factory_objects);
    reset_communication(module);
}

uint32_t relay_module_outputs(struct relay_module *module)
{
    return *value_of(module, OBJECT_OUTPUTS, 1) | *value_of(module, OBJECT_OUTPUTS, 2) << 8U;
}

static void take_sdo(struct relay_module *module, struct sdo sdo)
{
    struct module_object *object = find(module, sdo.index, sdo.sub_index);
    struct sdo reply = {.kind = SDO_ABORT, .index = sdo.index, .sub_index = sdo.sub_index};

    if (object == NULL || (module->cannot_watch && sdo.index == OBJECT_WATCHED_HEARTBEAT)) {
        reply.value = ABORT_NO_SUCH_OBJECT;
    } else if (sdo.kind == SDO_READ) {
        reply.kind = SDO_READ;
        reply.size = object->size;
        reply.value = object->value;
    } else if (sdo.size != object->size) {
        reply.value = ABORT_WRONG_LENGTH;
    } else {
        reply.kind = SDO_WRITTEN;
        object->value = sdo.value;
    }
    can_queue_put(&module->sent, sdo_encode(CANOPEN_SDO_REPLY + (uint32_t)module->node, &reply));
}

static void take_nmt(struct relay_module *module, const struct can_message *message)
{
    if (message->length != 2 || (message->data[1] != 0 && message->data[1] != module->node))
        return;

    if (message->data[0] == NMT_START)
        module->state = NMT_OPERATIONAL;
    else if (message->data[0] == NMT_RESET_COMMUNICATION)
        reset_communication(module);
}

static void take_outputs(struct relay_module *module, const struct can_message *message)
{
    if (module->state != NMT_OPERATIONAL || message->length < MODULE_BYTES)
        return;

    for (int block = 1; block <= MODULE_BYTES; block++)
        *value_of(module, OBJECT_OUTPUTS, block) = message->data[block - 1];
}

void relay_module_receive(struct relay_module *module, const struct can_message *message,
                          int64_t now_ms)
{
    uint32_t watched_node = *value_of(module, OBJECT_WATCHED_HEARTBEAT, 1) >> 16U;
    uint32_t node = (uint32_t)module->node;
    struct sdo sdo;

    if (module->is_unplugged || message->extended)
        return;

    if (message->id == CANOPEN_NMT) {
        take_nmt(module, message);
    } else if (message->id == CANOPEN_OUTPUTS + node) {
        take_outputs(module, message);
    } else if (message->id == CANOPEN_SDO_REQUEST + node && sdo_decode(message, &sdo)) {
        take_sdo(module, sdo);
    } else if (watched_node != 0 && message->id == CANOPEN_HEARTBEAT + watched_node) {
        module->is_watching = true;
        module->master_heard_ms = now_ms;
    }
}

static void lose_master(struct relay_module *module)
{
    for (int block = 1; block <= MODULE_BYTES; block++) {
        uint32_t *outputs = value_of(module, OBJECT_OUTPUTS, block);
        uint32_t affected = *value_of(module, OBJECT_ERROR_MODE, block);

        *outputs =
            (*outputs & ~affected) | (*value_of(module, OBJECT_ERROR_VALUE, block) & affected);
    }

    if (*value_of(module, OBJECT_ERROR_BEHAVIOUR, 1) == 0)
        module->state = NMT_PRE_OPERATIONAL;
    module->is_watching = false;
    send(module, CANOPEN_EMERGENCY, CAN_DATA_SIZE, CANOPEN_HEARTBEAT_LOST);
}

static bool period_has_passed(int64_t since_ms, uint32_t period_ms, int64_t now_ms)
{
    return period_ms != 0 && now_ms - since_ms >= period_ms;
}

void relay_module_advance(struct relay_module *module, uint32_t inputs, int64_t now_ms)
{
    uint32_t watch_ms = *value_of(module, OBJECT_WATCHED_HEARTBEAT, 1) & 0xFFFFU;
    uint32_t heartbeat_ms = *value_of(module, OBJECT_OWN_HEARTBEAT, 0);
    uint32_t repeat_ms = *value_of(module, OBJECT_INPUTS_PDO, PDO_PERIOD_SUB_INDEX);

    if (module->is_watching && period_has_passed(module->master_heard_ms, watch_ms, now_ms))
        lose_master(module);

    if (period_has_passed(module->heartbeat_sent_ms, heartbeat_ms, now_ms)) {
        module->heartbeat_sent_ms = now_ms;
        send(module, CANOPEN_HEARTBEAT, 1, module->state);
    }

    if (module->state == NMT_OPERATIONAL &&
        (inputs != module->inputs ||
         period_has_passed(module->inputs_sent_ms, repeat_ms, now_ms))) {
        module->inputs = inputs;
        module->inputs_sent_ms = now_ms;
        send(module, CANOPEN_INPUTS, MODULE_BYTES, inputs);
    }
}
