/* Each call that changes the disk fails in turn, or is the last before the power goes. */
#include "../support/bench.h"
#include "bmsd/host/api/commands.h"
#include "bmsd/io/files.h"
#include "keeper.h"

#include <limits.h>
#include <stdio.h>

enum {
    MAX_STAGES = 8,
    LATER_MS = 61000, /* than any retry */
};

struct story {
    void (*prepare)(void);
    void (*stages[MAX_STAGES])(void);
    void (*describe)(char *text, size_t size); /* what a start finds, or what it should */
};

static const struct story *playing;
static struct core *const core = &bench.core;

/* After a cut, the disk must hold the last stage that was saved, or the one that was under way. */
static char saved[64 * 1024];
static char under_way[sizeof saved];

static void follow_later(void)
{
    core->now_ms += LATER_MS;
    keeper_follow(core);
}

static void prepare(const struct story *story, int first_failure, int failure_count)
{
    playing = story;
    virtual_now_ms = 0;
    disk_start(true);
    bench_start("");
    story->prepare();
    story->describe(saved, sizeof saved);
    disk = (struct disk){.first_failure = first_failure, .failure_count = failure_count};
}

/* Stops at a failure. Returns whether there was one. */
static bool play_until_failure(void)
{
    for (int stage = 0; playing->stages[stage] != NULL; stage++) {
        playing->stages[stage]();
        playing->describe(under_way, sizeof under_way);
        follow_later();
        if (disk_has_failed())
            return true;
        memcpy(saved, under_way, sizeof saved);
    }
    return false;
}

static void check_restart(void)
{
    static char found[sizeof saved];
    enum memory_health health = keeper_start();

    assert_true(health == MEMORY_NONE || health == MEMORY_WHOLE);
    bench_start("");
    core_restore(core, &kept->saver.saved.memory, health);

    playing->describe(found, sizeof found);
    if (strcmp(found, saved) != 0)
        assert_string_equal(found, under_way);
}

static void cut_at_each_call(const struct story *story, int least_calls)
{
    int outcomes = 0;
    int call = 0;

    for (bool is_cut = true; is_cut; call++) {
        prepare(story, call, INT_MAX);
        is_cut = play_until_failure();
        outcomes += disk_cut_power(check_restart);
    }
    printf("# cut at %d places, with %d outcomes\n", call, outcomes);
    assert_true(call > least_calls);
}

/* Once the disk works again, what it refused is saved after all, and no draft is left. */
static void fail_each_call(const struct story *story, int failure_count)
{
    for (int call = 0;; call++) {
        prepare(story, call, failure_count);
        if (!play_until_failure())
            return;

        for (int tries = 0; tries < failure_count; tries++)
            follow_later();
        assert_false(saver_is_failing(&kept->saver, core->now_ms));
        assert_false(disk_has("state.a.new") || disk_has("state.b.new"));

        memcpy(saved, under_way, sizeof saved);
        disk_cut_power(check_restart);
    }
}

/* The state */

static void start(void)
{
    keeper_start();
}

static void charge(void)
{
    core->soc.count.soc[0] += 0.125;
}

static void weld(void)
{
    faults_restore(&core->faults, FAULT_CONTACTOR_WELDED, &(struct evidence){.position = 3},
                   core->now_ms, &core->events);
    core->events.count = 0;
}

static void change_setting(void)
{
    keeper.overrides = (struct overrides){1, {{"cell.max_v", "3.7", "3.75"}}};
    kept->saver.has_changes = true;
}

static void describe_state(char *text, size_t size)
{
    text_format(text, size, "SOC %.3f, welded %d, settings %d", core->soc.count.soc[0],
                bench_fault("contactor_welded") != NULL,
                keeper.overrides.count > 0 || kept->saver.saved.overrides.count > 0);
}

static const struct story state_story = {
    start, {charge, charge, weld, charge, change_setting, charge}, describe_state};

/* It is written nine times, and each takes an open, a write, two syncs, a close and a rename. */
TEST(the_state_outlasts_a_cut_at_any_call)
{
    cut_at_each_call(&state_story, 9 * 6);
}

TEST(the_state_is_saved_after_a_failure_of_any_call)
{
    fail_each_call(&state_story, 1);
    fail_each_call(&state_story, 5);
}

/* Events and trips */

static void note(void)
{
    event_log_note(&kept->events, LOG_WARNING, "device", "can0", "can0 has gone away");
}

static void start_with_old_events(void)
{
    /* The state gets its two copies first, so that only the events' calls are counted. */
    keeper_start();
    note();
    follow_later();
}

static void trip(void)
{
    events_add(&core->events, &(struct event){.kind = EVENT_FAULT_RAISED,
                                              .fault = fault_find("cell_over_temperature")});
    event_log_take(&kept->events, core);
}

static void repeat_and_restart(void)
{
    note();
    event_log_note(&kept->events, LOG_NOTICE, "daemon", "start", "bmsd has started");
}

static void note_many(void)
{
    for (int count = 0; count < 40; count++)
        event_log_note(&kept->events, LOG_NOTICE, "command", "ack", "acknowledged");
}

static void stop(void)
{
    event_log_note(&kept->events, LOG_NOTICE, "command", "stop", "bmsd was asked to stop");
    event_saver_hurry(&kept->event_saver, true);
}

/* As `bmsctl events` has it, which names a trip only while its recording is there. */
static void describe_events(char *text, size_t size)
{
    json_t *json = events_json(&kept->events);
    size_t length = json_dumpb(json, text, size - 1, JSON_COMPACT);

    assert_true(length > 0 && length < size);
    text[length] = '\0';
    json_decref(json);
}

static const struct story event_story = {
    start_with_old_events,
    {trip, repeat_and_restart, note_many, repeat_and_restart, stop},
    describe_events};

TEST(events_and_trips_outlast_a_cut_at_any_call)
{
    cut_at_each_call(&event_story, 6 * 6);
}

TEST(events_and_trips_are_saved_after_a_failure_of_any_call)
{
    fail_each_call(&event_story, 1);
}

TEST(a_disk_that_refuses_everything_holds_up_no_stop_and_is_not_pestered)
{
    prepare(&event_story, 0, INT_MAX);
    trip();
    for (int second = 0; second < 600; second++) {
        core->now_ms += 1000;
        keeper_follow(core);
    }
    assert_in_range(disk.calls, 10, 30);

    stop();
    assert_false(event_saver_is_settled(&kept->event_saver, &kept->events));
    keeper_follow(core);
    assert_true(event_saver_is_settled(&kept->event_saver, &kept->events));
}

TEST(a_recording_whose_event_was_lost_keeps_its_number)
{
    struct effect effect;

    prepare(&event_story, 0, 0);
    trip();
    assert_true(event_saver_next(&kept->event_saver, &kept->events, core->now_ms, &effect));
    keeper_carry_out(&effect, &kept->events);

    keeper_start();
    trip();
    assert_int_equal(kept->events.list[kept->events.length - 1].trip, 2);
    assert_non_null(recorder_find(&kept->events.recorder, 1));
}

/* Damage, and then a cut while bmsd mends it */

#define DAMAGED "bmsd-state 2\nsequ"

static void boot(void)
{
    enum memory_health health = keeper_start();

    bench_start("");
    core_restore(core, &kept->saver.saved.memory, health);
    core_step(core, &bench.inputs, core->now_ms);
    core->events.count = 0;
}

static void check_kept_aside(void)
{
    char text[sizeof DAMAGED];

    assert_true(file_read_line(scratch_path("state/state.a.damaged"), text, sizeof text));
    assert_string_equal(text, "bmsd-state 2");
}

static void check_weld_is_known(void)
{
    boot();
    assert_non_null(bench_fault("contactor_welded"));
    check_kept_aside();
}

static void check_loss_is_known(void)
{
    boot();
    assert_non_null(bench_fault("latches_lost"));
    check_kept_aside();
}

static void cut_while_mending(const char *other_copy, void (*check)(void))
{
    int call = 0;

    for (bool is_cut = true; is_cut; call++) {
        disk_start(true);
        disk_put("state.a", DAMAGED);
        disk_put("state.b", other_copy);
        disk = (struct disk){.first_failure = call, .failure_count = INT_MAX};

        boot();
        assert_true(core->state_damaged);
        keeper_follow(core);
        is_cut = disk_has_failed();
        disk_cut_power(check);
    }
    assert_true(call > 2 * 6);
}

TEST(with_one_copy_damaged_no_cut_loses_the_latch_or_the_evidence)
{
    static struct state_record record = {.sequence = 7,
                                         .memory.latched[FAULT_CONTACTOR_WELDED] = true};
    static char text[STATE_RECORD_SIZE];

    state_record_encode(&record, text);
    cut_while_mending(text, check_weld_is_known);
}

TEST(with_both_copies_damaged_no_cut_lets_the_loss_be_forgotten)
{
    cut_while_mending("", check_loss_is_known);
}
