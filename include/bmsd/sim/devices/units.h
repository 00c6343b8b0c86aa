/* REC units or Modbus modules on an RS-485 line, byte by byte at the speed of the wire. */
#pragma once

#include "bmsd/proto/units/rec/rec_frame.h"
#include "bmsd/sim/devices/modules.h"
#include "bmsd/sim/plant/plant.h"

/* Makes a unit report something other than the truth. All zeros does not. */
struct override {
    bool is_set;
    bool is_once;
    double value;
};

struct sim_unit {
    bool answers;
    bool is_frozen;
    int latency_ms;
    int cell_count;
    int sensor_count;
    int own_error;
    bool is_shunt_reversed;
    double shunt_range_a;    /* the most that it reads, either way */
    int64_t spoiled_replies; /* lost, late or corrupt */

    /* What the master has ordered. Bleeding and the contactor lapse unless it says so again. */
    bool ignores_orders;
    unsigned bleeding;
    int64_t bleeding_until_ms;
    int64_t closed_until_ms;

    int64_t measured_ms;
    int64_t busy_until_us; /* it answers in the order in which it was asked */
    double cells_v[MAX_CELLS_PER_UNIT];

    struct override cells[MAX_CELLS_PER_UNIT];
    struct override sensors[MAX_SENSORS_PER_UNIT];
    struct override board;
    struct override current;
};

struct transmission {
    int64_t start_us;
    size_t length; /* 0 for a free place */
    size_t sent;
    uint8_t bytes[2 * REC_MAX_FRAME];
};

struct sim_units {
    int baud;
    uint32_t random;
    struct sim_unit units[MAX_UNITS]; /* by address - 1 */
    bool have_contactors;
    bool are_unpowered;

    bool echoes;

    /* Of the replies. A late one comes after the master has given it up. */
    double corrupt_share;
    double lost_share;
    double late_share;
    int64_t wasted_ms; /* the most that these, and requests to nobody, have cost a REC master */

    struct sim_rack rack;
    struct rec_receiver receiver;
    struct transmission transmissions[8];
};

void sim_units_init(struct sim_units *line, const struct settings *settings, uint32_t seed);

/*
 * Takes a byte that the master began to send at `now_us`. Returns true if it completes `request`,
 * which for Modbus describes it in words.
 */
bool sim_units_receive(struct sim_units *line, const struct plant *plant, uint8_t byte,
                       int64_t now_us, struct rec_frame *request);

/* The bytes that have crossed the wire by now. Units that talk at once garble each other. */
size_t sim_units_transmit(struct sim_units *line, int64_t now_us, uint8_t *bytes, size_t size);

/* When the next byte will have crossed, and the next whole transmission. INT64_MAX for none. */
int64_t sim_units_next_byte_us(const struct sim_units *line);
int64_t sim_units_next_end_us(const struct sim_units *line);

/* unit_orders.c: the orders of docs/units.md. */

/* Returns the reply, or NULL for a request that is no order. */
const char *sim_unit_obey(struct sim_unit *unit, const struct rec_frame *request, int64_t now_ms);

/* Works the balancing resistors and the strings' contactors. */
void sim_units_act(const struct sim_units *line, struct plant *plant);
