/* Requests, and which frame answers one. */
#include "bmsd/proto/units/modbus/modbus_map.h"

#include <string.h>

struct modbus_request modbus_request_for(const struct unit_query *query, int address)
{
    return (struct modbus_request){address, (enum modbus_function)query->command, query->first,
                                   query->count};
}

void modbus_request_encode(const struct modbus_request *request, uint8_t bytes[MODBUS_REQUEST_SIZE])
{
    bytes[0] = (uint8_t)request->address;
    bytes[1] = (uint8_t)request->function;
    bytes[2] = (uint8_t)(request->first >> 8);
    bytes[3] = (uint8_t)request->first;
    bytes[4] = (uint8_t)(request->count >> 8);
    bytes[5] = (uint8_t)request->count;
}

size_t modbus_data_size(const struct modbus_request *request)
{
    size_t count = (size_t)request->count;

    return request->function == READ_COILS ? (count + 7) / 8 : 2 * count;
}

int modbus_timeout_ms(const struct modbus_request *request, int baud)
{
    size_t bytes = MODBUS_REQUEST_SIZE + MODBUS_HEADER_SIZE + modbus_data_size(request) +
                   (size_t)2 * MODBUS_CRC_SIZE;

    return MODBUS_REPLY_MS + (int)(wire_time_us(bytes, baud) / 1000);
}

bool modbus_accept(const struct modbus_request *request, const uint8_t *frame, size_t length,
                   struct modbus_answer *answer)
{
    size_t size = modbus_data_size(request);

    /* libmodbus lets a frame from address 0 pass for anybody's, but a Seplos lives there. */
    if (length < MODBUS_HEADER_SIZE + MODBUS_CRC_SIZE || frame[0] != request->address)
        return false;

    if (frame[1] == (request->function | MODBUS_EXCEPTION_BIT)) {
        *answer = (struct modbus_answer){OUTCOME_REFUSED, {frame[2]}};
        return true;
    }
    if (frame[1] != request->function || frame[2] != size ||
        length != MODBUS_HEADER_SIZE + size + MODBUS_CRC_SIZE)
        return false;

    answer->outcome = OUTCOME_ANSWERED;
    memcpy(answer->data, frame + MODBUS_HEADER_SIZE, size);
    return true;
}
