#include "bmsd/controller/controller.h"

#include <syslog.h>

enum {
    /* A restraint that comes with no event, such as a ramp that begins to hold, waits this long. */
    LOOK_PERIOD_MS = 100,

    /* At 1 C a crash then loses less than 0.15 points of the count. */
    SAVE_PERIOD_MS = 5000,
};

/* A current limit that falls smoothly is written each time it has come down to this share. */
#define FALLEN_SHARE 0.9

static struct steered_limits steered_limits(const struct core *core)
{
    return (struct steered_limits){core->limits.charge_v, ramp_limit(&core->charging.loop.current),
                                   ramp_limit(&core->discharging.current)};
}

static bool has_fallen(struct steered_limits saved, struct steered_limits now)
{
    return now.charge_v < saved.charge_v - VOLTAGE_STEP_V / 2 ||
           now.charge_a < FALLEN_SHARE * saved.charge_a ||
           now.discharge_a < FALLEN_SHARE * saved.discharge_a;
}

void boot_saver_consider(struct controller *controller)
{
    struct boot_saver *saver = &controller->boot_saver;
    const struct core *core = &controller->core;

    if (!core->has_changed && controller->now_ms < saver->next_look_ms)
        return;

    uint32_t digest = boot_record_digest(controller);

    if (digest != saver->digest || has_fallen(saver->limits, steered_limits(core)) ||
        controller->now_ms >= saver->next_save_ms ||
        !core_has_latches_of(core, &saver->record.state.memory))
        saver->is_due = true;
    saver->digest = digest;
    saver->next_look_ms = controller->now_ms + LOOK_PERIOD_MS;
}

void boot_saver_hurry(struct boot_saver *saver)
{
    saver->is_due = true;
}

bool boot_saver_next(struct controller *controller, struct effect *effect)
{
    struct boot_saver *saver = &controller->boot_saver;

    if (!saver->is_due || saver->is_saving)
        return false;

    saver->is_due = false;
    saver->is_saving = true;
    saver->next_save_ms = controller->now_ms + SAVE_PERIOD_MS;
    saver->limits = steered_limits(&controller->core);
    boot_record_take(&saver->record, controller);
    *effect = (struct effect){EFFECT_SAVE_BOOT_FILE, .boot = &saver->record};
    return true;
}

void boot_saver_take(struct controller *controller, const struct controller_input *input)
{
    struct boot_saver *saver = &controller->boot_saver;

    if (input->text != NULL && !saver->has_failed)
        event_log_note(&controller->events, LOG_WARNING, "storage", "boot", input->text);
    saver->is_saving = false;
    saver->has_failed = input->text != NULL;
}

bool boot_saver_is_settled(const struct boot_saver *saver)
{
    return !saver->is_due && !saver->is_saving;
}
