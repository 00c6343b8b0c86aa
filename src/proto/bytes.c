#include "bmsd/proto/bytes.h"

#include <string.h>

void put_le(uint8_t *bytes, size_t size, int64_t value)
{
    for (size_t index = 0; index < size; index++)
        bytes[index] = (uint8_t)((uint64_t)value >> (8 * index));
}

uint32_t get_le(const uint8_t *bytes, size_t size)
{
    uint32_t value = 0;

    for (size_t index = 0; index < size; index++)
        value |= (uint32_t)bytes[index] << (8 * index);
    return value;
}

void put_float_le(uint8_t *bytes, double value)
{
    float narrow = (float)value;
    uint32_t bits = 0;

    memcpy(&bits, &narrow, sizeof bits);
    put_le(bytes, sizeof bits, bits);
}

double get_float_le(const uint8_t *bytes)
{
    uint32_t bits = get_le(bytes, sizeof bits);
    float narrow = 0;

    memcpy(&narrow, &bits, sizeof narrow);
    return narrow;
}

static uint32_t reflected_crc(uint32_t crc, uint32_t polynomial, const uint8_t *bytes,
                              size_t length)
{
    for (size_t index = 0; index < length; index++) {
        crc ^= bytes[index];
        for (int bit = 0; bit < 8; bit++)
            crc = (crc >> 1U) ^ ((crc & 1U) != 0 ? polynomial : 0);
    }
    return crc;
}

uint16_t crc16_arc(const uint8_t *bytes, size_t length)
{
    return (uint16_t)reflected_crc(0, 0xA001, bytes, length);
}

uint32_t crc32_ieee(const uint8_t *bytes, size_t length)
{
    return ~reflected_crc(0xFFFFFFFF, 0xEDB88320, bytes, length);
}
