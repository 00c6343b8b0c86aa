/* The controller's savers and the daemon's stores, on the tests' disk, for a core moved by hand. */
#pragma once

#include "../virtual/stand_ins.h"
#include "bmsd/daemon/daemon.h"
#include "disk.h"

struct keeper {
    struct daemon daemon;
    struct overrides overrides;
};

extern struct keeper keeper;

/* Of the daemon's controller. Only its events and its two savers are in use. */
extern struct controller *const kept;

/* Loads all that is stored, the trips too. The state is then in `kept->saver.saved`. */
enum memory_health keeper_start(void);

/* Has the daemon carry out a save or write a line, at once. Other effects are passed over. */
void keeper_carry_out(const struct effect *effect, const struct event_log *log);

/* After a step of the core. Each write that is due is made at once. */
void keeper_follow(struct core *core);

/* Fills an event log, as it is in any bmsd that has run for some weeks. */
void keeper_fill_log(struct event_log *log);
