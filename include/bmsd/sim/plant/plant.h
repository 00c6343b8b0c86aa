/*
 * The physical truth that the simulator's devices measure and switch: cells, contactors, and the
 * inverter's input capacitors behind a precharge resistor. No I/O and no clock.
 */
#pragma once

#include "bmsd/core/settings/settings.h"

enum contactor_defect {
    DEFECT_NONE,
    DEFECT_WELDED, /* closed, whatever its coil does */
    DEFECT_STUCK,  /* open, likewise */
};

struct plant_contactor {
    bool coil;
    bool closed;
    int64_t switched_ms;
    enum contactor_defect defect;
};

struct plant_cell {
    double empty_at_ah; /* the value of its string's `charge_ah` at which it is empty */
    double capacity_ah;
    double resistance_ohm;
};

struct plant_string {
    bool is_switched_out; /* by its own contactor */
    bool has_blown_fuse;

    double charge_ah;         /* net, since the start */
    double current_a;         /* positive charges */
    double settled_current_a; /* follows it slowly, as diffusion in a cell does */
    double idle_v;            /* its voltage if the current stopped this instant */
    double resistance_ohm;
};

struct plant {
    int chemistry;
    int unit_count;
    struct per_unit cells_per_unit;
    struct plant_cell cells[MAX_UNITS][MAX_CELLS_PER_UNIT];
    unsigned bleeding[MAX_UNITS]; /* BIT(cell - 1) for each that its unit balances */
    int string_count;
    struct plant_string strings[MAX_UNITS];
    double precharge_ohm;
    double heat_capacity_j_per_k;

    int64_t now_ms;

    /* Of all the strings that conduct, seen as one. With none, the resistance is infinite. */
    double current_a;
    double idle_v;
    double resistance_ohm;

    double ambient_c;
    double temperature_c;

    unsigned bridged; /* the returns that have no contactor */
    struct plant_contactor contactors[CONTACTOR_COUNT];
    bool is_shorted;
    bool has_no_load; /* and so no capacitors */
    double leak_ohm;  /* across the load; infinite for none */
    double held_v;    /* of a charger that holds the load side; NaN for none */
    double bus_v;

    /* The charge port, which a charger brings up to the battery while it is asked to. */
    bool port_is_driven;
    double port_v;

    /* What the contactors have been through. */
    double worst_closing_v;
    double worst_breaking_a;
};

/* Half full, at 25 °C, with a seeded spread of capacity, charge and resistance. */
void plant_init(struct plant *plant, const struct settings *settings, uint32_t *random,
                int64_t now_ms);

/* `drawn_a` is what the inverter would put into the battery if the main path were closed. */
void plant_advance(struct plant *plant, double drawn_a, int64_t now_ms);

void plant_set_coils(struct plant *plant, unsigned coils);
unsigned plant_closed_contactors(const struct plant *plant);
bool plant_is_connected(const struct plant *plant);

/* plant_cells.c */

void plant_init_cells(struct plant *plant, double capacity_ah, uint32_t *random);
void plant_run_cells(struct plant *plant, double elapsed_s);

/* Divides `current_a` among the strings. Those that differ in voltage also feed each other. */
void plant_share_current(struct plant *plant);

/* The index of the string that a unit is in. */
int plant_string_of(const struct plant *plant, int address);

/* Where a first-order lag has got to. */
double approach(double value, double target, double time_constant_s, double elapsed_s);

/* Addresses and cells count from 1. SOC is 0 to 1; a cell can be driven beyond either end. */
double plant_cell_v(const struct plant *plant, int address, int cell);
double plant_cell_soc(const struct plant *plant, int address, int cell);
void plant_set_cell_soc(struct plant *plant, int address, int cell, double soc);
void plant_scale_resistance(struct plant *plant, int address, int cell, double factor);

/* Moves every cell by the same charge, so that the first is at `soc`. */
void plant_set_soc(struct plant *plant, double soc);

/* ocv.c: rough curves in the shape of each family, good for exercising a controller. */
double open_circuit_v(int chemistry, double soc);
