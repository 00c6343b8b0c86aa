/* The cells: their charge, voltage, resistance and temperature. */
#include "bmsd/sim/plant/plant.h"
#include "bmsd/sim/random.h"

#include <math.h>

/* A cell drops 70 mV at once at 1 C, and half as much again as its diffusion settles. */
#define DROP_AT_1C_V 0.07
#define DIFFUSION_SHARE 0.5
#define DIFFUSION_S 30.0

/* The resistance doubles with each 20 °C of cold, as in the trials of docs/charging.md. */
#define RATED_AT_C 25.0
#define DOUBLES_IN_C 20.0

/* What changes slowly is worked out in steps of these sizes, which no unit resolves. */
#define TEMPERATURE_STEP_C 0.05
#define BLEEDING_STEP_S 0.25

#define COOLING_S 7200.0
#define BALANCING_A 0.9

double approach(double value, double target, double time_constant_s, double elapsed_s)
{
    double share = elapsed_s / time_constant_s;

    /* For the usual short step the series is much cheaper, and right to nine places. */
    double left = share < 0.01 ? 1 - share * (1 - share * (0.5 - share * (1.0 / 6))) : exp(-share);
    double gap = (value - target) * left;

    /* A gap that shrank for ever would reach the subnormal numbers, which are very slow. */
    return fabs(gap) < 1e-15 ? target : target + gap;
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

static void forget_sums(struct plant *plant, int address)
{
    plant->strings[plant_string_of(plant, address)].sums.is_known = false;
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
    forget_sums(plant, address);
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
    forget_sums(plant, address);
}

/* Temperature */

double plant_unit_temperature_c(const struct plant *plant, int address)
{
    return plant->temperature_c + plant->warmer_c[address - 1];
}

static void set_resistance_factors(struct plant *plant)
{
    plant->factors_at_c = plant->temperature_c;
    for (int address = 1; address <= MAX_UNITS; address++) {
        double colder_c = RATED_AT_C - clamp(plant_unit_temperature_c(plant, address), -40, 60);

        plant->resistance_factors[address - 1] =
            plant->resistance_follows_temperature ? exp2(colder_c / DOUBLES_IN_C) : 1;
        forget_sums(plant, address);
    }
}

void plant_set_unit_temperature(struct plant *plant, int address, double temperature_c)
{
    plant->warmer_c[address - 1] = temperature_c - plant->temperature_c;
    set_resistance_factors(plant);
}

void plant_let_resistance_follow(struct plant *plant, bool follows)
{
    plant->resistance_follows_temperature = follows;
    set_resistance_factors(plant);
}

/* Voltages */

static double cell_ohm(const struct plant *plant, int address, int cell)
{
    return cell_at(plant, address, cell)->resistance_ohm * plant->resistance_factors[address - 1];
}

double plant_cell_rest_v(const struct plant *plant, int address, int cell)
{
    return open_circuit_v(plant->chemistry, plant_cell_soc(plant, address, cell));
}

double plant_cell_v(const struct plant *plant, int address, int cell)
{
    const struct plant_string *string = string_at(plant, address);

    return plant_cell_rest_v(plant, address, cell) +
           (string->current_a + string->settled_current_a * DIFFUSION_SHARE) *
               cell_ohm(plant, address, cell);
}

struct cell_range plant_cell_range(const struct plant *plant, int address)
{
    struct cell_range range = {INFINITY, -INFINITY};
    int count = per_unit_value(&plant->cells_per_unit, address);

    for (int cell = 1; cell <= count; cell++) {
        double cell_v = plant_cell_v(plant, address, cell);

        range.lowest_v = cell_v < range.lowest_v ? cell_v : range.lowest_v;
        range.highest_v = cell_v > range.highest_v ? cell_v : range.highest_v;
    }
    return range;
}

static void add_cell(const struct plant *plant, int address, int cell, struct string_sums *sums)
{
    const struct plant_cell *model = cell_at(plant, address, cell);
    struct curve_piece piece =
        open_circuit_piece(plant->chemistry, plant_cell_soc(plant, address, cell));

    sums->from_ah = fmax(sums->from_ah, model->empty_at_ah + piece.from_soc * model->capacity_ah);
    sums->to_ah = fmin(sums->to_ah, model->empty_at_ah + piece.to_soc * model->capacity_ah);
    sums->rest_v += plant_cell_rest_v(plant, address, cell);
    sums->volts_per_ah += piece.volts_per_soc / model->capacity_ah;
    sums->resistance_ohm += cell_ohm(plant, address, cell);
}

static struct string_sums sum_cells(const struct plant *plant, int index)
{
    struct string_sums sums = {true, -INFINITY, INFINITY, .at_ah = plant->strings[index].charge_ah};

    for (int address = 1; address <= plant->unit_count; address++) {
        if (plant_string_of(plant, address) != index)
            continue;
        for (int cell = 1; cell <= per_unit_value(&plant->cells_per_unit, address); cell++)
            add_cell(plant, address, cell, &sums);
    }
    return sums;
}

static void update_string(struct plant *plant, int index)
{
    struct plant_string *string = &plant->strings[index];
    struct string_sums *sums = &string->sums;

    if (!sums->is_known || string->charge_ah < sums->from_ah || string->charge_ah > sums->to_ah)
        *sums = sum_cells(plant, index);

    string->resistance_ohm = sums->resistance_ohm;
    string->idle_v = sums->rest_v + (string->charge_ah - sums->at_ah) * sums->volts_per_ah +
                     string->settled_current_a * DIFFUSION_SHARE * sums->resistance_ohm;
}

/* Time */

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
    set_resistance_factors(plant);
    for (int index = 0; index < plant->string_count; index++)
        update_string(plant, index);
    plant_sum_strings(plant);
}

static void bleed_cells(struct plant *plant, double elapsed_s)
{
    plant->unbled_s += elapsed_s;
    if (plant->unbled_s < BLEEDING_STEP_S)
        return;

    for (int unit = 0; unit < plant->unit_count; unit++) {
        if (plant->bleeding[unit] == 0)
            continue;
        for (int cell = 0; cell < MAX_CELLS_PER_UNIT; cell++) {
            if (plant->bleeding[unit] & BIT(cell))
                plant->cells[unit][cell].empty_at_ah += BALANCING_A * plant->unbled_s / 3600;
        }
        forget_sums(plant, unit + 1);
    }
    plant->unbled_s = 0;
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

    if (plant->resistance_follows_temperature &&
        fabs(plant->temperature_c - plant->factors_at_c) > TEMPERATURE_STEP_C)
        set_resistance_factors(plant);
    bleed_cells(plant, elapsed_s);

    for (int index = 0; index < plant->string_count; index++)
        update_string(plant, index);
    plant_sum_strings(plant);
}
