#include "bmsd/daemon/daemon.h"
#include "bmsd/io/clock.h"
#include "bmsd/proto/prohelion/bus.h"
#include "bmsd/proto/prohelion/parameters.h"

#include <string.h>

enum {
    ECHO_MS = 20
};

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct prohelion_link *link = timer->data;
    const struct core *core = &link->daemon->core;
    int64_t now_ms = clock_now_ms();
    struct can_message message;

    if (telemetry_next(&link->telemetry, core, now_ms, &message))
        can_bus_send_perishable(link->bus, &message);

    timer->repeat = (double)(telemetry_wake_ms(&link->telemetry, core, now_ms) - now_ms) / 1000;
    ev_timer_again(loop, timer);
}

void prohelion_link_start(struct prohelion_link *link, struct daemon *daemon, struct can_bus *bus)
{
    link->daemon = daemon;
    link->bus = bus;
    link->replied_ms = LONG_AGO_MS;
    if (bus == NULL || dialect_of(&daemon->at_start) == NULL)
        return;

    /* After the tick, so that a frame following a stall of bmsd is made from a new step. */
    ev_timer_init(&link->timer, on_timer, 0, 0);
    ev_set_priority(&link->timer, EV_MINPRI + 1);
    link->timer.data = link;
    ev_timer_start(EV_DEFAULT, &link->timer);
}

/* Parameters */

const struct overrides *prohelion_link_lasting(const struct prohelion_link *link)
{
    return link->has_unsaved ? &link->saved : &link->daemon->tuning.overrides;
}

void prohelion_link_note_change(struct prohelion_link *link, const char *key)
{
    if (link->has_unsaved && !link->is_writing)
        overrides_copy(&link->saved, &link->daemon->tuning.overrides, key);
}

static bool write_parameter(struct prohelion_link *link, struct parameter_result *result)
{
    if (!link->has_unsaved)
        link->saved = link->daemon->tuning.overrides;
    link->has_unsaved = true;
    link->is_writing = true;

    bool is_done = daemon_change(link->daemon, &result->changes, false, "CAN", &result->problem);

    link->is_writing = false;
    return is_done;
}

static void save_parameters(struct prohelion_link *link)
{
    if (!link->has_unsaved)
        return;

    link->has_unsaved = false;
    link->daemon->saver.has_changes = true;
    event_log_note(&link->daemon->events, LOG_NOTICE, "setting", "save",
                   "the parameters written through CAN were saved");
}

static void take_parameter_frame(struct prohelion_link *link, const struct can_message *message,
                                 int64_t now_ms)
{
    struct daemon *daemon = link->daemon;
    struct parameter_result result;
    enum parameter_outcome outcome =
        parameters_take(&daemon->core, &daemon->tuning.stored, message, &result);

    if (outcome == PARAMETER_CHANGES && !write_parameter(link, &result))
        outcome = PARAMETER_REFUSED;

    if (outcome == PARAMETER_REPLY) {
        link->reply = result.reply;
        link->replied_ms = now_ms;
        can_bus_send(link->bus, &result.reply);
    } else if (outcome == PARAMETER_SAVE) {
        save_parameters(link);
    } else if (outcome == PARAMETER_REFUSED) {
        /* Prohelion documents no reply for this, so the reason goes where the owner can find it. */
        event_log_note(&daemon->events, LOG_NOTICE, "refused", "parameter", result.problem.text);
    }
}

static bool is_echo(const struct prohelion_link *link, const struct can_message *message,
                    int64_t now_ms)
{
    return now_ms - link->replied_ms < ECHO_MS && message->id == link->reply.id &&
           memcmp(message->data, link->reply.data, CAN_DATA_SIZE) == 0;
}

void prohelion_link_receive(struct prohelion_link *link, const struct can_message *message)
{
    int64_t now_ms = clock_now_ms();

    if (prohelion_receive(&link->daemon->core, message, now_ms))
        daemon_step(link->daemon);
    else if (!is_echo(link, message, now_ms))
        take_parameter_frame(link, message, now_ms);
}
