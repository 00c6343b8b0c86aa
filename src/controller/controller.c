/* Starts the controller, hands each input to the part that it is for, and orders the effects. */
#include "bmsd/controller/controller.h"

#include "bmsd/version.h"

/* Starting */

void controller_set_time(struct controller *controller, struct instant now)
{
    controller->now_ms = now.boot_ms;
    controller->events.wall_ms = now.wall_ms;
}

void controller_init(struct controller *controller, const struct settings *file,
                     struct host_traits host, struct instant now)
{
    controller->host = host;
    controller->tuning.file = *file;
    controller_set_time(controller, now);
}

static void tell_of_override(void *owner, const char *text, bool is_loss)
{
    struct controller *controller = owner;

    event_log_note(&controller->events, is_loss ? LOG_WARNING : LOG_NOTICE, "setting", "file",
                   text);
    controller->has_lost_setting = controller->has_lost_setting || is_loss;
}

static bool start_parts(struct controller *controller, struct problem *problem)
{
    const struct settings *settings = &controller->at_start;

    if (!tuning_resolve(&controller->tuning, &controller->at_start, problem))
        return false;

    core_init(&controller->core, settings, controller->now_ms);
    for (enum device device = 0; device < DEVICE_COUNT; device++) {
        if (device_name(settings, device) != NULL)
            device_await(controller, device);
    }

    can_links_start(controller);
    unit_link_start(controller);
    output_link_start(controller);
    equipment_init(&controller->equipment.equipment, settings);
    prohelion_link_start(controller);
    sensor_link_start(controller);
    service_port_start(controller);
    saver_start(&controller->saver);
    event_saver_start(&controller->event_saver);

    /* Before any frame is sent or any client answered, the core has decided once. */
    controller->is_step_due = true;
    return true;
}

bool controller_start(struct controller *controller, const struct stored_state *stored,
                      struct problem *problem)
{
    struct core *core = &controller->core;

    event_log_note(&controller->events, LOG_NOTICE, "daemon", "start",
                   "bmsd " BMSD_VERSION " has started, and is scanning for units");
    if (stored->health == MEMORY_DAMAGED || stored->health == MEMORY_LOST)
        event_log_note(&controller->events, LOG_WARNING, "storage", "state", stored->damage.text);

    controller->tuning.overrides = stored->record.overrides;
    tuning_start(&controller->tuning, &(struct tuning_listener){controller, tell_of_override});
    if (!start_parts(controller, problem))
        return false;

    saver_restore(&controller->saver, &stored->record);
    boot_record_restore(controller, stored);
    core_restore(core, &stored->record.memory, stored->health);
    if (controller->has_lost_setting)
        core_note_lost_setting(core);
    return true;
}

bool controller_resume(struct controller *controller, struct problem *problem)
{
    event_log_note(&controller->events, LOG_NOTICE, "daemon", "reload",
                   "bmsd " BMSD_VERSION " has reloaded its configuration");
    tuning_follow_file(&controller->tuning,
                       &(struct tuning_listener){controller, tell_of_override});
    return start_parts(controller, problem);
}

/* Inputs */

static void take_frame(struct controller *controller, const struct controller_input *input)
{
    equipment_link_take(controller, input);
    prohelion_link_take(controller, input);
    sensor_link_take(controller, input);
    output_link_take(controller, input);
}

static void dispatch(struct controller *controller, const struct controller_input *input)
{
    switch (input->kind) {
    case GOT_TIME:
    case GOT_UNIT_BYTES:
    case GOT_REGISTERS:
        unit_link_take(controller, input);
        break;
    case GOT_DEVICE_OPENED:
    case GOT_DEVICE_UNAVAILABLE:
    case GOT_DEVICE_LOST:
        device_take(controller, input);
        if (input->device >= DEVICE_FIRST_BUS)
            can_link_take(controller, input);
        break;
    case GOT_SERVICE_BYTE:
        service_port_take(controller, input->byte);
        break;
    case GOT_CONTACTS:
        output_link_take(controller, input);
        break;
    case GOT_ADC:
        sensor_link_take(controller, input);
        break;
    case GOT_PILOT_EDGES:
        equipment_link_take(controller, input);
        break;
    case GOT_FRAME:
        take_frame(controller, input);
        break;
    case GOT_FRAME_QUEUED:
    case GOT_FRAME_REFUSED:
    case GOT_FRAME_DELIVERED:
    case GOT_BUS_OFF:
    case GOT_BUS_RESTARTED:
        can_link_take(controller, input);
        break;
    case GOT_STATE_SAVED:
        saver_take(&controller->saver, input, &controller->events);
        boot_saver_hurry(&controller->boot_saver);
        controller->is_step_due = true;
        break;
    case GOT_BOOT_FILE_SAVED:
        boot_saver_take(controller, input);
        break;
    case GOT_EVENTS_SAVED:
        event_saver_finish(&controller->event_saver, &controller->events, input->text == NULL);
        break;
    case GOT_TRIPS_LOADED:
        event_saver_take_trips(&controller->event_saver, &controller->events, input->trips);
        break;
    case GOT_RELOAD_ACCEPTED:
    case GOT_RELOAD_FAILED:
    case GOT_HAND_OVER_POSTPONED:
        reload_take(controller, input);
        break;
    }
}

/*
 * Only the time itself brings on a step that is overdue. After a stall the host first hands over
 * all that has arrived meanwhile, so that nothing counts as silent whose answer is merely waiting.
 */
void controller_take(struct controller *controller, const struct controller_input *input,
                     struct instant now)
{
    controller_set_time(controller, now);
    dispatch(controller, input);

    if (input->kind == GOT_TIME && (controller_step_is_old(controller) ||
                                    now.boot_ms >= controller_step_deadline_ms(controller)))
        controller->is_step_due = true;
}

/* Effects */

static bool next_of_kind(bool *is_due, enum effect_kind kind, struct effect *effect)
{
    if (!*is_due)
        return false;

    *is_due = false;
    effect->kind = kind;
    return true;
}

static bool next_line(struct controller *controller, struct effect *effect)
{
    *effect = (struct effect){EFFECT_LOG, .line = journal_take(&controller->events.journal)};
    return effect->line != NULL;
}

/* A frame that is due after a stall waits for the step that the next GOT_TIME brings. */
static bool next_frame(struct controller *controller, struct effect *effect)
{
    if (controller_step_is_old(controller))
        return false;
    return equipment_link_next(controller, effect) || prohelion_link_next(controller, effect);
}

bool controller_next(struct controller *controller, struct effect *effect)
{
    if (controller->is_step_due && output_link_needs_contacts(controller)) {
        *effect = (struct effect){.kind = EFFECT_READ_CONTACTS, .device = DEVICE_CONTACTS};
        return true;
    }
    if (controller->is_step_due)
        controller_step(controller);

    return output_link_next(controller, effect) || unit_link_next(controller, effect) ||
           service_port_next(controller, effect) || next_frame(controller, effect) ||
           can_links_next(controller, effect) || sensor_link_next(controller, effect) ||
           boot_saver_next(controller, effect) || saver_next(&controller->saver, effect) ||
           event_saver_next(&controller->event_saver, &controller->events, controller->now_ms,
                            effect) ||
           next_line(controller, effect) ||
           next_of_kind(&controller->is_watchdog_due, EFFECT_FEED_WATCHDOG, effect) ||
           reload_next(controller, effect) ||
           next_of_kind(&controller->stop.is_exit_due, EFFECT_EXIT, effect);
}

int64_t controller_wake_ms(const struct controller *controller)
{
    int64_t wake_ms = earlier(controller_step_deadline_ms(controller), controller->units.due_ms);

    wake_ms = earlier(wake_ms, equipment_link_wake_ms(controller));
    wake_ms = earlier(wake_ms, prohelion_link_wake_ms(controller));
    return earlier(wake_ms, sensor_link_wake_ms(controller));
}

/* Lifetimes */

void controller_keep_history(const struct archive *archive, struct controller *controller)
{
    tuning_keep(archive, &controller->tuning);
    event_log_keep(GROUP(archive, "event_log"), &controller->events);
}

void controller_keep_restraints(const struct archive *archive, struct controller *controller)
{
    unit_link_keep(archive, &controller->units);
    core_keep(archive, &controller->core);
}

void controller_keep_parts(const struct archive *archive, struct controller *controller)
{
    controller_keep_restraints(archive, controller);
    devices_keep(GROUP(archive, "devices"), controller);
    can_links_keep(GROUP(archive, "buses"), controller);
    output_link_keep(archive, controller);
    equipment_link_keep(archive, &controller->equipment);
    prohelion_link_keep(archive, controller);
    sensor_link_keep(GROUP(archive, "sensor"), &controller->sensor);
    service_port_keep(GROUP(archive, "service_port"), &controller->service_port);
    saver_keep(archive, &controller->saver);
    reload_keep(archive, &controller->reload);

    /* A hand-over waits until these three have nothing under way. */
    DERIVE(archive, controller->event_saver);
    DERIVE(archive, controller->boot_saver);
    DERIVE(archive, controller->stop);

    DERIVE(archive, controller->host);
    DERIVE(archive, controller->now_ms);
    DERIVE(archive, controller->at_start);
    DERIVE(archive, controller->has_lost_setting);
    DERIVE(archive, controller->is_step_due);
    DERIVE(archive, controller->is_watchdog_due);
    DERIVE(archive, controller->core_wake_ms);
}
