/* Relay 1 and optocoupler 1, which follow a quantity of the owner's choice. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/faults/faults.h"

struct task_inputs {
    const struct pack_summary *pack;
    double soc_percent;
    bool may_flow[DIRECTION_COUNT];
    unsigned rec_errors; /* BIT(number - 1) for each that is active */
};

/* All zeros is off. */
struct task {
    double value;      /* of the quantity that it follows; NaN while that is stale */
    bool is_triggered; /* by that alone */
    bool is_on;
};

void task_step(struct task *task, const struct task_settings *settings,
               const struct task_inputs *inputs);

/* `path` names the one flag that is kept. */
void task_keep(const struct archive *path, struct task *task);
