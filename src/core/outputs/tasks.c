#include "bmsd/core/outputs/tasks.h"

#include <math.h>

static double value_of(enum task_quantity quantity, const struct task_inputs *inputs)
{
    const struct pack_summary *pack = inputs->pack;
    const double values[] = {
        [TASK_NOTHING] = 0,
        [TASK_VOLTAGE] = pack->voltage_v,
        [TASK_TEMPERATURE] = pack->spans[QUANTITY_TEMPERATURES].highest.value,
        [TASK_CURRENT] = pack->current_a,
        [TASK_SOC] = inputs->soc_percent,
        [TASK_LOWEST_CELL] = pack->spans[QUANTITY_CELLS].lowest.value,
        [TASK_HIGHEST_CELL] = pack->spans[QUANTITY_CELLS].highest.value,
        [TASK_CHARGE_ENABLE] = inputs->may_flow[DIRECTION_CHARGE] ? 1 : 0,
        [TASK_DISCHARGE_ENABLE] = inputs->may_flow[DIRECTION_DISCHARGE] ? 1 : 0,
    };

    return pack->live || quantity == TASK_NOTHING ? values[quantity] : NAN;
}

/* On beyond the threshold, and off again once back by the hysteresis. */
static bool compare(const struct task *task, const struct task_settings *settings)
{
    double slack = task->is_triggered ? settings->hysteresis : 0;

    if (settings->on_when == TASK_ABOVE)
        return is_above(task->value, settings->threshold - slack);
    return is_below(task->value, settings->threshold + slack);
}

void task_step(struct task *task, const struct task_settings *settings,
               const struct task_inputs *inputs)
{
    enum task_quantity quantity = (enum task_quantity)settings->follows;
    bool has_threshold = quantity != TASK_NOTHING && quantity < TASK_CHARGE_ENABLE;

    task->value = value_of(quantity, inputs);
    if (!isnan(task->value))
        task->is_triggered = has_threshold ? compare(task, settings) : task->value != 0;

    task->is_on = task->is_triggered && !isnan(task->value) &&
                  (inputs->rec_errors & (unsigned)settings->off_on_errors) == 0;
}

void task_keep(const struct archive *path, struct task *task)
{
    keep_flag(path, FOR_BOOT, &task->is_triggered);
    DERIVE(path, task->value);
    DERIVE(path, task->is_on);
}
