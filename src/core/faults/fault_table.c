/*
 * Every fault, once. Protection, the inverters' alarms, `bmsctl status` and docs/faults.md all
 * come from this table. Where REC has the error, the effects are those of its table 27.
 */
#include "bmsd/core/faults/conditions_rack.h"

#define CHARGE BIT(DIRECTION_CHARGE)
#define DISCHARGE BIT(DIRECTION_DISCHARGE)
#define BOTH BOTH_DIRECTIONS

enum {
    /* From the first to the third of REC's measuring cycles of 1.25 s. */
    USUAL_DELAY_MS = 2500,
};

/* clang-format off */

#define VOLTS .symbol = "V", .decimals = 3
#define AMPERES .symbol = "A", .decimals = 1
#define DEGREES .symbol = "°C", .decimals = 1
#define SECONDS .symbol = "s", .decimals = 0
#define COUNTED(function) .delay_ms = OVERLOAD_MS, .curve = (function)

const struct fault fault_table[FAULT_COUNT] = {
#include "rows/rec.def"
#include "rows/own.def"
#include "rows/prohelion.def"
#include "rows/precharge.def"
#include "rows/rack.def"
#include "rows/units.def"
#include "rows/watch.def"
};

/* clang-format on */
