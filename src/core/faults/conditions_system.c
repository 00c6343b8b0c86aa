/* Do the contactors and the storage work? */
#include "bmsd/core/faults/conditions.h"

static enum verdict present_if(bool condition)
{
    return condition ? VERDICT_PRESENT : VERDICT_CLEAR;
}

static enum verdict judge_contactors(unsigned wrong, struct evidence *evidence)
{
    if (wrong != 0)
        evidence->position = __builtin_ctz(wrong) + 1;
    return present_if(wrong != 0);
}

enum verdict judge_contactor_welded(const struct situation *situation, struct evidence *evidence)
{
    /* While the contacts cannot be read, nothing shows that a weld has gone. */
    if (situation->feedback.known != settings_feedback_wired(situation->settings))
        return VERDICT_BETWEEN;
    return judge_contactors(feedback_wrongly_closed(situation->feedback, situation->commanded),
                            evidence);
}

enum verdict judge_contactor_not_closed(const struct situation *situation,
                                        struct evidence *evidence)
{
    return judge_contactors(feedback_wrongly_open(situation->feedback, situation->commanded),
                            evidence);
}

enum verdict judge_outputs_unavailable(const struct situation *situation, struct evidence *evidence)
{
    if (!situation->outputs_ready && situation->commanded != 0)
        return VERDICT_CRITICAL;
    return present_if(!situation->outputs_ready);
}

enum verdict judge_precharge_failed(const struct situation *situation, struct evidence *evidence)
{
    evidence->value = situation->failed_precharges;
    evidence->threshold = MAX_FAILED_PRECHARGES;
    return present_if(situation->failed_precharges >= MAX_FAILED_PRECHARGES);
}

enum verdict judge_wrong_chemistry(const struct situation *situation, struct evidence *evidence)
{
    const struct settings *settings = situation->settings;

    return present_if(settings->battery.chemistry_locked &&
                      settings->battery.chemistry != settings->battery.file_chemistry);
}

enum verdict judge_state_damaged(const struct situation *situation, struct evidence *evidence)
{
    return present_if(situation->state_damaged);
}

enum verdict judge_latches_lost(const struct situation *situation, struct evidence *evidence)
{
    return present_if(situation->latches_lost);
}

enum verdict judge_state_not_saved(const struct situation *situation, struct evidence *evidence)
{
    return present_if(situation->saving_fails);
}

enum verdict judge_controls_silent(const struct situation *situation, struct evidence *evidence)
{
    evidence->threshold = situation->settings->prohelion.timeout_s;
    return present_if(situation->now_ms - situation->commanded_ms >=
                      seconds_to_ms(evidence->threshold));
}

static enum verdict judge_input(const struct situation *situation, enum input input,
                                bool is_bad_while_active)
{
    if (!situation->outputs_ready)
        return VERDICT_BETWEEN;
    return present_if(((situation->active_inputs & BIT(input)) != 0) == is_bad_while_active);
}

enum verdict judge_contactor_supply(const struct situation *situation, struct evidence *evidence)
{
    return judge_input(situation, INPUT_SUPPLY_GOOD, false);
}

enum verdict judge_isolation(const struct situation *situation, struct evidence *evidence)
{
    return judge_input(situation, INPUT_ISOLATION_FAULT, true);
}
