#include "bmsd/core/settings/chemistry.h"
#include "bmsd/sim/plant/plant.h"

enum {
    POINTS = 10
};

/* The outer points lie beyond empty and full, where a cell's voltage runs away. */
/* clang-format off */
static const double socs[POINTS] =
    {-0.02, 0.00, 0.03, 0.10, 0.30, 0.60, 0.90, 0.98, 1.00, 1.02};
static const double iron_phosphate_v[POINTS] =
    { 1.50, 2.50, 3.00, 3.20, 3.28, 3.30, 3.34, 3.38, 3.58, 4.20};
static const double four_volt_v[POINTS] =
    { 2.00, 2.85, 3.15, 3.36, 3.60, 3.84, 4.09, 4.16, 4.19, 4.40};
static const double titanate_v[POINTS] =
    { 1.00, 1.60, 2.00, 2.12, 2.20, 2.29, 2.46, 2.58, 2.68, 3.10};
/* clang-format on */

static const double *curve_of(int chemistry)
{
    if (chemistry == CHEMISTRY_LFP || chemistry == CHEMISTRY_A123)
        return iron_phosphate_v;
    return chemistry == CHEMISTRY_LTO ? titanate_v : four_volt_v;
}

double open_circuit_v(int chemistry, double soc)
{
    const double *curve_v = curve_of(chemistry);
    int upper = 1;

    while (upper < POINTS - 1 && soc > socs[upper])
        upper++;

    double share = clamp((soc - socs[upper - 1]) / (socs[upper] - socs[upper - 1]), 0, 1);

    return curve_v[upper - 1] + share * (curve_v[upper] - curve_v[upper - 1]);
}
