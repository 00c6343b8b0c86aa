#include "bmsd/controller/controller.h"

#include <string.h>

enum {
    /* With limits this fresh, the exec may take 0.7 s before the inverter has waited a second. */
    FRESH_LIMITS_MS = 250,
    /* A bus that takes no frames has no gap to avoid. */
    LIMITS_AWAITED_MS = 1000,
    GIVE_UP_AFTER_MS = 5000,
};

bool reload_request(struct controller *controller, struct problem *problem)
{
    struct reload *reload = &controller->reload;

    if (controller->stop.is_requested)
        return problem_set(problem, "bmsd is stopping");
    if (reload->phase != RELOAD_IDLE)
        return problem_set(problem, "a reload is already under way");

    reload->phase = RELOAD_CHECKING;
    reload->is_effect_due = true;
    reload->attempts++;
    reload->error[0] = '\0';
    return true;
}

static void fail(struct controller *controller, const char *why)
{
    struct reload *reload = &controller->reload;
    char text[MESSAGE_SIZE];

    text_format(reload->error, sizeof reload->error, "%s", why);
    text_format(text, sizeof text, "the reload has changed nothing: %.*s", (int)strcspn(why, "\n"),
                why);
    event_log_note(&controller->events, LOG_WARNING, "command", "reload", text);

    reload->phase = RELOAD_IDLE;
    unit_link_pause(controller, false);
    event_saver_hurry(&controller->event_saver, false);
}

void reload_take(struct controller *controller, const struct controller_input *input)
{
    if (input->kind == GOT_RELOAD_ACCEPTED) {
        controller->reload.phase = RELOAD_WAITING;
        controller->reload.waiting_since_ms = controller->now_ms;
        controller->is_step_due = true;
    } else if (input->kind == GOT_RELOAD_FAILED) {
        fail(controller, input->text);
    } else {
        unit_link_pause(controller, false);
    }
}

void reload_consider(struct controller *controller)
{
    struct reload *reload = &controller->reload;
    int64_t waited_ms = controller->now_ms - reload->waiting_since_ms;

    if (reload->phase != RELOAD_WAITING)
        return;

    if (controller->stop.is_requested || waited_ms > GIVE_UP_AFTER_MS) {
        fail(controller, controller->stop.is_requested ? "bmsd is stopping"
                                                       : "the disk or a device is stalled");
        return;
    }

    bool are_limits_fresh =
        equipment_link_freshen(controller, FRESH_LIMITS_MS) || waited_ms > LIMITS_AWAITED_MS;
    bool is_ready = are_limits_fresh && controller_hurry_saves(controller);

    unit_link_pause(controller, is_ready);
    reload->is_effect_due = is_ready && !poller_status(&controller->units.poller).is_asking;
}

bool reload_next(struct controller *controller, struct effect *effect)
{
    struct reload *reload = &controller->reload;

    if (!reload->is_effect_due)
        return false;

    reload->is_effect_due = false;
    effect->kind = reload->phase == RELOAD_CHECKING ? EFFECT_CHECK_RELOAD : EFFECT_HAND_OVER;
    return reload->phase != RELOAD_IDLE;
}

void reload_keep(const struct archive *archive, struct reload *reload)
{
    KEEP_AS(archive, FOR_RUN, "reloads", reload->attempts);
    DERIVE(archive, reload->phase);
    DERIVE(archive, reload->is_effect_due);
    DERIVE(archive, reload->waiting_since_ms);
    DERIVE(archive, reload->error);
}
