/* CAN frames that the owner describes: the settings `inverter.frames` and `charger.frames`. */
#pragma once

#include "bmsd/core/base/basics.h"

enum {
    MAX_CUSTOM_FRAMES = 12,
    MAX_CUSTOM_FIELDS = 64, /* of all frames together */
};

/*
 * Where a number lies in a frame. The bytes that it touches, from `byte` on, are read as one word
 * in its byte order, and the number is `bits` bits of that word, from `bit` up.
 */
struct field_place {
    uint8_t byte;
    uint8_t bit;
    uint8_t bits;
    bool is_big_endian;
    bool is_signed;
};

/* The members are those of `struct can_field`. */
struct custom_field {
    struct field_place place;
    uint8_t datum;
    uint32_t argument;
    uint32_t when_true;
    uint32_t when_false;
    double step;
    double offset;
};

struct custom_frame {
    uint32_t id;
    bool extended;
    uint8_t length;
    uint8_t first_field;
    uint8_t field_count;
    int period_ms;
};

/* All zeros is none. */
struct custom_frames {
    int count;
    int field_count;
    struct custom_frame frames[MAX_CUSTOM_FRAMES];
    struct custom_field fields[MAX_CUSTOM_FIELDS];
};
