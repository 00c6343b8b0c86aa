/* The parts of CANopen (CiA 301 and 401) that a relay module needs. */
#pragma once

#include "bmsd/proto/can/can.h"

/* Add the node ID to all but the first. */
enum canopen_id {
    CANOPEN_NMT = 0x000,
    CANOPEN_EMERGENCY = 0x080,
    CANOPEN_INPUTS = 0x180,  /* TPDO1 */
    CANOPEN_OUTPUTS = 0x200, /* RPDO1 */
    CANOPEN_SDO_REPLY = 0x580,
    CANOPEN_SDO_REQUEST = 0x600,
    CANOPEN_HEARTBEAT = 0x700,
};

enum nmt_command {
    NMT_START = 0x01,
    NMT_RESET_COMMUNICATION = 0x82,
};

enum nmt_state {
    NMT_BOOT_UP = 0x00,
    NMT_OPERATIONAL = 0x05,
    NMT_PRE_OPERATIONAL = 0x7F,
};

enum canopen_object {
    OBJECT_DEVICE_TYPE = 0x1000,
    OBJECT_WATCHED_HEARTBEAT = 0x1016,
    OBJECT_OWN_HEARTBEAT = 0x1017,
    OBJECT_ERROR_BEHAVIOUR = 0x1029,
    OBJECT_INPUTS_PDO = 0x1800,
    OBJECT_OUTPUTS = 0x6200,
    OBJECT_OUTPUT_POLARITY = 0x6202,
    OBJECT_ERROR_MODE = 0x6206,
    OBJECT_ERROR_VALUE = 0x6207,
};

enum {
    CANOPEN_IO_PROFILE = 401,
    CANOPEN_HEARTBEAT_LOST = 0x8130, /* an emergency code */
    PDO_PERIOD_SUB_INDEX = 5,
};

/* Requests and replies of at most four bytes: the "expedited" transfers. */
enum sdo_kind {
    SDO_WRITE = 0x20,
    SDO_READ = 0x40, /* both the request and its reply */
    SDO_WRITTEN = 0x60,
    SDO_ABORT = 0x80,
};

struct sdo {
    enum sdo_kind kind;
    uint16_t index;
    uint8_t sub_index;
    uint8_t size;   /* of the value in a write or in a read's reply; otherwise 0 */
    uint32_t value; /* or the abort code */
};

struct can_message sdo_encode(uint32_t id, const struct sdo *sdo);
bool sdo_decode(const struct can_message *message, struct sdo *sdo) MUST_CHECK;
