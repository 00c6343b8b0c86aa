/*
 * The battery of a charge trial. Unlike the simulator's plant it has a choice of curves, resistance
 * that grows in the cold, and electrodes whose surface fills ahead of their bulk.
 */
#pragma once

#include "bmsd/core/settings/settings.h"

enum curve {
    CURVE_SIMULATOR, /* of the configured chemistry */
    CURVE_MEASURED_LFP,
    CURVE_MEASURED_NMC,
    CURVE_HIGH_PLATEAU, /* the measured LFP 30 mV higher, with diffusion ten times as slow */
};

struct trial_cell {
    double soc;
    double capacity_ah;
    double ohm;
    double idle_v; /* if the current stopped this instant */
};

struct trial_string {
    double current_a;
    double settled_a; /* the current as diffusion has followed it */
    double surface_a; /* and as the electrodes' surface has */
    double idle_v;
    double ohm;
};

struct trial_battery {
    enum curve curve;
    int chemistry;
    int cell_count;
    int string_count;
    struct trial_cell cells[MAX_UNITS * MAX_CELLS_PER_UNIT]; /* unit by unit */
    struct trial_string strings[MAX_UNITS];

    /* Of all the strings, seen as one. */
    double current_a;
    double idle_v;
    double ohm;
};

/* A cell drops `drop_at_1c_v`, give or take 15 %, at once, and half as much again in 30 s. */
void trial_battery_init(struct trial_battery *battery, const struct settings *settings,
                        enum curve curve, double soc, double drop_at_1c_v, uint32_t *random);

/* Lets the present current flow for a second. */
void trial_battery_advance(struct trial_battery *battery);
void trial_battery_set_current(struct trial_battery *battery, double current_a);

/* For a second, through a REC unit's resistor. */
void trial_cell_bleed(struct trial_cell *cell);

double trial_cell_v(const struct trial_battery *battery, int index);

/* The current that would put the highest cell at that voltage. */
double trial_battery_current_for(const struct trial_battery *battery, double cell_v);

/* The SOC at which a cell rests at that voltage. */
double trial_battery_soc_at(const struct trial_battery *battery, double cell_v);
