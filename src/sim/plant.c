#include "bmsd/sim/plant.h"

#include "bmsd/sim/random.h"

#include <math.h>

/* A cell drops 70 mV at once at 1 C, and half as much again as its diffusion settles. */
#define DROP_AT_1C_V 0.07
#define DIFFUSION_SHARE 0.5
#define DIFFUSION_S 30.0

#define HEAT_CAPACITY_J_PER_K_AH 20.0
#define COOLING_S 7200.0

/* REC sizes the resistor for a few amperes into empty capacitors. */
#define PRECHARGE_START_A 2.0
#define PRECHARGE_S 0.25
#define BUS_DECAY_S 5.0
#define SHORT_CIRCUIT_OHM 0.005

enum {
    CLOSING_MS = 30,
    OPENING_MS = 10,
};

static const struct plant_cell *cell_at(const struct plant *plant, int address, int cell)
{
    return &plant->cells[address - 1][cell - 1];
}

double plant_cell_soc(const struct plant *plant, int address, int cell)
{
    const struct plant_cell *model = cell_at(plant, address, cell);

    return (plant->charge_ah - model->empty_at_ah) / model->capacity_ah;
}

void plant_set_cell_soc(struct plant *plant, int address, int cell, double soc)
{
    struct plant_cell *model = &plant->cells[address - 1][cell - 1];

    model->empty_at_ah = plant->charge_ah - soc * model->capacity_ah;
}

void plant_set_soc(struct plant *plant, double soc)
{
    double change_ah = (soc - plant_cell_soc(plant, 1, 1)) * plant->cells[0][0].capacity_ah;

    for (int unit = 0; unit < MAX_UNITS; unit++) {
        for (int cell = 0; cell < MAX_CELLS_PER_UNIT; cell++)
            plant->cells[unit][cell].empty_at_ah -= change_ah;
    }
}

static double idle_cell_v(const struct plant *plant, int address, int cell)
{
    return open_circuit_v(plant->chemistry, plant_cell_soc(plant, address, cell)) +
           plant->settled_current_a * DIFFUSION_SHARE *
               cell_at(plant, address, cell)->resistance_ohm;
}

double plant_cell_v(const struct plant *plant, int address, int cell)
{
    return idle_cell_v(plant, address, cell) +
           plant->current_a * cell_at(plant, address, cell)->resistance_ohm;
}

static void sum_string(struct plant *plant)
{
    plant->idle_v = 0;
    plant->resistance_ohm = 0;

    for (int address = 1; address <= plant->unit_count; address++) {
        for (int cell = 1; cell <= per_unit_value(&plant->cells_per_unit, address); cell++) {
            plant->idle_v += idle_cell_v(plant, address, cell);
            plant->resistance_ohm += cell_at(plant, address, cell)->resistance_ohm;
        }
    }
}

void plant_init(struct plant *plant, const struct settings *settings, uint32_t *random,
                int64_t now_ms)
{
    double capacity_ah = settings->battery.capacity_ah;

    *plant = (struct plant){
        .chemistry = settings->battery.chemistry,
        .unit_count = settings->units.count,
        .cells_per_unit = settings->units.cells,
        .heat_capacity_j_per_k =
            HEAT_CAPACITY_J_PER_K_AH * capacity_ah * settings_series_cells(settings),
        .now_ms = now_ms,
        .ambient_c = 25,
        .temperature_c = 25,
        .has_negative = settings->outputs.lines[CONTACTOR_NEGATIVE] != NOT_WIRED,
    };

    for (int address = 1; address <= MAX_UNITS; address++) {
        for (int cell = 1; cell <= MAX_CELLS_PER_UNIT; cell++) {
            struct plant_cell *model = &plant->cells[address - 1][cell - 1];

            model->capacity_ah = capacity_ah * random_between(random, 0.998, 1.002);
            model->resistance_ohm = DROP_AT_1C_V / capacity_ah * random_between(random, 0.85, 1.15);
            plant_set_cell_soc(plant, address, cell, random_between(random, 0.498, 0.502));
        }
    }

    sum_string(plant);
    plant->precharge_ohm = plant->idle_v / PRECHARGE_START_A;
}

/* Contactors */

void plant_set_coils(struct plant *plant, unsigned coils)
{
    for (int role = 0; role < CONTACTOR_COUNT; role++) {
        struct plant_contactor *contactor = &plant->contactors[role];
        bool coil = (coils & BIT(role)) != 0;

        if (coil != contactor->coil)
            contactor->switched_ms = plant->now_ms;
        contactor->coil = coil;
    }
}

unsigned plant_closed_contactors(const struct plant *plant)
{
    unsigned closed = 0;

    for (int role = 0; role < CONTACTOR_COUNT; role++) {
        if (plant->contactors[role].closed)
            closed |= BIT(role);
    }
    return closed;
}

static bool conducts(const struct plant *plant, unsigned path)
{
    unsigned bridged = plant->has_negative ? 0 : BIT(CONTACTOR_NEGATIVE);

    return contactors_include(plant_closed_contactors(plant) | bridged, path);
}

bool plant_is_connected(const struct plant *plant)
{
    return conducts(plant, MAIN_PATH);
}

static void move_contactors(struct plant *plant)
{
    bool was_connected = plant_is_connected(plant);

    for (int role = 0; role < CONTACTOR_COUNT; role++) {
        struct plant_contactor *contactor = &plant->contactors[role];

        if (contactor->defect != DEFECT_NONE)
            contactor->closed = contactor->defect == DEFECT_WELDED;
        else if (plant->now_ms - contactor->switched_ms >=
                 (contactor->coil ? CLOSING_MS : OPENING_MS))
            contactor->closed = contactor->coil;
    }

    if (plant_is_connected(plant) && !was_connected)
        plant->worst_closing_v = fmax(plant->worst_closing_v, fabs(plant->idle_v - plant->bus_v));
    if (was_connected && !plant_is_connected(plant))
        plant->worst_breaking_a = fmax(plant->worst_breaking_a, fabs(plant->current_a));
}

/* The circuit */

static double approach(double value, double target, double time_constant_s, double elapsed_s)
{
    return target + (value - target) * exp(-elapsed_s / time_constant_s);
}

static void run_cells(struct plant *plant, double elapsed_s)
{
    double heat_w = plant->current_a * plant->current_a * plant->resistance_ohm;

    plant->charge_ah += plant->current_a * elapsed_s / 3600;
    plant->settled_current_a =
        approach(plant->settled_current_a, plant->current_a, DIFFUSION_S, elapsed_s);
    plant->temperature_c = approach(plant->temperature_c, plant->ambient_c, COOLING_S, elapsed_s) +
                           heat_w * elapsed_s / plant->heat_capacity_j_per_k;
    sum_string(plant);
}

static void run_bus(struct plant *plant, double elapsed_s)
{
    if (plant->is_shorted)
        plant->bus_v = 0;
    else if (plant_is_connected(plant))
        plant->bus_v = plant->idle_v + plant->current_a * plant->resistance_ohm;
    else if (conducts(plant, PRECHARGE_PATH))
        plant->bus_v = approach(plant->bus_v, plant->idle_v, PRECHARGE_S, elapsed_s);
    else
        plant->bus_v = approach(plant->bus_v, 0, BUS_DECAY_S, elapsed_s);
}

static double current_a(const struct plant *plant, double drawn_a)
{
    if (plant_is_connected(plant))
        return plant->is_shorted ? -plant->idle_v / (plant->resistance_ohm + SHORT_CIRCUIT_OHM)
                                 : drawn_a;
    if (conducts(plant, PRECHARGE_PATH))
        return (plant->bus_v - plant->idle_v) / plant->precharge_ohm;
    return 0;
}

void plant_advance(struct plant *plant, double drawn_a, int64_t now_ms)
{
    double elapsed_s = (double)(now_ms - plant->now_ms) / 1000;

    plant->now_ms = now_ms;
    run_cells(plant, elapsed_s);
    run_bus(plant, elapsed_s);
    move_contactors(plant);
    plant->current_a = current_a(plant, drawn_a);
}
