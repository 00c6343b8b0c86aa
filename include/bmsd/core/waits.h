/* What the contactors are waiting for, apart from a fault that has yet to clear. */
#pragma once

#include "bmsd/core/core.h"

enum wait_reason {
    WAIT_PLUGGED_IN,
    WAIT_RETRY,
    WAIT_BACK_OFF,
    WAIT_CHARGE_BACK_OFF,
    WAIT_COOLING,
    WAIT_RECONNECT,
    WAIT_REASON_COUNT,
};

struct wait_words {
    const char *name;
    const char *message;
};

extern const struct wait_words wait_words[WAIT_REASON_COUNT];

/* Zero if that wait does not apply, and infinite if no time ends it. Waits run side by side. */
double core_wait_s(const struct core *core, enum wait_reason reason);
