/*
 * The built-in curves. Those for LFP, NMC and NCA are read off slow charges and discharges at 25 °C
 * that docs/soc.md credits: the voltage is the mean of the two, and the hysteresis is half their
 * gap, less the drop at the test's current.
 */
#include "bmsd/core/settings/chemistry.h"
#include "bmsd/core/settings/ocv_curve.h"

enum column {
    PERCENT,
    A123_MV,
    PRISMATIC_MV, /* measured from 5 to 95 %; beyond that, the A123's shape */
    LFP_HYSTERESIS_MV,
    NMC_MV,
    NMC_HYSTERESIS_MV,
    NCA_MV,
    NCA_HYSTERESIS_MV,
    COBALT_MV, /* not measured: round figures for the family */
    COBALT_HYSTERESIS_MV,
    COLUMN_COUNT,
};

/* clang-format off */
static const int table[][COLUMN_COUNT] = {
    /* %   A123  280 Ah      LG HG2      18650PF     Li-Po */
    {  0,  2400, 2400, 40,   2879, 60,   2713, 30,   3200, 10},
    {  1,  2745, 2810, 40,   3011, 70,   3028, 30,   3380, 10},
    {  2,  2887, 2950, 40,   3093, 80,   3146, 30,   3480, 10},
    {  4,  3033, 3100, 36,   3199, 90,   3280, 30,   3590, 10},
    {  6,  3121, 3186, 32,   3260, 90,   3325, 30,   3650, 10},
    {  8,  3182, 3204, 28,   3311, 80,   3345, 26,   3675,  8},
    { 10,  3203, 3209, 24,   3359, 70,   3364, 22,   3685,  8},
    { 15,  3215, 3229, 24,   3439, 36,   3427, 17,   3705,  8},
    { 20,  3241, 3255, 26,   3502, 27,   3486, 16,   3730,  8},
    { 25,  3262, 3274, 27,   3544, 35,   3533, 15,   3750,  8},
    { 30,  3277, 3285, 28,   3596, 25,   3566, 13,   3765,  6},
    { 35,  3288, 3291, 25,   3631, 15,   3594, 12,   3780,  6},
    { 40,  3294, 3294, 21,   3661, 12,   3621, 11,   3790,  6},
    { 45,  3297, 3297, 20,   3696, 12,   3650, 12,   3805,  6},
    { 50,  3298, 3300, 20,   3740, 13,   3685, 12,   3820,  6},
    { 55,  3300, 3304, 20,   3788, 15,   3733, 13,   3845,  6},
    { 60,  3302, 3311, 21,   3844, 20,   3788, 11,   3870,  6},
    { 65,  3307, 3325, 22,   3893, 12,   3834,  9,   3910,  6},
    { 70,  3318, 3334, 25,   3933,  9,   3876,  8,   3945,  4},
    { 75,  3333, 3338, 20,   3978,  8,   3916,  8,   3980,  4},
    { 80,  3336, 3340, 18,   4029,  8,   3961,  8,   4020,  4},
    { 85,  3338, 3343, 18,   4072,  7,   4016,  8,   4065,  4},
    { 90,  3340, 3346, 18,   4091,  7,   4069,  8,   4105,  4},
    { 95,  3345, 3352, 20,   4114,  7,   4111,  8,   4150,  4},
    { 97,  3352, 3359, 22,   4133,  7,   4132,  8,   4168,  4},
    { 98,  3363, 3370, 22,   4147,  7,   4146,  8,   4177,  4},
    { 99,  3401, 3408, 22,   4165,  7,   4162,  8,   4186,  4},
    {100,  3570, 3570, 22,   4188,  7,   4185,  8,   4195,  4},
};
/* clang-format on */

_Static_assert(LENGTH_OF(table) <= MAX_CURVE_POINTS, "raise MAX_CURVE_POINTS");

/* The two LFP cells have their upper step 8 points apart, so `lfp` takes the middle. */
#define PRISMATIC_SHARE 0.5

#define LFP_ERROR_V 0.003
#define LFP_CROSSING_SOC 0.035
#define LFP_ENTROPIC_V_PER_C 0.0003 /* from the A123's slow tests at 5 and 25 °C */

#define OXIDE_ERROR_V 0.005
#define OXIDE_CROSSING_SOC 0.05

#define MEASURED_ERROR_SOC 0.03
#define UNMEASURED_ERROR_SOC 0.04

static void fill(struct ocv_curve *curve, enum column voltage, enum column hysteresis)
{
    for (size_t row = 0; row < LENGTH_OF(table); row++)
        curve->points[curve->count++] = (struct curve_point){
            .soc = table[row][PERCENT] / 100.0,
            .cell_v = table[row][voltage] / 1000.0,
            .hysteresis_v = table[row][hysteresis] / 1000.0,
        };
}

static struct ocv_curve iron_phosphate(double prismatic_share)
{
    struct ocv_curve curve = {
        .error_v = LFP_ERROR_V,
        .error_soc = MEASURED_ERROR_SOC,
        .crossing_soc = LFP_CROSSING_SOC,
        .entropic_v_per_c = LFP_ENTROPIC_V_PER_C,
    };

    fill(&curve, A123_MV, LFP_HYSTERESIS_MV);
    for (int row = 0; row < curve.count; row++)
        curve.points[row].cell_v +=
            prismatic_share * (table[row][PRISMATIC_MV] - table[row][A123_MV]) / 1000;
    return curve;
}

struct ocv_curve ocv_curve_of(int chemistry)
{
    struct ocv_curve curve = {.error_v = OXIDE_ERROR_V,
                              .error_soc = MEASURED_ERROR_SOC,
                              .crossing_soc = OXIDE_CROSSING_SOC};

    switch (chemistry) {
    case CHEMISTRY_LFP:
        return iron_phosphate(PRISMATIC_SHARE);
    case CHEMISTRY_A123:
        return iron_phosphate(0);
    case CHEMISTRY_NMC:
        fill(&curve, NMC_MV, NMC_HYSTERESIS_MV);
        break;
    case CHEMISTRY_NCA:
        fill(&curve, NCA_MV, NCA_HYSTERESIS_MV);
        break;
    case CHEMISTRY_LIPO:
    case CHEMISTRY_LIPO_CAPACITY:
        fill(&curve, COBALT_MV, COBALT_HYSTERESIS_MV);
        curve.error_soc = UNMEASURED_ERROR_SOC;
        break;
    default:
        break;
    }
    return curve;
}
