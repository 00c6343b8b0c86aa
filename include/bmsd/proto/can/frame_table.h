/* Shorthand for the protocols' tables. Bytes and bits count from 0, and bit 0 is the lowest. */
#pragma once

#include "bmsd/proto/can/can_protocol.h"

/* clang-format off */

#define BITS(first_byte, lowest_bit, count) \
    .place = {.byte = (first_byte), .bit = (lowest_bit), .bits = (count)}

#define WORD(first_byte, count, big_endian, with_sign)                              \
    .place = {.byte = (first_byte), .bits = (count), .is_big_endian = (big_endian), \
              .is_signed = (with_sign)}

#define FLAG(byte, bit) BITS(byte, bit, 1)
#define U8(byte)        WORD(byte, 8, false, false)
#define S8(byte)        WORD(byte, 8, false, true)
#define LE_U16(byte)    WORD(byte, 16, false, false)
#define LE_S16(byte)    WORD(byte, 16, false, true)
#define LE_U32(byte)    WORD(byte, 32, false, false)
#define BE_U16(byte)    WORD(byte, 16, true, false)
#define BE_S16(byte)    WORD(byte, 16, true, true)

#define LETTERS(byte, count) BITS(byte, 0, 8 * (count))

/* Each begins a field, and a place follows. */
#define OWN(field_name, function)    DATUM_OWN, .name = (field_name), .compute = (function)
#define TEXT(field_name, function)   DATUM_OWN, .name = (field_name), .spell = (function)
#define CONSTANT(field_name, value)  DATUM_CONSTANT, .name = (field_name), .argument = (value)
#define ANY_OF(datum, field_name, set) (datum), .name = (field_name), .argument = (set)
#define RECEIVED(field_name)         DATUM_RECEIVED, .name = (field_name)
#define NEWS(field_name, news)       RECEIVED(field_name), .argument = (news)

#define FRAMES(table) .frames = (table), .frame_count = LENGTH_OF(table)

/* clang-format on */

/* `inverter.name`, or `usual` where that is not set. */
void spell_name(const struct battery_report *report, const char *usual, char text[NAME_SIZE]);

void spell_serial(const struct battery_report *report, char text[NAME_SIZE]);

/* For `vary`. */
void vary_voltage_step(const struct inverter_settings *settings, struct can_field *field);
void vary_energy_step(const struct inverter_settings *settings, struct can_field *field);
void vary_alarm_order(const struct inverter_settings *settings, struct can_field *field);

/* In series and in parallel. */
double count_all_cells(const struct battery_report *report);
