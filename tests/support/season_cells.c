#include "season_cells.h"

#include "bmsd/core/settings/chemistry.h"
#include "bmsd/sim/plant/plant.h"
#include "bmsd/sim/random.h"

#include <math.h>

#define STEP_H (SEASON_STEP_S / 3600.0)
#define DROP_AT_1C_V 0.07
#define HYSTERESIS_V 0.015
#define CROSSING_SOC 0.1
#define BALANCING_A 0.9

/* 2 % a month. */
#define SELF_DISCHARGE_A (0.02 * SEASON_RATED_AH / 720)

static const double delays_s[SEASON_DELAYS] = {3, 25, 150, 900, 4000};
static const double shares[SEASON_DELAYS] = {0.2, 0.25, 0.25, 0.2, 0.1};

void season_cells_init(struct season_cells *cells, const struct ocv_curve *curve,
                       double capacity_ah, uint32_t *random)
{
    *cells = (struct season_cells){.curve = curve, .temperature_c = 25};

    for (int index = 0; index < SEASON_CELLS; index++) {
        cells->soc[index] = random_between(random, 0.497, 0.503);
        cells->capacity_ah[index] = capacity_ah * random_between(random, 0.99, 1.01);
        cells->ohm[index] = DROP_AT_1C_V / SEASON_RATED_AH * random_between(random, 0.85, 1.15);
        cells->drain_a[index] = SELF_DISCHARGE_A * random_between(random, 0.7, 1.3);
    }
    season_cells_run(cells, 0, 0);
}

static double rested_v(const struct season_cells *cells, double soc)
{
    if (cells->curve == NULL)
        return open_circuit_v(CHEMISTRY_LFP, soc) + cells->hysteresis * HYSTERESIS_V;

    struct curve_point point = ocv_curve_at(cells->curve, soc);

    return point.cell_v + cells->hysteresis * point.hysteresis_v;
}

/* Resistance doubles with every 18 °C of cold, and climbs towards empty. */
static double resistance_factor(const struct season_cells *cells)
{
    return exp2((25 - cells->temperature_c) / 18) * (1 + 0.6 * exp(-cells->soc[0] / 0.15));
}

void season_cells_run(struct season_cells *cells, double current_a, unsigned bleeding)
{
    double crossed = current_a * STEP_H / SEASON_RATED_AH / CROSSING_SOC;
    double factor = resistance_factor(cells);
    double felt_a = 0.7 * current_a;

    cells->current_a = current_a;
    cells->hysteresis =
        clamp(cells->hysteresis + 1.3 * crossed - cells->hysteresis * fabs(crossed), -1, 1);

    for (int delay = 0; delay < SEASON_DELAYS; delay++) {
        cells->delayed_a[delay] =
            approach(cells->delayed_a[delay], current_a, delays_s[delay], SEASON_STEP_S);
        felt_a += shares[delay] * cells->delayed_a[delay];
    }

    for (int index = 0; index < SEASON_CELLS; index++) {
        double lost_a = cells->drain_a[index] + ((bleeding & BIT(index)) != 0 ? BALANCING_A : 0);

        cells->soc[index] += (current_a - lost_a) * STEP_H / cells->capacity_ah[index];
        cells->cell_v[index] =
            rested_v(cells, cells->soc[index]) + felt_a * factor * cells->ohm[index];
    }
}

double season_cells_current_for(const struct season_cells *cells, double cell_v)
{
    double factor = resistance_factor(cells);
    double room_a = INFINITY;

    for (int index = 0; index < SEASON_CELLS; index++)
        room_a = fmin(room_a, (cell_v - cells->cell_v[index]) / (2 * factor * cells->ohm[index]));
    return cells->current_a + room_a;
}

double season_cells_soc(const struct season_cells *cells)
{
    double sum = 0;

    for (int index = 0; index < SEASON_CELLS; index++)
        sum += cells->soc[index];
    return sum / SEASON_CELLS;
}
