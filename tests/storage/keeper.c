#include "keeper.h"

#include "../support/support.h"
#include "bmsd/io/log.h"

/* The directory's lock would outlast the start that took it. */
int lock_nothing(int fd, int operation) __asm__("__wrap_flock");

struct keeper keeper;
struct controller *const kept = &keeper.daemon.controller;

int lock_nothing(int fd, int operation)
{
    return 0;
}

enum memory_health keeper_start(void)
{
    static struct stored_state stored;
    struct daemon *daemon = &keeper.daemon;
    struct problem problem;

    memset(&keeper, 0, sizeof keeper);
    daemon->paths.state_directory = disk_directory();

    /* So that the stores' answers reach the savers, and nothing else of the controller runs. */
    daemon->is_settling = true;

    state_store_load(disk_directory(), &stored);
    event_store_load(disk_directory(), &kept->events);
    saver_start(&kept->saver);
    saver_restore(&kept->saver, &stored.record);
    event_saver_start(&kept->event_saver);

    assert_true(state_store_start(daemon, &problem) && event_store_start(daemon, &problem));
    virtual_worker_finish(&daemon->event_store.worker);
    return stored.health;
}

void keeper_carry_out(const struct effect *effect, const struct event_log *log)
{
    struct daemon *daemon = &keeper.daemon;
    char text[2 * MESSAGE_SIZE];

    if (effect->kind == EFFECT_SAVE_STATE)
        state_store_save(&daemon->state_store, effect->state);
    if (effect->kind == EFFECT_SAVE_EVENTS)
        event_store_save(&daemon->event_store, &effect->events, log);
    if (effect->kind == EFFECT_LOG && journal_line_format(effect->line, text, sizeof text))
        log_event(effect->line->priority, &effect->line->fields, text);

    virtual_worker_finish(&daemon->state_store.worker);
    virtual_worker_finish(&daemon->event_store.worker);
}

static bool next_effect(struct core *core, struct effect *effect)
{
    saver_consider(&kept->saver, core, &keeper.overrides);
    if (saver_next(&kept->saver, effect) ||
        event_saver_next(&kept->event_saver, &kept->events, core->now_ms, effect))
        return true;

    *effect = (struct effect){EFFECT_LOG, .line = journal_take(&kept->events.journal)};
    return effect->line != NULL;
}

void keeper_follow(struct core *core)
{
    struct effect effect;

    virtual_now_ms = core->now_ms;
    controller_set_time(kept, daemon_now());
    event_log_take(&kept->events, core);

    while (next_effect(core, &effect))
        keeper_carry_out(&effect, &kept->events);
}

void keeper_fill_log(struct event_log *log)
{
    for (int count = 0; count < EVENTS_KEPT; count++)
        event_log_note(
            log, LOG_NOTICE, "daemon", "start",
            "an event from an earlier day, with a message as long as a fault's usually is");
}
