/* What each kind of cell is run at by default, and the most that it can bear. */
#pragma once

#include "bmsd/core/base/basics.h"

/* The order is that of `chemistries`. */
enum chemistry_id {
    CHEMISTRY_LFP,
    CHEMISTRY_A123,
    CHEMISTRY_NMC,
    CHEMISTRY_NCA,
    CHEMISTRY_LIPO,
    CHEMISTRY_LIPO_CAPACITY,
    CHEMISTRY_LTO,
    CHEMISTRY_IDEAL,
    CHEMISTRY_COUNT,
};

struct chemistry {
    const char *description;
    int rec_number; /* the row of REC's table 24 */

    /* Defaults for the settings of the same names. NaN: the owner must give one. */
    double max_v;
    double max_hysteresis_v;
    double charge_v;
    double charge_hysteresis_v;
    double empty_v;
    double min_v;
    double min_charge_temperature_c;

    int cycle_life;
    double self_discharge_percent; /* of its charge in a month, at 25 °C */

    /* A full cell relaxes to about this by itself, and with open contactors no further. */
    double relaxes_to_v;

    /* A configuration that goes beyond these is refused. */
    struct {
        double critical_max_v;
        double max_v;
        double charge_v;
        double min_v;
        double max_temperature_c;
        double min_charge_temperature_c;
    } bears;
};

extern const struct chemistry chemistries[CHEMISTRY_COUNT];
