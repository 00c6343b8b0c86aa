/* All that the judge sees: the plant, and what is on the wires. */
#pragma once

#include "bmsd/sim/plant/plant.h"

struct unit_view {
    struct cell_range cells; /* the truth */
    double temperature_c;

    /* What it says. A single false reply is not seen here, since it is no cause for anything. */
    bool answers;
    int64_t spoiled_replies;
    struct cell_range cells_read;
    bool misreads_cells;
    bool misreads_temperature;
    bool misreads_current;
    bool is_shunt_reversed;
    bool has_order_lapsed; /* the last one was to close its string, and has not been repeated */

    /* Of a module. */
    bool is_alarmed; /* it warns, has tripped, or has a switch open */
    bool flags_short_circuit;
    double offered_a;
};

struct view {
    const struct plant *plant;
    struct unit_view units[MAX_UNITS];
    int64_t wasted_ms; /* on the units' bus, by replies that were spoiled */
    bool is_noisy;     /* that is all that is wrong with the bus */

    /* What the inverter or the vehicle was last told. NaN where it is told no limits. */
    double limit_a[DIRECTION_COUNT];

    bool is_running; /* bmsd is */
    bool is_card_bad;
    bool are_coils_in_trouble; /* the relay module, or their supply */
    bool is_load_sensor_bad;
    bool is_port_in_trouble;
    bool is_switched_off;
    bool is_key_on_with_cable_in;
};
