/* The makes of unit. The core asks what a unit can do, and never which protocol it speaks. */
#pragma once

#include "bmsd/core/settings/settings.h"

enum unit_trait {
    TRAIT_OWN_SWITCHES = BIT(0),    /* it can cut its own cells off, and does so to guard them */
    TRAIT_OWN_ALARMS = BIT(1),      /* it reports warnings, protections and limits of its own */
    TRAIT_COARSE_READINGS = BIT(2), /* whole millivolts, no small currents, and read seldom */
    TRAIT_TAKES_ORDERS = BIT(3),    /* to balance, and to switch a string's contactor */
};

#define MODULE_TRAITS (TRAIT_OWN_SWITCHES | TRAIT_OWN_ALARMS | TRAIT_COARSE_READINGS)

enum {
    /* Every make that is read through libmodbus has this `reply_ms`. */
    MODBUS_REPLY_MS = 400,
    MAX_OTHER_BAUDS = 3,
    LARGE_BOARD_FACTOR = 10,
};

/* The bytes are those of the requests and the replies together. */
struct wire_cost {
    int exchanges;
    int bytes;
};

/* What is known of a make before a byte is read. unit_makes.def has the rows. */
struct unit_make {
    const char *name; /* as in `units.protocol` */
    unsigned traits;
    int most_cells;

    /*
     * Its driver scans the addresses, numbers the units by them, and decides what to ask when. All
     * other makes are modules, which take turns under the common poller.
     */
    bool has_own_schedule;

    /* Where its current stops counting: a register's end, or so many of the shunt's steps. */
    double current_range_a;
    int shunt_steps;

    /* Where these are set, a board from the larger rating on sends its current in tenfold steps. */
    int small_board_a;
    int large_board_a;

    int lowest_address;
    int highest_address;
    int baud;
    int other_bauds[MAX_OTHER_BAUDS]; /* those that the doctor tries; 0 for none */

    int gap_ms;         /* between a reply and the next request */
    int reply_ms;       /* how long a reply may take, beyond its time on the wire */
    int measuring_ms;   /* how often a unit measures its cells */
    int least_round_ms; /* how often a module that answers is read at most */

    struct wire_cost reading;       /* to read one unit once */
    struct wire_cost shunt_reading; /* in addition, where its current takes a query of its own */
};

extern const struct unit_make unit_makes[];
extern const size_t unit_make_count;
extern const struct choice unit_protocol_names[];
extern const struct setting_condition with_large_boards;

/* One serial bus, which carries a run of the battery's units, all of one make. */
struct bus_settings {
    const struct unit_make *make;
    int baud;
    int gap_ms;
    int first_unit; /* as the battery counts them, from 1 */
    int count;
    int addresses[MAX_UNITS]; /* on the wire, from that of the first unit on */
};

/* The bus that the group `units` describes. */
struct bus_settings settings_bus(const struct settings *settings);

/* `unit` counts the battery's units from 1. */
const struct unit_make *unit_make_of(const struct settings *settings, int unit);
int unit_wire_address(const struct settings *settings, int unit);

/* The largest current that the unit can report, on a small board. 0 where it has no such end. */
double unit_current_range_a(const struct settings *settings, int unit);

/* `address` counts the units from 1. */
bool unit_has_trait(const struct settings *settings, int address, enum unit_trait trait);

bool any_unit_has_trait(const struct settings *settings, enum unit_trait trait);
