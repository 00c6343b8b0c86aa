/* All that an inverter can be told about the battery, in no protocol's terms. */
#pragma once

#include "bmsd/core/core.h"

struct battery_report {
    double charge_v;
    double discharge_v;
    double charge_a; /* limits are magnitudes */
    double discharge_a;
    bool charge_wanted;      /* the battery is empty */
    bool full_charge_wanted; /* it has not been full for weeks */

    double soc_percent;
    double soh_percent;
    double voltage_v;
    double current_a; /* positive charges */
    double mean_temperature_c;
    struct span cells;
    struct span temperatures;

    /* As in struct fault_effects. */
    unsigned opening_alarms;
    unsigned limiting_alarms;
    unsigned all_alarms;

    int units_online;
    int units_offline;
    int units_blocking[DIRECTION_COUNT];

    double installed_ah;
    double online_ah;
    double charged_wh;
    double discharged_wh;

    const char *name; /* empty for the protocol's own */
    const char *serial;
    int version_major;
    int version_minor;
    int modules;
    bool pad_frames;
};

/*
 * Returns false before the first full reading, when anything sent would be a placeholder.
 * The report points into `core`.
 */
bool battery_report_of(const struct core *core, struct battery_report *report) MUST_CHECK;
