/* One field of a CAN frame. The same description encodes it, reads it, and goes into a DBC file. */
#pragma once

#include "bmsd/proto/can/can.h"
#include "bmsd/proto/can/datum.h"

struct can_field {
    enum datum datum;
    struct field_place place; /* with no bits, there is no field */
    uint32_t argument;        /* of the datum; for text, the characters to skip */

    /* value = raw x step + offset. A step of 0 stands for 1. */
    double step;
    double offset;

    /* What the other side accepts, where that is less than the bits hold. 0 is no bound. */
    double lowest;
    double highest;

    /* The raw values of a flag. If they are equal, they are 1 and 0. */
    uint32_t when_true;
    uint32_t when_false;

    /* For DATUM_OWN, one of these two. Text is ASCII in whole bytes, filled with `padding`. */
    double (*compute)(const struct battery_report *report);
    void (*spell)(const struct battery_report *report, char text[NAME_SIZE]);
    char padding;

    /* Changes a copy of the field to follow a setting. */
    void (*vary)(const struct inverter_settings *settings, struct can_field *field);

    /* For people. The name and the unit are the datum's where they are NULL. */
    const char *name;
    const char *unit;
    const char *const *labels; /* of the raw values from 0 up; ends with NULL */
};

/*
 * Adds the field to `data`, where its bits must be zero. A number saturates, and from 16 bits up
 * it stops short of all ones and of the lowest signed value, which mean "no value" to SMA.
 */
void field_write(const struct can_field *field, const struct battery_report *report,
                 uint8_t data[CAN_DATA_SIZE]);

/* The value of a number; for a flag, 1 or 0. */
double field_read(const struct can_field *field, const uint8_t data[CAN_DATA_SIZE]);

struct field_range {
    double lowest;
    double highest;
};

/* The values that the bits of a number can hold, whatever the other side accepts. */
struct field_range field_range(const struct can_field *field);

double field_step(const struct can_field *field);
const char *field_name(const struct can_field *field);
const char *field_unit(const struct can_field *field);

/* Whether it is a flag with raw values of its own. */
bool field_has_codes(const struct can_field *field);

/* The number of bytes that a place touches. */
int place_size(struct field_place place);

/* The bits of a number's place, where bit 8 is the lowest of byte 1. It must lie in the frame. */
uint64_t place_mask(struct field_place place);
