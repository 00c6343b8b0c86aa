#include "keeper.h"

#include "../support/support.h"

/* Not under test here, and its lock would outlast the start that took it. */
bool claim_nothing(const char *directory,
                   struct problem *problem) __asm__("__wrap_state_store_claim");

struct keeper keeper;

bool claim_nothing(const char *directory, struct problem *problem)
{
    return true;
}

enum memory_health keeper_start(void)
{
    struct problem problem;

    memset(&keeper, 0, sizeof keeper);
    assert_true(saver_start(&keeper.saver, disk_directory(), &keeper.events, &problem));

    enum memory_health health = saver_load(&keeper.saver, &problem);

    event_store_load(disk_directory(), &keeper.events);
    assert_true(event_store_start(&keeper.event_store, disk_directory(), &keeper.events, &problem));
    virtual_worker_finish(&keeper.event_store.worker);
    return health;
}

void keeper_follow(struct core *core)
{
    virtual_now_ms = core->now_ms;
    event_log_take(&keeper.events, core);

    do {
        saver_consider(&keeper.saver, core, &keeper.overrides);
    } while (virtual_worker_finish(&keeper.saver.worker));

    do {
        event_store_consider(&keeper.event_store, core->now_ms);
    } while (virtual_worker_finish(&keeper.event_store.worker));
}

void keeper_fill_log(void)
{
    for (int count = 0; count < EVENTS_KEPT; count++)
        event_log_note(
            &keeper.events, LOG_NOTICE, "daemon", "start",
            "an event from an earlier day, with a message as long as a fault's usually is");
}
