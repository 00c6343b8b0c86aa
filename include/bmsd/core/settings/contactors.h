/* Contactors are named by role. A set of them is an unsigned with BIT(role) for each member. */
#pragma once

#include "bmsd/core/base/basics.h"

enum contactor {
    CONTACTOR_NEGATIVE,
    CONTACTOR_PRECHARGE,
    CONTACTOR_POSITIVE,

    /* One-way switches, in place of the positive contactor. */
    CONTACTOR_CHARGE,
    CONTACTOR_DISCHARGE,

    /* A second circuit, to a charge port. */
    CONTACTOR_CHARGE_NEGATIVE,
    CONTACTOR_CHARGE_POSITIVE,

    CONTACTOR_COUNT,
};

/* Current flows through the precharge resistor, or past it. */
#define PRECHARGE_PATH (BIT(CONTACTOR_NEGATIVE) | BIT(CONTACTOR_PRECHARGE))
#define MAIN_PATH (BIT(CONTACTOR_NEGATIVE) | BIT(CONTACTOR_POSITIVE))
#define BOTH_PATHS (PRECHARGE_PATH | BIT(CONTACTOR_POSITIVE))
#define PORT_PATH (BIT(CONTACTOR_CHARGE_NEGATIVE) | BIT(CONTACTOR_CHARGE_POSITIVE))

#define ONE_WAY_SWITCHES (BIT(CONTACTOR_CHARGE) | BIT(CONTACTOR_DISCHARGE))
#define ALL_CONTACTORS (BIT(CONTACTOR_COUNT) - 1)

/* A return closes first, and carries nothing by itself. A pole completes its circuit. */
#define RETURNS (BIT(CONTACTOR_NEGATIVE) | BIT(CONTACTOR_CHARGE_NEGATIVE))
#define POLES (BIT(CONTACTOR_POSITIVE) | ONE_WAY_SWITCHES | BIT(CONTACTOR_CHARGE_POSITIVE))

/* The poles through which the load can draw. */
#define FEEDING_POLES (BIT(CONTACTOR_POSITIVE) | BIT(CONTACTOR_DISCHARGE))

/* What the auxiliary contacts say. */
struct feedback {
    unsigned known;  /* contactors that have one, while it can be read */
    unsigned closed; /* those of `known` that read closed */
};

const char *contactor_name(enum contactor contactor);

/* Whether `set` has every member of `path`. */
bool contactors_include(unsigned set, unsigned path);

/* A pole is closed, and no precharge is under way. */
bool contactors_are_connected(unsigned set);

/* The contactors that read closed against the command, and those that read open against it. */
unsigned feedback_wrongly_closed(struct feedback feedback, unsigned commanded);
unsigned feedback_wrongly_open(struct feedback feedback, unsigned commanded);
