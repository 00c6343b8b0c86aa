/* One protection step, and what follows from it. */
#include "bmsd/controller/controller.h"

enum {
    /* A lost "off" to the relay module is repeated within this time. */
    SHORTEST_FINISH_MS = 2 * RELAY_PERIOD_MS,
    /* A stalled card must not keep bmsd from stopping. */
    LONGEST_FINISH_MS = 3000,
    /* A stop and a reload each wait for several things at once, and look at them this often. */
    WAITING_PERIOD_MS = 20,
};

bool controller_hurry_saves(struct controller *controller)
{
    event_saver_hurry(&controller->event_saver, true);
    return saver_is_settled(&controller->saver) && boot_saver_is_settled(&controller->boot_saver) &&
           event_saver_is_settled(&controller->event_saver, &controller->events);
}

static void finish(struct controller *controller)
{
    controller->stop.is_finished = true;
    controller->stop.is_exit_due = true;
    output_link_drive(controller, 0);
    if (controller->saver.has_failed || controller->saver.is_saving)
        event_log_tell(&controller->events, LOG_WARNING, "storage", "state",
                       "the card has not taken the state; a loss of power would lose what is new");
    event_log_tell(&controller->events, LOG_NOTICE, "daemon", "stop",
                   settings_can_disconnect(&controller->at_start)
                       ? "bmsd has stopped with the contactors open"
                       : "bmsd has stopped; the battery is still connected");
}

static void finish_if_asked(struct controller *controller)
{
    struct stopwatch *finishing = &controller->stop.finishing;
    bool was_finishing = finishing->running;

    stopwatch_follow(finishing,
                     controller->stop.is_requested && controller->core.interlock.commanded == 0,
                     controller->now_ms);
    if (!finishing->running)
        return;

    if (!was_finishing) {
        saver_hurry(&controller->saver);
        boot_saver_hurry(&controller->boot_saver);
    }
    if (stopwatch_reached(
            finishing, controller_hurry_saves(controller) ? SHORTEST_FINISH_MS : LONGEST_FINISH_MS,
            controller->now_ms))
        finish(controller);
}

static struct core_inputs gather_inputs(struct controller *controller)
{
    struct poller_status units = poller_status(&controller->units.poller);
    struct core_inputs inputs = {
        .roll_call = units.roll_call,
        .strings_closed = units.strings_closed,
        .zero_limits_sent = equipment_is_stopped(&controller->equipment.equipment,
                                                 &controller->core.settings, controller->now_ms),
        .is_plugged_in = equipment_link_is_plugged_in(controller),
        .saving_fails = saver_is_failing(&controller->saver, controller->now_ms),
        .stop_requested = controller->stop.is_requested,
    };

    output_link_sense(controller, &inputs);
    return inputs;
}

void controller_step(struct controller *controller)
{
    struct core *core = &controller->core;

    controller->is_step_due = false;
    if (controller->stop.is_finished)
        return;

    struct core_inputs inputs = gather_inputs(controller);

    core_step(core, &inputs, controller->now_ms);
    controller->core_wake_ms = core_wake_ms(core);
    output_link_drive(controller, core->outputs);
    unit_link_follow(controller);

    prohelion_link_follow(controller);
    event_log_take(&controller->events, core);
    saver_consider(&controller->saver, core, prohelion_link_lasting(controller));
    boot_saver_consider(controller);
    reload_consider(controller);
    finish_if_asked(controller);
    controller->is_watchdog_due = true;
}

bool controller_step_is_old(const struct controller *controller)
{
    return controller->now_ms - controller->core.now_ms >= MOTION_STEP_MS;
}

int64_t controller_step_deadline_ms(const struct controller *controller)
{
    if (controller->is_step_due)
        return controller->now_ms;

    bool is_waiting = controller->stop.is_requested || controller->reload.phase == RELOAD_WAITING;
    int64_t period_ms = is_waiting ? WAITING_PERIOD_MS : controller->host.watchdog_period_ms;
    int64_t deadline_ms = earlier(controller->core_wake_ms, controller->core.now_ms + period_ms);

    return earlier(deadline_ms, output_link_deadline_ms(controller));
}
