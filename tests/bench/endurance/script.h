/*
 * Plays a trouble's lines. They are a scenario's actions or those of perform.c, in which
 *
 *   UNIT, CELL, SHUNT and POLE   stand for a place, which is drawn once for the whole trouble;
 *   2..5                         is drawn anew each time, and after `wait` favours short times;
 *   a number with _in or _out    is a multiple of the largest charge or discharge current;
 *   with _over, _under or _hot   is that far beyond the cells' limit;
 *   with _full                   is a multiple of the battery's voltage at the upper cell limit.
 *
 * `until connected N`, `until stopped N` and `until open N` wait for at most N seconds. A discharge
 * limit of zero is a stop, and one string that is out counts as open.
 */
#pragma once

#include "run.h"

struct script {
    const struct trouble *trouble;
    int unit;
    int cell;
    enum contactor pole;

    const char *next; /* NULL once it is over */
    int bouts_left;
    bool has_begun_ending;
    int64_t due_ms;
    enum {
        AWAITS_TIME,
        AWAITS_STOP,
        AWAITS_OPENING,
        AWAITS_CONNECTION,
    } awaits;
};

void script_draw(struct script *script, struct run *run, const struct trouble *trouble);

/* Plays lines that have no waits, or NULL, at once. */
void script_perform(const struct script *script, struct run *run, const char *lines);

/* Plays every line that is due. Returns false once the trouble is over. */
bool script_advance(struct script *script, struct run *run);
