#include "bmsd/controller/controller.h"
#include "bmsd/proto/prohelion/bus.h"
#include "bmsd/proto/prohelion/parameters.h"

#include <string.h>

enum {
    ECHO_MS = 20
};

void prohelion_link_start(struct controller *controller)
{
    controller->prohelion.sent_ms = LONG_AGO_MS;
    controller->prohelion.replied_ms = LONG_AGO_MS;
}

/* Sending */

int64_t prohelion_link_wake_ms(const struct controller *controller)
{
    const struct prohelion_link *link = &controller->prohelion;

    if (can_link_of(controller, CAN_USER_PROHELION) == NULL)
        return FAR_AHEAD_MS;

    int64_t due_ms = telemetry_due_ms(&link->telemetry, &controller->core);
    int64_t free_ms = link->sent_ms + TELEMETRY_GAP_MS;

    return due_ms > free_ms ? due_ms : free_ms;
}

bool prohelion_link_next(struct controller *controller, struct effect *effect)
{
    struct prohelion_link *link = &controller->prohelion;

    if (link->is_reply_due) {
        link->is_reply_due = false;
        effect->frame = link->reply;
        if (can_link_send(controller, CAN_USER_PROHELION, effect))
            return true;
    }

    if (controller->now_ms < prohelion_link_wake_ms(controller))
        return false;
    link->sent_ms = controller->now_ms;
    return telemetry_next(&link->telemetry, &controller->core, controller->now_ms,
                          &effect->frame) &&
           can_link_send_perishable(controller, CAN_USER_PROHELION, effect);
}

/* Parameters */

const struct overrides *prohelion_link_lasting(const struct controller *controller)
{
    const struct prohelion_link *link = &controller->prohelion;

    return link->has_unsaved ? &link->saved : &controller->tuning.overrides;
}

void prohelion_link_note_change(struct controller *controller, const char *key)
{
    struct prohelion_link *link = &controller->prohelion;

    if (link->has_unsaved && !link->is_writing)
        overrides_copy(&link->saved, &controller->tuning.overrides, key);
}

static bool write_parameter(struct controller *controller, struct parameter_result *result)
{
    const struct controller_command change = {COMMAND_CHANGE, .changes = &result->changes,
                                              .source = "CAN"};
    struct prohelion_link *link = &controller->prohelion;

    if (!link->has_unsaved)
        link->saved = controller->tuning.overrides;
    link->has_unsaved = true;
    link->is_writing = true;

    bool is_done = controller_command(controller, &change, &result->problem);

    link->is_writing = false;
    return is_done;
}

static void save_parameters(struct controller *controller)
{
    if (!controller->prohelion.has_unsaved)
        return;

    controller->prohelion.has_unsaved = false;
    saver_note_change(&controller->saver);
    boot_saver_hurry(&controller->boot_saver);
    event_log_note(&controller->events, LOG_NOTICE, "setting", "save",
                   "the parameters written through CAN were saved");
}

static void take_parameter_frame(struct controller *controller, const struct can_message *message)
{
    struct prohelion_link *link = &controller->prohelion;
    struct parameter_result result;
    enum parameter_outcome outcome =
        parameters_take(&controller->core, &controller->tuning.stored, message, &result);

    if (outcome == PARAMETER_CHANGES && !write_parameter(controller, &result))
        outcome = PARAMETER_REFUSED;

    if (outcome == PARAMETER_REPLY) {
        link->reply = result.reply;
        link->is_reply_due = true;
        link->replied_ms = controller->now_ms;
    } else if (outcome == PARAMETER_SAVE) {
        save_parameters(controller);
    } else if (outcome == PARAMETER_REFUSED) {
        /* Prohelion documents no reply for this, so the reason goes where the owner can find it. */
        event_log_note(&controller->events, LOG_NOTICE, "refused", "parameter",
                       result.problem.text);
    }
}

static bool is_echo(const struct controller *controller, const struct can_message *message)
{
    const struct prohelion_link *link = &controller->prohelion;

    return controller->now_ms - link->replied_ms < ECHO_MS && message->id == link->reply.id &&
           memcmp(message->data, link->reply.data, CAN_DATA_SIZE) == 0;
}

void prohelion_link_take(struct controller *controller, const struct controller_input *input)
{
    if (!can_link_is_on(controller, CAN_USER_PROHELION, input->device))
        return;

    if (prohelion_receive(&controller->core, input->frame, controller->now_ms))
        controller->is_step_due = true;
    else if (!is_echo(controller, input->frame))
        take_parameter_frame(controller, input->frame);
}

/* An edit in the file wins over a saved parameter too. */
static void keep_parameters(const struct archive *archive, struct prohelion_link *link,
                            const struct settings *file)
{
    const struct setting_override *outdated = NULL;

    KEEP(archive, FOR_RUN, link, has_unsaved);
    if (!archive_holds(GROUP(archive, "saved"), link->has_unsaved))
        return;

    overrides_keep(GROUP(archive, "saved"), ON_CARD, &link->saved);
    while (archive_loads(archive, ON_CARD) &&
           (outdated = overrides_find_outdated(&link->saved, file)) != NULL)
        overrides_remove(&link->saved, outdated->key);
}

void prohelion_link_keep(const struct archive *whole, struct controller *controller)
{
    const struct archive *archive = GROUP(whole, "prohelion");
    struct prohelion_link *link = &controller->prohelion;

    keep_parameters(GROUP(whole, "parameters"), link, &controller->tuning.file);
    if (!archive_holds(archive, can_link_of(controller, CAN_USER_PROHELION) != NULL))
        return;

    telemetry_keep(GROUP(archive, "telemetry"), &link->telemetry, &controller->core);
    KEEP(archive, FOR_RUN, link, sent_ms);
    KEEP(archive, FOR_RUN, link, replied_ms);
    KEEP_AS(archive, FOR_RUN, "reply_id", link->reply.id);
    KEEP_BYTES(archive, &link->reply, data);
    DERIVE(archive, link->reply.extended);
    DERIVE(archive, link->reply.length);
    DERIVE(archive, link->is_reply_due);
    DERIVE(archive, link->is_writing);
}
