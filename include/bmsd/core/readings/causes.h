/* The reasons for a module's alarm, or for leaving it out, in terms common to all makes. */
#pragma once

#include "bmsd/core/base/basics.h"
#include "bmsd/core/settings/settings.h"

/*
 * The most severe come first. A set is an unsigned with BIT(cause) for each member. A snapshot in
 * format 1 holds such sets as numbers, so new members go at the end.
 */
enum cause {
    /* As a module reports them. */
    CAUSE_FIRE,
    CAUSE_SHORT_CIRCUIT,
    CAUSE_FAILURE,
    CAUSE_LOCKOUT,
    CAUSE_HIGH_VOLTAGE,
    CAUSE_LOW_VOLTAGE,
    CAUSE_CHARGE_CURRENT,
    CAUSE_DISCHARGE_CURRENT,
    CAUSE_HOT_TO_CHARGE,
    CAUSE_COLD_TO_CHARGE,
    CAUSE_HOT_TO_DISCHARGE,
    CAUSE_COLD_TO_DISCHARGE,
    CAUSE_HOT_SWITCH,
    CAUSE_AMBIENT,
    CAUSE_LOW_SOC,
    CAUSE_IMBALANCE,
    CAUSE_BALANCING_LEAD,

    /* As bmsd finds them. */
    CAUSE_SILENT,
    CAUSE_FROZEN,
    CAUSE_CELL_COUNT,
    CAUSE_CELL_READING,
    CAUSE_SENSOR,
    CAUSE_OPEN_SWITCH,
    CAUSE_ZERO_LIMIT,

    CAUSE_COUNT,
};

struct cause_facts {
    const char *name;    /* for scripts */
    const char *words;   /* what the unit has, for people */
    unsigned directions; /* BIT(direction) for each that would make it worse */
    unsigned alarms;     /* BIT(alarm), for the inverter */
};

extern const struct cause_facts cause_table[CAUSE_COUNT];
extern const char *const direction_names[DIRECTION_COUNT];

#define CAUSE_NAMES NAMES_IN(cause_table, CAUSE_COUNT, .name)

/* The most severe of a set, or CAUSE_COUNT for an empty one. */
enum cause causes_first(unsigned causes);

/* The causes in a set that a current in one of `directions` would make worse. */
unsigned causes_against(unsigned causes, unsigned directions);

unsigned causes_alarms(unsigned causes);
