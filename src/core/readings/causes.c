#include "bmsd/core/readings/causes.h"

#include "bmsd/core/base/alarms.h"
#include "bmsd/core/settings/settings.h"

#define CHARGE BIT(DIRECTION_CHARGE)
#define DISCHARGE BIT(DIRECTION_DISCHARGE)
#define BOTH (CHARGE | DISCHARGE)

/* clang-format off */

const struct cause_facts cause_table[CAUSE_COUNT] = {
    [CAUSE_FIRE] = {"fire", "a fire alarm",
                    BOTH, BIT(ALARM_HIGH_TEMPERATURE)},
    [CAUSE_SHORT_CIRCUIT] = {"short_circuit", "a short circuit",
                    DISCHARGE, BIT(ALARM_SHORT_CIRCUIT)},
    /* The module may be unable to protect itself, so charging stops but the loads stay on. */
    [CAUSE_FAILURE] = {"failure", "a failed sensor, cell or switch",
                    CHARGE, BIT(ALARM_INTERNAL)},
    [CAUSE_LOCKOUT] = {"lockout", "a lockout",
                    BOTH, BIT(ALARM_INTERNAL)},
    [CAUSE_HIGH_VOLTAGE] = {"high_voltage", "a high voltage",
                    CHARGE, BIT(ALARM_HIGH_VOLTAGE)},
    [CAUSE_LOW_VOLTAGE] = {"low_voltage", "a low voltage",
                    DISCHARGE, BIT(ALARM_LOW_VOLTAGE)},
    [CAUSE_CHARGE_CURRENT] = {"charge_current", "too much charge current",
                    CHARGE, BIT(ALARM_CHARGE_CURRENT)},
    [CAUSE_DISCHARGE_CURRENT] = {"discharge_current", "too much discharge current",
                    DISCHARGE, BIT(ALARM_DISCHARGE_CURRENT)},
    [CAUSE_HOT_TO_CHARGE] = {"hot_to_charge", "cells too hot to charge",
                    CHARGE, BIT(ALARM_TOO_HOT_TO_CHARGE)},
    [CAUSE_COLD_TO_CHARGE] = {"cold_to_charge", "cells too cold to charge",
                    CHARGE, BIT(ALARM_TOO_COLD_TO_CHARGE)},
    [CAUSE_HOT_TO_DISCHARGE] = {"hot_to_discharge", "cells too hot to discharge",
                    DISCHARGE, BIT(ALARM_HIGH_TEMPERATURE)},
    [CAUSE_COLD_TO_DISCHARGE] = {"cold_to_discharge", "cells too cold to discharge",
                    DISCHARGE, BIT(ALARM_LOW_TEMPERATURE)},
    [CAUSE_HOT_SWITCH] = {"hot_switch", "a hot switch",
                    BOTH, BIT(ALARM_HIGH_TEMPERATURE)},
    [CAUSE_AMBIENT] = {"ambient", "surroundings too hot or too cold",
                    BOTH, BIT(ALARM_GENERAL)},
    [CAUSE_LOW_SOC] = {"low_soc", "a low SOC",
                    DISCHARGE, 0},
    [CAUSE_IMBALANCE] = {"imbalance", "cells far apart",
                    0, BIT(ALARM_IMBALANCE)},
    [CAUSE_BALANCING_LEAD] = {"balancing_lead", "a poor balancing lead",
                    0, 0},

    [CAUSE_SILENT] = {"silent", "no fresh readings",
                    0, 0},
    [CAUSE_FROZEN] = {"frozen", "cell voltages that do not follow its current",
                    CHARGE, BIT(ALARM_INTERNAL)},
    [CAUSE_CELL_COUNT] = {"cell_count", "more or fewer cells than units.cells",
                    CHARGE, BIT(ALARM_INTERNAL)},
    [CAUSE_CELL_READING] = {"cell_reading", "a cell that reads outside 0.8 to 4.5 V",
                    CHARGE, BIT(ALARM_INTERNAL)},
    [CAUSE_SENSOR] = {"sensor", "a missing or broken temperature sensor",
                    CHARGE, BIT(ALARM_INTERNAL)},
    [CAUSE_OPEN_SWITCH] = {"open_switch", "an open switch",
                    0, 0},
    [CAUSE_ZERO_LIMIT] = {"zero_limit", "a limit of 0 A",
                    0, 0},
};

/* clang-format on */

const char *const direction_names[DIRECTION_COUNT] = {
    [DIRECTION_CHARGE] = "charge",
    [DIRECTION_DISCHARGE] = "discharge",
};

_Static_assert(CAUSE_COUNT < 32, "a set of causes must fit an unsigned");

enum cause causes_first(unsigned causes)
{
    return (enum cause)__builtin_ctz(causes | BIT(CAUSE_COUNT));
}

unsigned causes_against(unsigned causes, unsigned directions)
{
    unsigned against = 0;

    for (; causes != 0; causes &= causes - 1) {
        if (cause_table[causes_first(causes)].directions & directions)
            against |= BIT(causes_first(causes));
    }
    return against;
}

unsigned causes_alarms(unsigned causes)
{
    unsigned alarms = 0;

    for (; causes != 0; causes &= causes - 1)
        alarms |= cause_table[causes_first(causes)].alarms;
    return alarms;
}
