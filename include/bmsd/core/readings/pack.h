/* What the units have reported, how far it can be trusted, and what it says of the whole pack. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/readings/freezing.h"
#include "bmsd/core/readings/polarity.h"
#include "bmsd/core/readings/rack.h"
#include "bmsd/core/readings/resistance.h"
#include "bmsd/core/readings/ride_through.h"
#include "bmsd/core/settings/settings.h"

#include <math.h>

enum quantity {
    QUANTITY_CELLS,            /* V */
    QUANTITY_CURRENT,          /* A; positive charges */
    QUANTITY_TEMPERATURES,     /* °C, at the cells */
    QUANTITY_UNIT_TEMPERATURE, /* °C, on the unit's board */
    QUANTITY_ERROR,            /* the error that the unit reports, or 0, and its position */
    QUANTITY_OWN_ALARMS,       /* these three need TRAIT_OWN_ALARMS; see below */
    QUANTITY_OWN_LIMITS,
    QUANTITY_OWN_COUNTS,
    QUANTITY_COUNT,
};

/* The places in those readings. What a protocol does not have is NaN. */

enum own_alarms {
    OWN_WARNINGS,      /* a set of causes */
    OWN_PROTECTIONS,   /* likewise */
    OWN_OPEN_SWITCHES, /* a set of directions */
    OWN_ALARMS_LENGTH,
};

enum own_limits {
    OWN_CHARGE_A,
    OWN_DISCHARGE_A,
    OWN_CHARGE_CELL_V,
    OWN_LIMITS_LENGTH,
};

enum own_counts {
    OWN_SOC_PERCENT,
    OWN_SOH_PERCENT,
    OWN_CYCLES,
    OWN_CAPACITY_AH,
    OWN_COUNTS_LENGTH,
};

/* One reply from one unit, unchecked. */
struct reading {
    int address;
    enum quantity quantity;
    int count; /* as sent, so it can exceed what `values` holds */
    double values[MAX_CELLS_PER_UNIT];
};

/* Who is on the bus. */
struct roll_call {
    unsigned present; /* BIT(address) for each unit that has answered */
    bool finished;    /* every address has had its chance */
};

/* A value and where it was measured. Both numbers start at 1; unit 0 means there is none. */
struct located {
    double value;
    int unit;
    int position;
};

struct span {
    struct located lowest;
    struct located highest;
};

/* One quantity of one unit. */
struct measurement {
    int64_t read_at_ms;
    int count;
    double read[MAX_CELLS_PER_UNIT]; /* the last reply, as it came */
    struct located implausible;      /* the first value in it that cannot be true */

    /* The last plausible value at each position, so that garbage cannot hide an excursion. */
    double trusted[MAX_CELLS_PER_UNIT];
    double trusted_sum; /* NaN until every position has had one */
    int trusted_count;
    struct span span;
    struct span previous_span; /* one reply earlier */
};

struct unit {
    struct measurement measurements[QUANTITY_COUNT];
    int sensors_seen;              /* the most that two replies in a row have held */
    bool is_sensor_count_restored; /* no reply has held that many since bmsd started */

    struct resistance_meter resistance;
    struct span open_circuit; /* of its cells */
    struct polarity polarity; /* of its shunt */

    int64_t changed_ms; /* a cell voltage, or its own current */
    struct freezing freezing;
};

/* How the modules' own limits add up to the battery's, in one direction. */
struct sharing {
    int modules; /* in parallel, that carry the current */
    double each_a;
    bool is_warned; /* a module's warning has halved `each_a` */
};

/* Some of the units, or all, as of one moment. Values are the last real ones, however old. */
struct pack_summary {
    unsigned units;  /* BIT(address) for those that it covers */
    unsigned shunts; /* those of them that measure a current: one for each string */
    int strings;

    bool complete; /* every unit has given every value that protection needs, at some time */
    bool live;     /* and none of them is stale */
    int units_live;
    bool has_reports; /* some unit reports an error of its own */

    double voltage_v;
    double current_a;
    bool current_live;
    double mean_temperature_c;

    struct span spans[QUANTITY_COUNT];
    struct span open_circuit;
    struct located coldest[DIRECTION_COUNT]; /* of the sensors that a current that way can reach */

    /* The extremes that a second reply has confirmed, or whose second reply is overdue. */
    struct span confirmed[QUANTITY_COUNT];

    /* The extreme cells that two replies in a row have shown, however long those took. */
    struct span repeated_cells;

    /* The limits that the units themselves report. They are infinite where no unit has any. */
    double own_limit_a[DIRECTION_COUNT];
    struct sharing own_sharing[DIRECTION_COUNT];
    double own_charge_v;
};

struct pack {
    struct roll_call roll_call;
    int64_t present_since_ms;     /* when `roll_call.present` last changed */
    int64_t powered_ms;           /* when the units were last without power, or starting */
    bool has_first_reading;       /* of some unit's cells, which the faults have not seen yet */
    struct unit units[MAX_UNITS]; /* by address - 1 */
    int64_t anything_changed_ms;  /* a cell voltage or the current */
    struct rack rack;
    struct ride_through ride_through;

    /* Strings that have rejoined with a cell beyond its limit, by the current that cures it. */
    unsigned recovering[DIRECTION_COUNT];
    struct pack_summary summary; /* of the strings that make up the battery now */
};

void pack_init(struct pack *pack, int64_t now_ms);

/* Takes in a reply. Returns false if it is not wanted, or holds the wrong number of values. */
bool pack_record(struct pack *pack, const struct settings *settings, const struct reading *reading,
                 int64_t now_ms);

/*
 * Whether the unit's last reply held these very values, and the one before had the same extremes.
 * Such a reading can neither show an excursion nor confirm one.
 */
bool pack_has_heard_twice(const struct pack *pack, const struct reading *reading);

/* Takes in who is on the bus, and what the passing of time shows. */
void pack_step(struct pack *pack, struct roll_call roll_call, bool units_are_up, int64_t now_ms);

/* Brings a summary up to date. The cost grows with the units, not with the cells. */
void pack_summarise(const struct pack *pack, const struct settings *settings, unsigned units,
                    int64_t now_ms, struct pack_summary *summary);

/* What that unit's shunt reads, or NaN unless it is fresh and plausible. */
double pack_live_current_a(const struct pack *pack, const struct settings *settings, int address,
                           int64_t now_ms);

/* Whether that current is at an end of the unit's range, so that the true one may be any larger. */
bool pack_current_is_saturated(const struct settings *settings, int address, double current_a);

/* The first sensor that the unit's last reply lacks or misreads; unit 0 for none. */
struct located pack_failed_sensor(const struct pack *pack, const struct settings *settings,
                                  int address);

/* spare_sensors.c: the same, but none while `units.spare_sensors` covers all that have failed. */
struct located pack_broken_sensor(const struct pack *pack, const struct settings *settings,
                                  int address);

/* Whether a sensor of that unit has failed, and `units.spare_sensors` covers it. */
bool pack_uses_spare_sensor(const struct pack *pack, const struct settings *settings, int address);

/* After a reply with temperatures: where spares are in use, only the working sensors count. */
void pack_forget_spared_sensors(struct pack *pack, const struct settings *settings, int address);

/* Whether a span of cell voltages or of currents reaches into the critical tier. */
bool span_is_critical(const struct settings *settings, enum quantity quantity,
                      const struct span *span);

/* Widens a span. A place with unit 0 is none. */
void span_include(struct span *span, struct span other);

#define NO_SPAN ((struct span){{.value = NAN}, {.value = NAN}})

const struct measurement *pack_measurement(const struct pack *pack, int address,
                                           enum quantity quantity);

/* Whether the unit has reported this quantity recently enough. A frozen unit has not. */
bool pack_is_fresh(const struct pack *pack, const struct settings *settings, int address,
                   enum quantity quantity, int64_t now_ms);

/* When its cells were last read. A unit with alarms of its own must have given those too. */
int64_t pack_heard_ms(const struct pack *pack, const struct settings *settings, int address);

/* BIT(address) for each configured unit. */
unsigned pack_expected_units(const struct settings *settings);

/* Those of them that have a shunt: all in parallel, and the first in series. */
unsigned pack_shunt_units(const struct settings *settings);

/* Whether every unit has TRAIT_COARSE_READINGS. */
bool pack_reads_coarsely(const struct settings *settings);

/*
 * A person has seen the faults. This also forgets what only an earlier bmsd has read, so that a
 * sensor or a module can be removed on purpose.
 */
void pack_acknowledge(struct pack *pack);

/* The faults have been judged on every reading so far. */
void pack_note_judged(struct pack *pack);

void pack_deadlines(const struct pack *pack, const struct settings *settings, struct wake *wake);

/* The rack is not part of the pack here: it has rack_keep(). */
void pack_keep(const struct archive *archive, struct pack *pack, int unit_count);
