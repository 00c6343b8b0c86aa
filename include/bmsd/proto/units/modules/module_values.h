/* What a module can say of itself, in the same terms for every make. */
#pragma once

#include "bmsd/core/readings/pack.h"

enum {
    /* A reading can hold fewer, and then only counts the rest. */
    MODULE_CELLS = 32
};

enum module_value {
    VALUE_PACK_V,
    VALUE_CURRENT_A,
    VALUE_SOC_PERCENT,
    VALUE_SOH_PERCENT,
    VALUE_CYCLES,
    VALUE_REMAINING_AH,
    VALUE_CAPACITY_AH,
    VALUE_LIFETIME_AH,
    VALUE_PACKS_LINKED,

    /* The module's own summary. bmsd makes its own from the cells and the sensors. */
    VALUE_MEAN_CELL_V,
    VALUE_HIGHEST_CELL_V,
    VALUE_LOWEST_CELL_V,
    VALUE_MEAN_C,
    VALUE_HIGHEST_C,
    VALUE_LOWEST_C,

    VALUE_SWITCH_C,
    VALUE_AMBIENT_C,
    VALUE_SENSORS_PRESENT, /* BIT(sensor), from 1 */

    /* These are for a make whose replies say how many cells and sensors they hold. */
    VALUE_CELL_COUNT,
    VALUE_SENSOR_COUNT,

    /* Limits of the moment, for which 0 means "stop". */
    VALUE_CHARGE_A,
    VALUE_DISCHARGE_A,

    /* Settings, for which 0 means "not set". A snapshot in format 1 lists them in this order. */
    VALUE_MAX_CHARGE_A,
    VALUE_MAX_DISCHARGE_A,
    VALUE_CHARGE_PACK_V,
    VALUE_CHARGE_CELL_V,
    VALUE_DISCHARGE_PACK_V,
    VALUE_TRIP_CHARGE_A,
    VALUE_TRIP_DISCHARGE_A,
    VALUE_TRIP_PACK_V,
    VALUE_TRIP_CELL_V,

    VALUE_SENSOR_C,
    VALUE_CELL_V = VALUE_SENSOR_C + MAX_SENSORS_PER_UNIT,
    VALUE_COUNT = VALUE_CELL_V + MODULE_CELLS,
};

enum module_flag_kind {
    FLAG_WARNS,    /* of a cause */
    FLAG_TRIPS,    /* likewise */
    FLAG_CONDUCTS, /* in a direction */
    FLAG_KIND_COUNT,
};

/* What one module has said so far. */
struct module_values {
    double numbers[VALUE_COUNT];     /* NaN until a reply has held it */
    unsigned flags[FLAG_KIND_COUNT]; /* sets, from the last reply that held any */
    char model[NAME_SIZE];
};

void module_values_init(struct module_values *values);
