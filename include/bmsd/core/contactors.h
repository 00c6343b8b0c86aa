/* Contactors are named by role. A set of them is an unsigned with BIT(role) for each member. */
#pragma once

#include "bmsd/core/basics.h"

enum contactor {
    CONTACTOR_NEGATIVE,
    CONTACTOR_PRECHARGE,
    CONTACTOR_POSITIVE,
    CONTACTOR_COUNT,
};

/* Current flows through the precharge resistor, or past it. */
#define PRECHARGE_PATH (BIT(CONTACTOR_NEGATIVE) | BIT(CONTACTOR_PRECHARGE))
#define MAIN_PATH (BIT(CONTACTOR_NEGATIVE) | BIT(CONTACTOR_POSITIVE))
#define BOTH_PATHS (PRECHARGE_PATH | BIT(CONTACTOR_POSITIVE))

/* What the auxiliary contacts say. */
struct feedback {
    unsigned known;  /* contactors that have one, while it can be read */
    unsigned closed; /* those of `known` that read closed */
};

const char *contactor_name(enum contactor contactor);

/* Whether `set` has every member of `path`. */
bool contactors_include(unsigned set, unsigned path);

/* The contactors that read closed against the command, and those that read open against it. */
unsigned feedback_wrongly_closed(struct feedback feedback, unsigned commanded);
unsigned feedback_wrongly_open(struct feedback feedback, unsigned commanded);
