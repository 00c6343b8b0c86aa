/* Is one cell going bad? */
#include "bmsd/core/faults/conditions.h"

enum verdict judge_cell_resistance(const struct situation *situation, struct evidence *evidence)
{
    return judge_upper(situation->suspects.resistance, SUSPECT_RESISTANCE_RATIO,
                       SUSPECT_RESISTANCE_RATIO - CLEARED_RESISTANCE_RATIO, evidence);
}

enum verdict judge_cell_falls_behind(const struct situation *situation, struct evidence *evidence)
{
    struct located worst = situation->suspects.behind;

    evidence->unit = worst.unit;
    evidence->position = worst.position;
    evidence->value = worst.value;
    evidence->threshold = SUSPECT_PERIODS_BEHIND;
    return worst.value >= SUSPECT_PERIODS_BEHIND ? VERDICT_PRESENT : VERDICT_CLEAR;
}
