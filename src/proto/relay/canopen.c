#include "bmsd/proto/relay/canopen.h"

#include "bmsd/proto/bytes.h"

/* The command byte: the kind, then how many of the four bytes are unused, then two flags. */
#define KIND_MASK 0xE0U
#define UNUSED_BYTES_SHIFT 2U
#define EXPEDITED 0x02U
#define SIZE_GIVEN 0x01U

struct can_message sdo_encode(uint32_t id, const struct sdo *sdo)
{
    struct can_message message = {.id = id, .length = CAN_DATA_SIZE};
    unsigned command = sdo->kind;

    if (sdo->size != 0)
        command |= (4U - sdo->size) << UNUSED_BYTES_SHIFT | EXPEDITED | SIZE_GIVEN;

    message.data[0] = (uint8_t)command;
    put_le(message.data + 1, 2, sdo->index);
    message.data[3] = sdo->sub_index;
    put_le(message.data + 4, 4, sdo->value);
    return message;
}

bool sdo_decode(const struct can_message *message, struct sdo *sdo)
{
    unsigned command = message->data[0];

    if (message->length != CAN_DATA_SIZE)
        return false;

    *sdo = (struct sdo){
        .kind = (enum sdo_kind)(command & KIND_MASK),
        .index = (uint16_t)get_le(message->data + 1, 2),
        .sub_index = message->data[3],
    };
    if (command & EXPEDITED)
        sdo->size =
            (uint8_t)(4 - ((command & SIZE_GIVEN) != 0 ? (command >> UNUSED_BYTES_SHIFT) & 3U : 0));
    sdo->value = get_le(message->data + 4, sdo->size != 0 ? sdo->size : 4);
    return true;
}
