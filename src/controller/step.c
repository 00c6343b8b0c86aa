/* One protection step with its effects, and the changes that people make between two. */
#include "bmsd/daemon/daemon.h"
#include "bmsd/io/clock.h"

#include <string.h>

enum {
    /* A lost "off" to the relay module is repeated within this time. */
    SHORTEST_FINISH_MS = 2 * RELAY_PERIOD_MS,
    /* A stalled disk must not keep bmsd from stopping. */
    LONGEST_FINISH_MS = 3000,
};

bool daemon_has_saved(struct daemon *daemon)
{
    daemon->event_store.is_hurried = true;
    return saver_is_settled(&daemon->saver) && event_store_is_settled(&daemon->event_store);
}

static void finish_if_asked(struct daemon *daemon, int64_t now_ms)
{
    bool was_finishing = daemon->finishing.running;

    stopwatch_follow(&daemon->finishing,
                     daemon->stop_requested && daemon->core.interlock.commanded == 0, now_ms);
    if (daemon->finishing.running && !was_finishing)
        saver_hurry(&daemon->saver);

    if (daemon->finishing.running &&
        stopwatch_reached(&daemon->finishing,
                          daemon_has_saved(daemon) ? SHORTEST_FINISH_MS : LONGEST_FINISH_MS,
                          now_ms))
        ev_break(EV_DEFAULT, EVBREAK_ALL);
}

void daemon_step(struct daemon *daemon)
{
    struct outputs *outputs = &daemon->outputs;
    struct core *core = &daemon->core;
    int64_t now_ms = clock_now_ms();
    struct core_inputs inputs = {
        .roll_call = unit_bus_roll_call(&daemon->units),
        .strings_closed = daemon->units.poller.strings_closed,
        .zero_limits_sent =
            equipment_is_stopped(&daemon->equipment.equipment, &core->settings, now_ms),
        .saving_fails = saver_is_failing(&daemon->saver, now_ms),
        .stop_requested = daemon->stop_requested,
    };

    outputs->operations->sense(outputs, &inputs, now_ms);
    core_step(core, &inputs, now_ms);
    outputs->operations->drive(outputs, core->outputs, now_ms);
    unit_bus_follow(&daemon->units, core);

    event_log_take(&daemon->events, core);
    saver_consider(&daemon->saver, core, prohelion_link_lasting(&daemon->prohelion));
    event_store_consider(&daemon->event_store, now_ms);
    service_note_step(&daemon->service, core);
    reload_consider(&daemon->reload, now_ms);
    finish_if_asked(daemon, now_ms);
}

/* The units have clocks and error logs of their own. Settings reach them with the orders. */
static void pass_on(struct daemon *daemon, const char *key)
{
    const struct housekeeping *housekeeping = &daemon->core.housekeeping;
    struct rec_poller *poller = &daemon->units.poller;
    char text[REC_CLOCK_TEXT_SIZE];

    if (!daemon->core.settings.units.control)
        return;

    if (strcmp(key, "counters.clock_offset_s") == 0) {
        int64_t seconds = clock_local_s(clock_wall_ms()) + (int64_t)housekeeping->clock_offset_s;

        rec_format_date(seconds, text);
        rec_poller_pass_on(poller, REC_DATE, text);
        rec_format_time(seconds, text);
        rec_poller_pass_on(poller, REC_TIME, text);
    } else if (strcmp(key, "counters.clear_events") == 0) {
        rec_poller_pass_on(poller, REC_FUSE, housekeeping->clears_log != 0 ? "1" : "0");
    }
}

bool daemon_change(struct daemon *daemon, const struct changes *changes, bool is_forced,
                   const char *source, struct problem *problem)
{
    char text[MESSAGE_SIZE];

    if (daemon->reload.phase != RELOAD_IDLE)
        return problem_set(problem, "a reload is under way; try again");
    if (!tuning_change(&daemon->tuning, &daemon->core, changes, is_forced, problem))
        return false;

    daemon->saver.has_changes = true;
    for (int index = 0; index < changes->count; index++) {
        const struct change *change = &changes->list[index];

        text_format(text, sizeof text, "%s was %s%s through %s", change->key,
                    change->value[0] != '\0' ? "set to " : "reset", change->value, source);
        event_log_note(&daemon->events, LOG_NOTICE, "setting", change->key, text);
        pass_on(daemon, change->key);
        prohelion_link_note_change(&daemon->prohelion, change->key);
        if (strcmp(change->key, "counters.soc_percent") == 0)
            daemon->core.housekeeping.soc_is_set = 1;
    }
    daemon_step(daemon);
    return true;
}
