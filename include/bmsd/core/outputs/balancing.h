/* Which cells the units are told to bleed. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/faults/faults.h"

/* All zeros is none. */
struct balancing {
    unsigned cells[MAX_UNITS]; /* by address - 1; bit 0 is cell 1 */
    int64_t due_ms;
};

/* Chooses once a second, as often as the cells are measured, but stops at once. */
void balancing_step(struct balancing *balancing, const struct settings *settings,
                    const struct pack *pack, const struct faults *faults, int64_t now_ms);

/* Not on stale readings, nor during the errors that REC's manual lists. */
bool balancing_is_allowed(const struct settings *settings, const struct pack *pack,
                          const struct faults *faults);

/* The cells of that unit that are full enough to be bled, whatever the settings ask for. */
unsigned balancing_cells_on_plateau(const struct pack *pack, const struct settings *settings,
                                    int address);

bool balancing_is_active(const struct balancing *balancing);

/* prohelion_balancing.c: in place of balancing_step(), for Gen1 and the 48V. */
void prohelion_balancing_step(struct balancing *balancing, const struct settings *settings,
                              const struct pack *pack, const struct faults *faults);

void balancing_stop(struct balancing *balancing);

void balancing_keep(const struct archive *archive, struct balancing *balancing);
