/*
 * What can be wired to a GPIO line or to a channel of the relay module. A set is an unsigned with a
 * BIT() for each member. A successor inherits GPIO lines in this order, so members never swap.
 */
#pragma once

#include "bmsd/core/settings/contactors.h"

/* The first are the contactors' coils, numbered as in `enum contactor`. */
enum output {
    OUTPUT_HEARTBEAT = CONTACTOR_COUNT,
    OUTPUT_POWER_LED,
    OUTPUT_ERROR_LED,
    OUTPUT_BUZZER,
    OUTPUT_UNIT_ENABLE,
    OUTPUT_WARNING,
    OUTPUT_RELAY1,
    OUTPUT_OPTO1,
    OUTPUT_RELAY,
    OUTPUT_FAN,
    OUTPUT_STATUS_LED,
    OUTPUT_COUNT,
};

/* The first are their auxiliary contacts. */
enum input {
    INPUT_BUTTON = CONTACTOR_COUNT,
    INPUT_REMOTE_OFF,
    INPUT_SUPPLY_GOOD,
    INPUT_ISOLATION_FAULT,
    INPUT_COUNT,
};

enum {
    NOT_WIRED = -1
};

/* The first are the contactors' names. */
extern const char *const output_names[OUTPUT_COUNT];

#define CONTACTOR_NAMES NAMES_IN(output_names, CONTACTOR_COUNT, )

/* The members of `lines` that are wired. */
unsigned wired_set(const int *lines, int count);
