/* What does the load side show? precharge.c follows each try; these only pass its finding on. */
#include "bmsd/core/faults/conditions.h"

/* Of the battery's voltage: below any drop across a closed contactor. */
#define LOST_SHARE 0.8

/* With more than this flowing, the contactors are closed whatever the sensor says. */
#define FLOWS_ABOVE_A 2.0

static enum verdict judge_failure(const struct situation *situation, enum precharge_failure failure,
                                  struct evidence *evidence)
{
    if (situation->precharge_failure != failure)
        return VERDICT_CLEAR;

    evidence->value = situation->precharge_value;
    evidence->threshold = situation->precharge_threshold;
    return VERDICT_PRESENT;
}

enum verdict judge_precharge_over_current(const struct situation *situation,
                                          struct evidence *evidence)
{
    return judge_failure(situation, FAILURE_OVER_CURRENT, evidence);
}

enum verdict judge_load_shorted(const struct situation *situation, struct evidence *evidence)
{
    return judge_failure(situation, FAILURE_LOAD_SHORTED, evidence);
}

enum verdict judge_load_open(const struct situation *situation, struct evidence *evidence)
{
    return judge_failure(situation, FAILURE_LOAD_OPEN, evidence);
}

enum verdict judge_precharge_no_current(const struct situation *situation,
                                        struct evidence *evidence)
{
    return judge_failure(situation, FAILURE_NO_CURRENT, evidence);
}

enum verdict judge_load_not_rising(const struct situation *situation, struct evidence *evidence)
{
    return judge_failure(situation, FAILURE_NOT_RISING, evidence);
}

enum verdict judge_current_not_falling(const struct situation *situation, struct evidence *evidence)
{
    return judge_failure(situation, FAILURE_CURRENT_NOT_FALLING, evidence);
}

enum verdict judge_load_too_high(const struct situation *situation, struct evidence *evidence)
{
    return judge_failure(situation, FAILURE_LOAD_TOO_HIGH, evidence);
}

enum verdict judge_precharge_too_slow(const struct situation *situation, struct evidence *evidence)
{
    return judge_failure(situation, FAILURE_TOO_SLOW, evidence);
}

enum verdict judge_load_live(const struct situation *situation, struct evidence *evidence)
{
    return judge_failure(situation, FAILURE_WELDED, evidence);
}

enum verdict judge_load_lost(const struct situation *situation, struct evidence *evidence)
{
    const struct pack_summary *pack = situation->summary;

    if (!(situation->commanded & FEEDING_POLES) || !pack->live ||
        is_above(fabs(pack->current_a), FLOWS_ABOVE_A))
        return VERDICT_CLEAR;

    evidence->value = situation->load_v;
    evidence->threshold = pack->voltage_v;
    return is_below(situation->load_v, LOST_SHARE * pack->voltage_v) ? VERDICT_PRESENT
                                                                     : VERDICT_CLEAR;
}

enum verdict judge_sensor_silent(const struct situation *situation, struct evidence *evidence)
{
    return situation->sensor_is_live ? VERDICT_CLEAR : VERDICT_PRESENT;
}
