/* The cells and the strings that they form. */
#include "bmsd/sim/plant/plant.h"
#include "bmsd/sim/random.h"

#include <math.h>

/* A cell drops 70 mV at once at 1 C, and half as much again as its diffusion settles. */
#define DROP_AT_1C_V 0.07
#define DIFFUSION_SHARE 0.5
#define DIFFUSION_S 30.0

#define COOLING_S 7200.0
#define BALANCING_A 0.9

double approach(double value, double target, double time_constant_s, double elapsed_s)
{
    return target + (value - target) * exp(-elapsed_s / time_constant_s);
}

int plant_string_of(const struct plant *plant, int address)
{
    return plant->string_count > 1 ? address - 1 : 0;
}

static const struct plant_string *string_at(const struct plant *plant, int address)
{
    return &plant->strings[plant_string_of(plant, address)];
}

static const struct plant_cell *cell_at(const struct plant *plant, int address, int cell)
{
    return &plant->cells[address - 1][cell - 1];
}

double plant_cell_soc(const struct plant *plant, int address, int cell)
{
    const struct plant_cell *model = cell_at(plant, address, cell);

    return (string_at(plant, address)->charge_ah - model->empty_at_ah) / model->capacity_ah;
}

void plant_set_cell_soc(struct plant *plant, int address, int cell, double soc)
{
    struct plant_cell *model = &plant->cells[address - 1][cell - 1];

    model->empty_at_ah = string_at(plant, address)->charge_ah - soc * model->capacity_ah;
}

void plant_set_soc(struct plant *plant, double soc)
{
    double change_ah = (soc - plant_cell_soc(plant, 1, 1)) * plant->cells[0][0].capacity_ah;

    for (int index = 0; index < MAX_UNITS; index++)
        plant->strings[index].charge_ah += change_ah;
}

void plant_scale_resistance(struct plant *plant, int address, int cell, double factor)
{
    plant->cells[address - 1][cell - 1].resistance_ohm *= factor;
}

static double idle_cell_v(const struct plant *plant, int address, int cell)
{
    return open_circuit_v(plant->chemistry, plant_cell_soc(plant, address, cell)) +
           string_at(plant, address)->settled_current_a * DIFFUSION_SHARE *
               cell_at(plant, address, cell)->resistance_ohm;
}

double plant_cell_v(const struct plant *plant, int address, int cell)
{
    return idle_cell_v(plant, address, cell) +
           string_at(plant, address)->current_a * cell_at(plant, address, cell)->resistance_ohm;
}

static void sum_cells(struct plant *plant)
{
    for (int index = 0; index < plant->string_count; index++) {
        plant->strings[index].idle_v = 0;
        plant->strings[index].resistance_ohm = 0;
    }

    for (int address = 1; address <= plant->unit_count; address++) {
        struct plant_string *string = &plant->strings[plant_string_of(plant, address)];

        for (int cell = 1; cell <= per_unit_value(&plant->cells_per_unit, address); cell++) {
            string->idle_v += idle_cell_v(plant, address, cell);
            string->resistance_ohm += cell_at(plant, address, cell)->resistance_ohm;
        }
    }
}

static double conductance_s(const struct plant_string *string)
{
    return string->is_switched_out || string->has_blown_fuse ? 0 : 1 / string->resistance_ohm;
}

static void sum_strings(struct plant *plant)
{
    double total_s = 0;
    double short_circuit_a = 0;

    for (int index = 0; index < plant->string_count; index++) {
        total_s += conductance_s(&plant->strings[index]);
        short_circuit_a += conductance_s(&plant->strings[index]) * plant->strings[index].idle_v;
    }
    plant->resistance_ohm = total_s > 0 ? 1 / total_s : INFINITY;
    plant->idle_v = total_s > 0 ? short_circuit_a / total_s : plant->strings[0].idle_v;
}

void plant_share_current(struct plant *plant)
{
    for (int index = 0; index < plant->string_count; index++) {
        struct plant_string *string = &plant->strings[index];
        double pushing_v =
            plant->idle_v + plant->current_a * plant->resistance_ohm - string->idle_v;

        string->current_a = conductance_s(string) > 0 ? pushing_v * conductance_s(string) : 0;
    }
}

void plant_init_cells(struct plant *plant, double capacity_ah, uint32_t *random)
{
    for (int address = 1; address <= MAX_UNITS; address++) {
        for (int cell = 1; cell <= MAX_CELLS_PER_UNIT; cell++) {
            struct plant_cell *model = &plant->cells[address - 1][cell - 1];

            model->capacity_ah = capacity_ah * random_between(random, 0.998, 1.002);
            model->resistance_ohm = DROP_AT_1C_V / capacity_ah * random_between(random, 0.85, 1.15);
            plant_set_cell_soc(plant, address, cell, random_between(random, 0.498, 0.502));
        }
    }
    sum_cells(plant);
    sum_strings(plant);
}

static void bleed_cells(struct plant *plant, double elapsed_s)
{
    for (int unit = 0; unit < plant->unit_count; unit++) {
        for (int cell = 0; cell < MAX_CELLS_PER_UNIT; cell++) {
            if (plant->bleeding[unit] & BIT(cell))
                plant->cells[unit][cell].empty_at_ah += BALANCING_A * elapsed_s / 3600;
        }
    }
}

void plant_run_cells(struct plant *plant, double elapsed_s)
{
    double heat_w = 0;

    for (int index = 0; index < plant->string_count; index++) {
        struct plant_string *string = &plant->strings[index];

        heat_w += string->current_a * string->current_a * string->resistance_ohm;
        string->charge_ah += string->current_a * elapsed_s / 3600;
        string->settled_current_a =
            approach(string->settled_current_a, string->current_a, DIFFUSION_S, elapsed_s);
    }
    plant->temperature_c = approach(plant->temperature_c, plant->ambient_c, COOLING_S, elapsed_s) +
                           heat_w * elapsed_s / plant->heat_capacity_j_per_k;

    bleed_cells(plant, elapsed_s);
    sum_cells(plant);
    sum_strings(plant);
}
