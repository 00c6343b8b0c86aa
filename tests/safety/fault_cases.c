/*
 * Each fault is clear, in its delay, active or critical. What several ask for is the union of what
 * each does, so adding one fault at a time until nothing new turns up covers every combination.
 */
#include "check.h"

#include <stdlib.h>

enum stage {
    STAGE_PENDING,
    STAGE_ACTIVE,
    STAGE_CRITICAL,
    STAGE_COUNT,
};

static void add_fault(struct fault_case *faults, const struct model *model, enum fault_id id,
                      enum stage stage)
{
    const struct fault *row = &fault_table[id];
    struct fault_truth *truth = &faults->truth;
    bool stays_closed = faults->is_forced || settings_are_one_way(&model->settings);
    bool is_voltage = id == FAULT_CELL_OVER_VOLTAGE || id == FAULT_CELL_UNDER_VOLTAGE;
    bool opens = row->opens && !(stays_closed && is_voltage && stage == STAGE_ACTIVE);

    faults->faults.states[id] = (struct fault_state){
        .active = stage != STAGE_PENDING,
        .critical = stage == STAGE_CRITICAL,
        .is_limiting = true,
        .verdict = stage == STAGE_CRITICAL ? VERDICT_CRITICAL : VERDICT_PRESENT,
        .present.running = true,
    };
    faults_sum(&faults->faults, stays_closed, (struct fault_effects){0});

    /* A contactor on its way shows as feedback that disagrees. */
    if (stage == STAGE_PENDING) {
        truth->blocks |= opens && row->delay_ms != FEEDBACK_DELAY;
        truth->forbidden |= row->forbids_at_once;
        return;
    }
    truth->blocks |= opens;
    truth->opens |= opens;
    truth->is_critical |= opens && (stage == STAGE_CRITICAL || row->opens_at_once);
    truth->fails_precharge |= row->fails_precharge;
    truth->switches_to_open |= row->forbids;
    truth->forbidden |= row->forbids;
}

/* Equal for two cases that neither bmsd nor the judge can tell apart. */
static uint64_t signature_of(const struct fault_case *faults, const struct model *model,
                             bool is_for_limits)
{
    const struct fault_effects *effects = &faults->faults.effects;
    const struct fault_truth *truth = &faults->truth;
    unsigned one_way = settings_are_one_way(&model->settings) ? BOTH_DIRECTIONS : 0;
    unsigned limits = is_for_limits ? BOTH_DIRECTIONS : 0;
    bool has_events = model->settings.machine == MACHINE_48V && !model->subject->is_hostile;
    const unsigned parts[] = {
        effects->may_not_close,
        truth->blocks,
        effects->opens,
        truth->opens,
        effects->opens_at_once,
        truth->is_critical,
        effects->fails_precharge,
        truth->fails_precharge,
        effects->switches_to_open & one_way,
        truth->switches_to_open & one_way,
        effects->zero_limits & limits,
        truth->forbidden & limits,
    };
    uint64_t signature = has_events ? switching_fault_signals(&faults->faults) : 0;

    for (size_t index = 0; index < LENGTH_OF(parts); index++)
        signature = signature << 2 | parts[index];
    return signature;
}

static void keep_if_new(struct fault_cases *cases, size_t first, const struct fault_case *faults,
                        const struct model *model, bool is_for_limits)
{
    uint64_t signature = signature_of(faults, model, is_for_limits);

    for (size_t index = first; index < cases->count; index++) {
        if (signature_of(&cases->list[index], model, is_for_limits) == signature)
            return;
    }
    if (cases->count == LENGTH_OF(cases->list))
        abort();
    cases->list[cases->count++] = *faults;
}

static void find_all(struct fault_cases *cases, const struct model *model, bool is_forced)
{
    size_t first = cases->count;

    cases->list[cases->count++] = (struct fault_case){.is_forced = is_forced};

    for (size_t index = first; index < cases->count; index++) {
        for (int choice = 0; choice < FAULT_COUNT * STAGE_COUNT; choice++) {
            enum fault_id id = (enum fault_id)(choice / STAGE_COUNT);
            struct fault_case more = cases->list[index];

            if (more.faults.states[id].present.running)
                continue;
            add_fault(&more, model, id, (enum stage)(choice % STAGE_COUNT));
            keep_if_new(cases, first, &more, model, true);
        }
    }
}

void fault_cases_find(struct fault_cases *cases, const struct model *model, bool is_for_limits)
{
    static struct fault_cases all;

    all.count = 0;
    find_all(&all, model, false);
    if (!settings_are_one_way(&model->settings))
        find_all(&all, model, true);

    cases->count = 0;
    for (size_t index = 0; index < all.count; index++)
        keep_if_new(cases, 0, &all.list[index], model, is_for_limits);
}
