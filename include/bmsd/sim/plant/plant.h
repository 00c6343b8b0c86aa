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

/* A string's cells added up. The sums are exact until a cell reaches a corner of its curve. */
struct string_sums {
    bool is_known;
    double from_ah; /* the range of `charge_ah` in which they hold */
    double to_ah;
    double at_ah;
    double rest_v; /* at `at_ah` */
    double volts_per_ah;
    double resistance_ohm;
};

struct plant_string {
    bool is_switched_out; /* by its own contactor */
    bool has_blown_fuse;
    unsigned
        blocked; /* BIT(direction) for each open switch of a module; a diode passes the other */
    bool is_reverse_biased; /* so that diode blocks just now */

    double charge_ah;         /* net, since the start */
    double current_a;         /* positive charges */
    double settled_current_a; /* follows it slowly, as diffusion in a cell does */
    double idle_v;            /* its voltage if the current stopped this instant */
    double resistance_ohm;
    struct string_sums sums;
};

enum hot_part {
    PART_CONDUCTORS,
    PART_CONTACTORS,
    PART_RESISTOR,
    PART_COUNT,
};

/* Each part warms with the square of its current, and cools with a time constant of its own. */
struct plant_heat {
    double rated_a;    /* what the conductors and the contactors carry for ever */
    double resistor_j; /* the pulse that takes the precharge resistor from cold to its limit */
    double rise_k[PART_COUNT];
};

struct cell_range {
    double lowest_v;
    double highest_v;
};

struct plant {
    int chemistry;
    int unit_count;
    struct per_unit cells_per_unit;
    struct plant_cell cells[MAX_UNITS][MAX_CELLS_PER_UNIT];
    unsigned bleeding[MAX_UNITS]; /* BIT(cell - 1) for each that its unit balances */
    double unbled_s;              /* the time for which that has not been taken from the cells */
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
    double warmer_c[MAX_UNITS]; /* how far each unit's cells are above `temperature_c` */
    bool resistance_follows_temperature;
    double resistance_factors[MAX_UNITS]; /* against 25 °C */
    double factors_at_c;
    struct plant_heat heat;

    unsigned bridged; /* the returns that have no contactor */
    struct plant_contactor contactors[CONTACTOR_COUNT];
    unsigned closed; /* the set of those that are, as of the last advance */
    bool is_shorted;
    bool has_no_load; /* and so no capacitors */
    double leak_ohm;  /* across the load; infinite for none */
    double held_v;    /* of a charger that holds the load side; NaN for none */
    double bus_v;

    /* On the load side, and deaf to bmsd. */
    double dc_load_s; /* a conductance */
    double solar_a;   /* the most that a solar charger gives */
    double solar_v;   /* the voltage that it regulates to */

    bool is_offered_charge; /* which wakes a module whose discharge switch is open */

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

/* Whether the contactors let the load draw, and let a charger charge. */
bool plant_feeds_load(const struct plant *plant);
bool plant_takes_charge(const struct plant *plant);

/* plant_heat.c */

void plant_init_heat(struct plant *plant, const struct settings *settings);
void plant_run_heat(struct plant *plant, double resistor_a, double elapsed_s);
bool plant_is_overheated(const struct plant *plant, enum hot_part part);
const char *hot_part_name(enum hot_part part);

/* plant_strings.c */

/* Sets `idle_v` and `resistance_ohm` from the strings that conduct. */
void plant_sum_strings(struct plant *plant);

/*
 * Decides which modules conduct through a diode while `wanted_a` is asked of the battery, and sums
 * the strings again. Returns false if none can carry that current.
 */
bool plant_bias_diodes(struct plant *plant, double wanted_a);

/* Divides `current_a` among the strings. Those that differ in voltage also feed each other. */
void plant_share_current(struct plant *plant);

/* plant_cells.c */

void plant_init_cells(struct plant *plant, double capacity_ah, uint32_t *random);
void plant_run_cells(struct plant *plant, double elapsed_s);

/* The index of the string that a unit is in. */
int plant_string_of(const struct plant *plant, int address);

/* Where a first-order lag has got to. */
double approach(double value, double target, double time_constant_s, double elapsed_s);

/* Addresses and cells count from 1. SOC is 0 to 1; a cell can be driven beyond either end. */
double plant_cell_v(const struct plant *plant, int address, int cell);
double plant_cell_rest_v(const struct plant *plant, int address, int cell);
double plant_cell_soc(const struct plant *plant, int address, int cell);
void plant_set_cell_soc(struct plant *plant, int address, int cell, double soc);
void plant_scale_resistance(struct plant *plant, int address, int cell, double factor);

struct cell_range plant_cell_range(const struct plant *plant, int address);

double plant_unit_temperature_c(const struct plant *plant, int address);
void plant_set_unit_temperature(struct plant *plant, int address, double temperature_c);
void plant_let_resistance_follow(struct plant *plant, bool follows);

/* Moves every cell by the same charge, so that the first is at `soc`. */
void plant_set_soc(struct plant *plant, double soc);

/* ocv.c: rough curves in the shape of each family, good for exercising a controller. */
double open_circuit_v(int chemistry, double soc);

/* The straight piece of that curve on which `soc` lies. */
struct curve_piece {
    double from_soc;
    double to_soc;
    double volts_per_soc;
};

struct curve_piece open_circuit_piece(int chemistry, double soc);
