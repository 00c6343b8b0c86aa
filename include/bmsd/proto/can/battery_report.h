/* All that an inverter or a charger can be told about the battery, in no protocol's terms. */
#pragma once

#include "bmsd/core/core.h"

/* Numbered as in REC's table 23. */
enum connection {
    CONNECTION_OPEN,
    CONNECTION_PRECHARGING,
    CONNECTION_CLOSED,
    CONNECTION_OPENING,
};

/* Of a span's two ends, counted from 1 through all the units. */
struct span_numbers {
    int lowest;
    int highest;
};

struct battery_report {
    const struct settings *settings;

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
    double board_temperature_c; /* of the hottest unit */
    struct span cells;
    struct span temperatures;
    struct span unit_voltages;
    struct span_numbers cell_numbers;
    struct span_numbers sensor_numbers;
    double cells_v[MAX_CELLS_PER_UNIT]; /* the first of one string; 0 where it has fewer */

    /* As in struct fault_effects. */
    unsigned opening_alarms;
    unsigned limiting_alarms;
    unsigned all_alarms;
    unsigned rec_errors;

    /* The gravest fault that has a number in REC's manual, or zeros. */
    int error_number;
    int error_unit;
    int error_position;

    int connection;
    unsigned outputs; /* the set that is on */
    bool is_balancing;
    bool is_asleep;

    int units_online;
    int units_offline;
    int units_blocking[DIRECTION_COUNT];

    double nominal_v;
    double installed_ah;
    double online_ah;
    double charged_wh;
    double discharged_wh;
    double cycles;

    int version_major;
    int version_minor;

    /* For a charger alone. */
    double mains_a;
    bool clears_errors;

    unsigned repeats; /* how often the frame that is being made has gone out before */
};

/*
 * Returns false before the first full reading, when anything sent would be a placeholder.
 * The report points into `core`.
 */
bool battery_report_of(const struct core *core, struct battery_report *report) MUST_CHECK;

/* The whole steps in `value`: a limit is never rounded up. */
double whole_steps(double value, double step);

/* Whether a limit is still above zero once it is in a frame. */
bool allows_current(double limit_a);

/* 1 while it charges and -1 while it discharges, by more than a shunt's error; otherwise 0. */
int battery_report_flow(const struct battery_report *report);
