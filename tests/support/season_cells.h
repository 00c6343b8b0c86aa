/* The cells of season.h. */
#pragma once

#include "bmsd/core/settings/ocv_curve.h"

#define SEASON_RATED_AH 280.0

enum {
    SEASON_CELLS = 16,
    SEASON_STEP_S = 10,
    SEASON_DELAYS = 5,
};

struct season_cells {
    const struct ocv_curve *curve;
    double temperature_c;
    double current_a;
    double delayed_a[SEASON_DELAYS];
    double hysteresis; /* -1 to 1 */

    double soc[SEASON_CELLS];
    double capacity_ah[SEASON_CELLS];
    double ohm[SEASON_CELLS];     /* at 25 °C */
    double drain_a[SEASON_CELLS]; /* self-discharge and leaks */
    double cell_v[SEASON_CELLS];
};

/* Half full, with a seeded spread. */
void season_cells_init(struct season_cells *cells, const struct ocv_curve *curve,
                       double capacity_ah, uint32_t *random);

/* One step with this current, bleeding these cells. */
void season_cells_run(struct season_cells *cells, double current_a, unsigned bleeding);

/* The current that would bring the highest cell to this voltage. */
double season_cells_current_for(const struct season_cells *cells, double cell_v);

/* Of the mean cell. */
double season_cells_soc(const struct season_cells *cells);
