/* The single things that a field of a frame can say. The manual calls them quantities. */
#pragma once

#include "bmsd/proto/can/battery_report.h"

enum datum {
    DATUM_OWN,      /* the field has a function for it */
    DATUM_RECEIVED, /* the other side fills it in */
    DATUM_CONSTANT, /* the argument */
    DATUM_COUNTER,

    DATUM_CHARGE_V,
    DATUM_DISCHARGE_V,
    DATUM_CHARGE_A,
    DATUM_DISCHARGE_A,
    DATUM_MAINS_A,
    DATUM_CHARGE_ALLOWED,
    DATUM_DISCHARGE_ALLOWED,
    DATUM_CHARGE_FORBIDDEN,
    DATUM_DISCHARGE_FORBIDDEN,
    DATUM_CHARGE_WANTED,
    DATUM_FULL_CHARGE_WANTED,

    DATUM_SOC,
    DATUM_SOH,
    DATUM_VOLTAGE,
    DATUM_CURRENT,
    DATUM_MEAN_TEMPERATURE,
    DATUM_LOWEST_TEMPERATURE,
    DATUM_HIGHEST_TEMPERATURE,
    DATUM_BOARD_TEMPERATURE,
    DATUM_LOWEST_CELL_V,
    DATUM_HIGHEST_CELL_V,
    DATUM_CELL_SPREAD_V,
    DATUM_CELL_V, /* the argument is its number */
    DATUM_LOWEST_UNIT_V,
    DATUM_HIGHEST_UNIT_V,

    DATUM_LOWEST_CELL_NUMBER,
    DATUM_HIGHEST_CELL_NUMBER,
    DATUM_COLDEST_SENSOR_NUMBER,
    DATUM_HOTTEST_SENSOR_NUMBER,
    DATUM_LOWEST_CELL_UNIT,
    DATUM_HIGHEST_CELL_UNIT,
    DATUM_COLDEST_SENSOR_UNIT,
    DATUM_HOTTEST_SENSOR_UNIT,
    DATUM_LOWEST_CELL_POSITION,
    DATUM_HIGHEST_CELL_POSITION,
    DATUM_COLDEST_SENSOR_POSITION,
    DATUM_HOTTEST_SENSOR_POSITION,
    DATUM_LOWEST_UNIT,
    DATUM_HIGHEST_UNIT,

    /* The argument is a set, and the datum says whether any of it is raised, or on. */
    DATUM_PROTECTION, /* alarms of the faults that open */
    DATUM_ALARM,      /* of those that open or cut a limit */
    DATUM_WARNING,    /* of all */
    DATUM_REC_ERRORS,
    DATUM_OUTPUTS,

    DATUM_ERROR_NUMBER,
    DATUM_ERROR_UNIT,
    DATUM_ERROR_POSITION,
    DATUM_CONNECTION,
    DATUM_CONNECTED,
    DATUM_BALANCING,

    DATUM_UNITS_ONLINE,
    DATUM_UNITS_OFFLINE,
    DATUM_UNITS_BLOCKING_CHARGE,
    DATUM_UNITS_BLOCKING_DISCHARGE,
    DATUM_MODULES,
    DATUM_NOMINAL_V,
    DATUM_INSTALLED_AH,
    DATUM_CAPACITY_AH,
    DATUM_REMAINING_AH,
    DATUM_MISSING_AH,
    DATUM_REMAINING_WH,
    DATUM_CHARGED_WH,
    DATUM_DISCHARGED_WH,
    DATUM_CYCLES,
    DATUM_VERSION_MAJOR,
    DATUM_VERSION_MINOR,
    DATUM_COUNT,
};

#define ANY_ALARM (BIT(ALARM_COUNT) - 1)

struct datum_row {
    const char *name; /* in the configuration and in a DBC file */
    const char *unit;

    bool is_flag;     /* true or false; a change of one is news */
    bool is_limit;    /* a frame that has it carries the limits */
    bool rounds_down; /* rather than to the nearest step */
    bool is_internal; /* an owner's frame cannot name it */

    /* A member of the report, or else a function. */
    enum {
        MEMBER_NONE,
        MEMBER_DOUBLE,
        MEMBER_INT,
        MEMBER_BOOL,
    } member_type;
    size_t member_offset;
    double (*derive)(const struct battery_report *report, unsigned argument);
};

extern const struct datum_row datum_table[DATUM_COUNT];

/* By `enum alarm`. */
extern const char *const alarm_names[ALARM_COUNT];

/* For any datum but DATUM_OWN and DATUM_RECEIVED. */
double datum_value(enum datum datum, unsigned argument, const struct battery_report *report);
