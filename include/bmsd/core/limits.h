/* What the inverter is told the battery can take, and why. */
#pragma once

#include "bmsd/core/faults.h"
#include "bmsd/core/interlock.h"

enum limit_reason {
    LIMIT_BATTERY_RATE,
    LIMIT_INVERTER_RATING,
    LIMIT_FAULT,
    LIMIT_DISCONNECTED,
    LIMIT_PRECHARGING,
    LIMIT_DISCONNECTING,
};

struct current_limit {
    double current_a; /* a magnitude */
    enum limit_reason reason;
    enum fault_id fault; /* for LIMIT_FAULT */
};

struct limits {
    struct current_limit currents[DIRECTION_COUNT];
    double charge_v;
    double discharge_v;
};

struct limits limits_decide(const struct settings *settings, const struct fault_effects *effects,
                            const struct interlock *interlock, double charge_v);

/* A stable name for scripts: the fault's own, where a fault is the reason. */
const char *limit_reason_name(const struct current_limit *limit);

/* The reason in words, with the figures behind it. */
void limit_explain(const struct limits *limits, enum direction direction,
                   const struct settings *settings, const struct faults *faults, char *text,
                   size_t size);
