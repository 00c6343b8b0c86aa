/*
 * Merges modules, which are units with TRAIT_OWN_ALARMS, into one battery. Any other unit always
 * counts as part of the battery. docs/modbus.md has the rules.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/base/timing.h"
#include "bmsd/core/readings/causes.h"
#include "bmsd/core/settings/settings.h"

struct pack;
struct pack_summary;

/* One module, as of the last step. */
struct rack_unit {
    /* Sets of causes. */
    unsigned warnings;
    unsigned protections;
    unsigned invalid_readings;             /* why its readings cannot be used */
    unsigned stop_causes[DIRECTION_COUNT]; /* why the whole rack must not flow that way */
    unsigned dangers[DIRECTION_COUNT]; /* in its last readings; they count once those are invalid */

    /* Sets of directions. */
    unsigned open;           /* as the module reports them */
    unsigned confirmed_open; /* of those, the ones through which no current has leaked */

    struct stopwatch leaking[DIRECTION_COUNT];
    struct stopwatch stopping_discharge; /* to discharging */
    struct stopwatch idling;
    bool is_acknowledged; /* it is silent, and its last alarms have been acknowledged */
    bool is_idle;         /* it carried nothing while the others did: its breaker may be off */

    double charge_cell_v; /* the most that it last asked for each cell */

    /* How far above an even share its current has been measured to be; 0.5 is half as much again.
     */
    double excess_share[DIRECTION_COUNT];
    double steady_a; /* its current when the rack's last began to be steady */

    /* The other modules' mean current when this one's readings last changed. */
    double others_a;
    int64_t others_noted_ms;
    struct stopwatch others_stepped;
};

/* All zeros has every module in. */
struct rack {
    struct rack_unit units[MAX_UNITS]; /* by address - 1 */
    unsigned left_out;                 /* BIT(address); only where bmsd cannot disconnect */
    bool is_held; /* the whole bus has fallen silent, so a ride through it leaves no module out */
    unsigned ignored_cells[DIRECTION_COUNT];  /* members that no current reaches that way */
    int64_t steady_since_ms;                  /* no module's current has moved much since then */
    unsigned has_new_soc;                     /* those whose own SOC follows a gap */
    struct stopwatch warned[DIRECTION_COUNT]; /* since the last warning against it, for a while */
};

/* Before the pack is summed up. */
void rack_step(struct pack *pack, const struct settings *settings, int64_t now_ms);

/* BIT(address) for each module whose switch for that direction is open, and has not leaked. */
unsigned rack_units_open(const struct pack *pack, enum direction direction);

/* Stops the last readings of the silent modules from holding a limit at zero. */
void rack_acknowledge(struct pack *pack);

/* That module has sent its own SOC, for the first time or after a gap. */
void rack_note_own_soc(struct rack *rack, int address);

/*
 * A module goes on counting charge while bmsd cannot hear it, so after a gap its own SOC is the
 * better one. Returns that SOC once after each gap, and otherwise NaN.
 */
double rack_take_own_soc_percent(struct pack *pack, int address);

void rack_deadlines(const struct pack *pack, const struct settings *settings, struct wake *wake);

/* rack_shares.c: measures how unevenly the modules share the current. Part of rack_step(). */
void rack_measure_shares(struct pack *pack, const struct settings *settings, int64_t now_ms);

/* rack_limits.c */

/* Fills in the members of the summary that begin with `own_`, and `coldest`, for the units that it
 * covers. */
void rack_summarise(const struct pack *pack, const struct settings *settings,
                    struct pack_summary *summary);

/* The most that a module asks for each of its cells, or NaN where it asks for nothing credible. */
double rack_charge_cell_v(const struct pack *pack, const struct settings *settings, int address);

/* A module's own limit, or NaN where it has none. */
double rack_unit_limit_a(const struct pack *pack, int address, enum direction direction);

/* The lower of that and the battery's rate. */
double rack_unit_most_a(const struct pack *pack, const struct settings *settings, int address,
                        enum direction direction);

/* After pack_keep(). */
void rack_keep(const struct archive *archive, struct pack *pack, const struct settings *settings);
