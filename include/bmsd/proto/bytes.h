/* Numbers to and from bytes. */
#pragma once

#include "bmsd/core/base/basics.h"

/* Little-endian, in `size` bytes of at most 4. A negative value is stored in two's complement. */
void put_le(uint8_t *bytes, size_t size, int64_t value);
uint32_t get_le(const uint8_t *bytes, size_t size);

/* IEEE 754 binary32, little-endian. */
void put_float_le(uint8_t *bytes, double value);
double get_float_le(const uint8_t *bytes);

/* CRC-16/ARC, which starts from 0 where Modbus starts from 0xFFFF. */
uint16_t crc16_arc(const uint8_t *bytes, size_t length);

/* CRC-32 as in zlib and Ethernet. */
uint32_t crc32_ieee(const uint8_t *bytes, size_t length);
