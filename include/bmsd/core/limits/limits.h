/* What the inverter is told the battery can take, and why. The lowest limit wins. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/contactors/interlock.h"
#include "bmsd/core/limits/charging.h"
#include "bmsd/core/limits/discharging.h"

enum limit_reason {
    LIMIT_INVERTER_RATING,
    LIMIT_BATTERY_RATE,
    LIMIT_BATTERY_MAXIMUM,
    LIMIT_TEMPERATURE,
    LIMIT_END_OF_CHARGE,
    LIMIT_FLOAT,
    LIMIT_NEARLY_EMPTY,
    LIMIT_EMPTY,
    LIMIT_RISING,
    LIMIT_FAULT,
    LIMIT_DISCONNECTED,
    LIMIT_PRECHARGING,
    LIMIT_DISCONNECTING,
};

struct current_limit {
    double current_a; /* a magnitude */
    enum limit_reason reason;
    enum fault_id fault; /* for LIMIT_FAULT */
    double unreduced_a;  /* what it would be without error 17, which is judged against this */
    double envelope_a;   /* what it would be without that, and without the cells' loop */
};

/* A derate ends this much further from the temperature limit than it begins. */
#define DERATING_HYSTERESIS_C 1.0

/* All zeros before the first step. */
struct limits {
    struct current_limit currents[DIRECTION_COUNT];
    double charge_v;
    double discharge_v;
    bool is_derated; /* near either end of the temperatures */
};

struct limit_inputs {
    const struct settings *settings;
    const struct pack_summary *pack;
    const struct faults *faults;
    const struct interlock *interlock;
    const struct charging *charging;
    const struct discharging *discharging;
    double charge_v;
};

void limits_step(struct limits *limits, const struct limit_inputs *inputs);

/* Whether a fault or the contactors hold that limit at zero. If so, `limit` says which. */
bool limit_is_held(const struct limit_inputs *inputs, enum direction direction,
                   struct current_limit *limit) MUST_CHECK;

/* Why the loop of that direction holds its limit down. */
enum limit_reason limit_loop_reason(const struct limit_inputs *inputs, enum direction direction);

/* A stable name for scripts: the fault's own, where a fault is the reason. */
const char *limit_reason_name(const struct current_limit *limit);

/* A limit in words. Making them is slow, so it is for the status and not for a step. */
struct limit_words {
    char cause[MESSAGE_SIZE]; /* with the cell, its value and the threshold, where they apply */
    char clears_when[MESSAGE_SIZE]; /* to follow "when" or "until" */
};

void limit_explain(const struct limits *limits, enum direction direction,
                   const struct limit_inputs *inputs, struct limit_words *words);

/* For the charge voltage limit. Returns false, with no words, while that is as configured. */
bool limit_explain_voltage(const struct limits *limits, const struct limit_inputs *inputs,
                           struct limit_words *words) MUST_CHECK;

void limits_keep(const struct archive *archive, struct limits *limits);
