/* The parts of the daemon that keep things, joined as in daemon.c and step.c, on the tests' disk.
 */
#pragma once

#include "../virtual/stand_ins.h"
#include "bmsd/controller/saver.h"
#include "bmsd/daemon/store/event_store.h"
#include "disk.h"

struct keeper {
    struct event_log events;
    struct event_store event_store;
    struct saver saver;
    struct overrides overrides;
};

extern struct keeper keeper;

/* Loads all that is stored, the trips too. The state is then in `keeper.saver.saved`. */
enum memory_health keeper_start(void);

/* After a step of the core. Each write that is due is made at once. */
void keeper_follow(struct core *core);

/* Fills the event log, as it is in any bmsd that has run for some weeks. */
void keeper_fill_log(void);
