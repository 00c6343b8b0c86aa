#include "bmsd/core/waits.h"

#include <math.h>

const struct wait_words wait_words[WAIT_REASON_COUNT] = {
    [WAIT_PLUGGED_IN] = {"plugged_in", "the vehicle is plugged in; unplug it to drive"},
    [WAIT_RETRY] = {"retry", "bmsd will connect briefly, to see whether a charger or a load "
                             "brings the cell back"},
    [WAIT_BACK_OFF] = {"back_off",
                       "the battery has tripped several times; `bmsctl ack` ends this wait"},
    [WAIT_CHARGE_BACK_OFF] = {"charge_back_off", "the charge switch has tripped several times; "
                                                 "`bmsctl ack` ends this wait"},
    [WAIT_COOLING] = {"cooling", "the precharge resistor is cooling"},
    [WAIT_RECONNECT] = {"reconnect", "the contactors stay open for opening.reconnect_s"},
};

static int64_t end_if(bool applies, int64_t end_ms)
{
    return applies ? end_ms : LONG_AGO_MS;
}

static int64_t retry_end_ms(const struct core *core)
{
    struct situation situation = core_situation(core);
    int64_t due_ms =
        forcing_retry_ms(&core->forcing, &core->faults, &situation, core_retries_from_ms(core));

    return end_if(due_ms < FAR_AHEAD_MS, due_ms);
}

static int64_t end_ms(const struct core *core, enum wait_reason reason)
{
    const struct settings *settings = &core->settings;
    const struct interlock *interlock = &core->interlock;
    bool needs_precharge = !(interlock->commanded & (FEEDING_POLES | BIT(CONTACTOR_PRECHARGE)));

    switch (reason) {
    case WAIT_PLUGGED_IN:
        return end_if(controls_hold_vehicle(&core->controls, settings, core->now_ms), FAR_AHEAD_MS);
    case WAIT_RETRY:
        return retry_end_ms(core);
    case WAIT_BACK_OFF:
        return end_if(needs_precharge, core->reclosing.battery.ends_ms);
    case WAIT_CHARGE_BACK_OFF:
        return core->reclosing.charge_switch.ends_ms;
    case WAIT_COOLING:
        return end_if(needs_precharge, interlock_cooled_ms(interlock, settings));
    case WAIT_RECONNECT:
    case WAIT_REASON_COUNT:
        break;
    }
    return end_if(interlock->commanded == 0, interlock_rested_ms(interlock, settings));
}

double core_wait_s(const struct core *core, enum wait_reason reason)
{
    int64_t ends_ms = end_ms(core, reason);

    if (!settings_can_disconnect(&core->settings) || ends_ms <= core->now_ms)
        return 0;
    return ends_ms == FAR_AHEAD_MS ? INFINITY : (double)(ends_ms - core->now_ms) / 1000;
}
