/*
 * The controller's decisions: readings and time in, contactors, limits and events out.
 *
 * Call core_record() for each reply and core_step() after it, and core_step() at least every
 * CORE_TICK_MS besides. After a step, apply `interlock.commanded`, publish `limits`, and take the
 * events out of `events`.
 */
#pragma once

#include "bmsd/core/charge_brake.h"
#include "bmsd/core/events.h"
#include "bmsd/core/limits.h"
#include "bmsd/core/machine.h"
#include "bmsd/core/soc.h"

enum {
    CORE_TICK_MS = 50
};

/* The world outside the pack, as of this step. */
struct core_inputs {
    struct roll_call roll_call;
    bool outputs_ready; /* the contactors can be driven, and will drop if bmsd dies */
    struct feedback feedback;
    bool zero_limits_sent; /* the inverter was last told 0 A both ways, or there is none */
    bool saving_fails;
    bool stop_requested;
};

/* What outlives a restart. */
struct core_memory {
    struct charge_count count;
    int failed_precharges;
    bool latched[FAULT_COUNT];
    struct evidence evidence[FAULT_COUNT];
};

/* How much of the stored state could be read. */
enum memory_health {
    MEMORY_NONE,    /* a first start */
    MEMORY_WHOLE,   /* every copy is good */
    MEMORY_DAMAGED, /* one is */
    MEMORY_LOST,    /* there is stored state, but no copy can be read */
};

struct core {
    struct settings settings;
    struct core_inputs inputs;
    int64_t now_ms;

    struct pack pack;
    struct soc_counter soc;
    struct faults faults;
    struct machine machine;
    struct interlock interlock;
    struct charge_brake brake;
    struct limits limits;
    int64_t offered_ms; /* when a current limit was last above zero */
    struct event_list events;

    bool state_damaged;
    bool latches_lost;
};

void core_init(struct core *core, const struct settings *settings, int64_t now_ms);

/* Before the first step. `memory` is read only for MEMORY_WHOLE and MEMORY_DAMAGED. */
void core_restore(struct core *core, const struct core_memory *memory, enum memory_health health);

struct core_memory core_remember(const struct core *core);

/* Takes in a reply. Returns true if it is newly critical: ask the same question again at once. */
bool core_record(struct core *core, const struct reading *reading, int64_t now_ms) MUST_CHECK;

void core_step(struct core *core, const struct core_inputs *inputs, int64_t now_ms);

/* A person has seen the faults: releases each latch whose cause is gone. Step afterwards. */
void core_acknowledge(struct core *core);
