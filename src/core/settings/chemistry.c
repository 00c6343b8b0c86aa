/*
 * The LFP thresholds are REC's (table 3 of its manual). REC publishes none for the other rows, so
 * those, and all the bounds, are bmsd's own: cautious figures for the family. They catch a
 * threshold meant for another chemistry; they do not replace the cell's data sheet.
 */
#include "bmsd/core/settings/chemistry.h"

#include <math.h>

/* clang-format off */

#define IRON_PHOSPHATE                      \
    .max_v = 3.75,                          \
    .max_hysteresis_v = 0.20,               \
    .charge_v = 3.55,                       \
    .charge_hysteresis_v = 0.25,            \
    .empty_v = 2.95,                        \
    .min_v = 2.80,                          \
    .min_charge_temperature_c = 0,          \
    .relaxes_to_v = 3.40,                   \
    .bears.critical_max_v = 4.05,           \
    .bears.max_v = 3.90,                    \
    .bears.charge_v = 3.70,                 \
    .bears.min_v = 2.00,                    \
    .bears.max_temperature_c = 65,          \
    .bears.min_charge_temperature_c = -10

/* The 4.2 V cells differ at the bottom, not at the top. */
#define FOUR_VOLT_TOP                       \
    .max_v = 4.20,                          \
    .max_hysteresis_v = 0.05,               \
    .charge_v = 4.10,                       \
    .charge_hysteresis_v = 0.10,            \
    .min_charge_temperature_c = 0,          \
    .bears.critical_max_v = 4.40,           \
    .bears.max_v = 4.25,                    \
    .bears.charge_v = 4.20,                 \
    .bears.max_temperature_c = 60,          \
    .bears.min_charge_temperature_c = 0

const struct chemistry chemistries[CHEMISTRY_COUNT] = {
    [CHEMISTRY_LFP] = {
        .description = "LiFePO4",
        .rec_number = 3,
        .cycle_life = 4000,
        .self_discharge_percent = 2,
        IRON_PHOSPHATE,
    },
    [CHEMISTRY_A123] = {
        .description = "A123 LiFePO4",
        .rec_number = 4,
        .cycle_life = 3000,
        .self_discharge_percent = 2,
        IRON_PHOSPHATE,
    },
    [CHEMISTRY_NMC] = {
        .description = "NMC or LiMn2O4",
        .rec_number = 5,
        .cycle_life = 1500,
        .self_discharge_percent = 2,
        FOUR_VOLT_TOP,
        .empty_v = 3.20,
        .min_v = 3.00,
        .bears.min_v = 2.50,
    },
    [CHEMISTRY_NCA] = {
        .description = "NCA",
        .rec_number = 5,
        .cycle_life = 1000,
        .self_discharge_percent = 2,
        FOUR_VOLT_TOP,
        .empty_v = 3.15,
        .min_v = 3.00,
        .bears.min_v = 2.50,
    },
    [CHEMISTRY_LIPO] = {
        .description = "high-power Li-Po",
        .rec_number = 1,
        .cycle_life = 800,
        .self_discharge_percent = 3,
        FOUR_VOLT_TOP,
        .empty_v = 3.45,
        .min_v = 3.20,
        .bears.min_v = 2.70,
    },
    [CHEMISTRY_LIPO_CAPACITY] = {
        .description = "high-capacity Li-Po",
        .rec_number = 2,
        .cycle_life = 1000,
        .self_discharge_percent = 3,
        FOUR_VOLT_TOP,
        .empty_v = 3.40,
        .min_v = 3.20,
        .bears.min_v = 2.70,
    },
    [CHEMISTRY_LTO] = {
        .description = "LTO",
        .rec_number = 6,
        .cycle_life = 15000,
        .self_discharge_percent = 2,
        .max_v = 2.75,
        .max_hysteresis_v = 0.15,
        .charge_v = 2.60,
        .charge_hysteresis_v = 0.15,
        .empty_v = 2.00,
        .min_v = 1.80,
        .min_charge_temperature_c = -20,
        .bears.critical_max_v = 3.05,
        .bears.max_v = 2.90,
        .bears.charge_v = 2.80,
        .bears.min_v = 1.50,
        .bears.max_temperature_c = 65,
        .bears.min_charge_temperature_c = -30,
    },
    /* REC does not say what cell this is, so its voltages have no defaults. It does not age. */
    [CHEMISTRY_IDEAL] = {
        .description = "Li-ideal",
        .rec_number = 7,
        .cycle_life = 100000,
        .self_discharge_percent = 0,
        .max_v = NAN,
        .max_hysteresis_v = 0.10,
        .charge_v = NAN,
        .charge_hysteresis_v = 0.10,
        .empty_v = NAN,
        .min_v = NAN,
        .min_charge_temperature_c = 0,
        .bears.critical_max_v = 4.45,
        .bears.max_v = 4.30,
        .bears.charge_v = 4.25,
        .bears.min_v = 1.80,
        .bears.max_temperature_c = 65,
        .bears.min_charge_temperature_c = -30,
    },
};

/* clang-format on */
