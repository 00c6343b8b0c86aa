/* What people ask of the controller, whichever way it reaches it. */
#include "bmsd/controller/controller.h"

static void note(struct controller *controller, const char *subject, const char *text)
{
    event_log_note(&controller->events, LOG_NOTICE, "command", subject, text);
}

static bool acknowledge(struct controller *controller, bool is_remote)
{
    note(controller, "ack",
         is_remote ? "the faults were acknowledged through the bridge"
                   : "the faults were acknowledged");
    core_acknowledge(&controller->core);
    return true;
}

static bool silence(struct controller *controller)
{
    event_log_note(&controller->events, LOG_NOTICE, "remote", "ack",
                   "the buzzer was silenced through the bridge");
    core_silence(&controller->core);
    return true;
}

static bool force_connect(struct controller *controller, struct problem *problem)
{
    const char *why_not = core_force_connect(&controller->core);

    return why_not == NULL || problem_set(problem, "no forced connection: %s", why_not);
}

static bool set_goal(struct controller *controller, enum goal goal, struct problem *problem)
{
    const char *why_not = core_set_goal(&controller->core, goal);
    char text[MESSAGE_SIZE];

    if (why_not != NULL)
        return problem_set(problem, "cannot %s: %s", goal_name(goal), why_not);

    text_format(text, sizeof text, "bmsd was asked to %s", goal_name(goal));
    note(controller, goal_name(goal), text);
    return true;
}

static bool change_settings(struct controller *controller, const struct controller_command *command,
                            struct problem *problem)
{
    char text[MESSAGE_SIZE];
    struct problem warning;

    if (controller->reload.phase != RELOAD_IDLE)
        return problem_set(problem, "a reload is under way; try again");
    if (!tuning_change(&controller->tuning, &controller->core, command->changes, command->is_forced,
                       &warning, problem))
        return false;

    saver_note_change(&controller->saver);
    for (int index = 0; index < command->changes->count; index++) {
        const struct change *change = &command->changes->list[index];

        text_format(text, sizeof text, "%s was %s%s through %s", change->key,
                    change->value[0] != '\0' ? "set to " : "reset", change->value, command->source);
        event_log_note(&controller->events, LOG_NOTICE, "setting", change->key, text);
        unit_link_note_change(controller, change->key);
        prohelion_link_note_change(controller, change->key);
    }

    if (warning.text[0] != '\0')
        event_log_note(&controller->events, LOG_WARNING, "setting", "warning", warning.text);
    if (command->warning != NULL)
        *command->warning = warning;
    return true;
}

static bool stop(struct controller *controller)
{
    if (!controller->stop.is_requested)
        note(controller, "stop", "bmsd was asked to stop");
    controller->stop.is_requested = true;
    return true;
}

bool controller_command(struct controller *controller, const struct controller_command *command,
                        struct problem *problem)
{
    controller->is_step_due = true;
    boot_saver_hurry(&controller->boot_saver);

    switch (command->kind) {
    case COMMAND_ACKNOWLEDGE:
        return acknowledge(controller, command->is_remote);
    case COMMAND_SILENCE:
        return silence(controller);
    case COMMAND_FORCE_CONNECT:
        return force_connect(controller, problem);
    case COMMAND_SET_GOAL:
        return set_goal(controller, command->goal, problem);
    case COMMAND_CHANGE:
        return change_settings(controller, command, problem);
    case COMMAND_RELOAD:
        return reload_request(controller, problem);
    case COMMAND_STOP:
        break;
    }
    return stop(controller);
}

void controller_signal(struct controller *controller, enum command_kind kind)
{
    struct problem problem;

    controller->is_step_due = true;
    if (kind == COMMAND_STOP)
        stop(controller);
    else if (!reload_request(controller, &problem))
        event_log_note(&controller->events, LOG_WARNING, "command", "reload", problem.text);
}
