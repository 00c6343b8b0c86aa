#include "bmsd/core/settings/chemistry.h"
#include "bmsd/sim/plant/plant.h"

#include <math.h>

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

static int point_above(double soc)
{
    int upper = 1;

    while (upper < POINTS - 1 && soc > socs[upper])
        upper++;
    return upper;
}

double open_circuit_v(int chemistry, double soc)
{
    const double *curve_v = curve_of(chemistry);

    if (soc <= socs[0] || soc >= socs[POINTS - 1])
        return curve_v[soc <= socs[0] ? 0 : POINTS - 1];

    int upper = point_above(soc);
    double share = (soc - socs[upper - 1]) / (socs[upper] - socs[upper - 1]);

    return curve_v[upper - 1] + share * (curve_v[upper] - curve_v[upper - 1]);
}

struct curve_piece open_circuit_piece(int chemistry, double soc)
{
    const double *curve_v = curve_of(chemistry);
    int upper = point_above(soc);

    if (soc < socs[0])
        return (struct curve_piece){-INFINITY, socs[0], 0};
    if (soc > socs[POINTS - 1])
        return (struct curve_piece){socs[POINTS - 1], INFINITY, 0};
    return (struct curve_piece){socs[upper - 1], socs[upper],
                                (curve_v[upper] - curve_v[upper - 1]) /
                                    (socs[upper] - socs[upper - 1])};
}
