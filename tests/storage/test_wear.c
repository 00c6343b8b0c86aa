/*
 * A quick guard of the day that `scripts/bench storage` plays in full. The events of one real flap
 * are repeated every minute, the SOC is moved by hand, and the state is that of an old battery.
 */
#include "../support/bench.h"
#include "keeper.h"

enum {
    BUDGET_BYTES = 1000000,
    STEP_MS = 10000,
    FLAP_MS = 60000,
    DAY_MS = 24 * 3600 * 1000,
};

static struct core *const core = &bench.core;
static struct event_list flap;

static void record_for(int64_t duration_ms)
{
    for (int64_t end_ms = bench.now_ms + duration_ms; bench.now_ms < end_ms;) {
        bench_run(MOTION_STEP_MS);
        for (int index = 0; index < core->events.count; index++)
            events_add(&flap, &core->events.list[index]);
    }
}

static void record_flap(void)
{
    flap.count = 0;
    bench.readings[0][QUANTITY_TEMPERATURES].values[0] = 60;
    record_for(10000);
    assert_non_null(bench_fault("cell_over_temperature"));

    bench.readings[0][QUANTITY_TEMPERATURES].values[0] = 25;
    record_for(FLAP_MS - 10000);
    assert_string_equal(bench_state(), "connected");
    core->events.count = 0;
}

static void learn_everything(void)
{
    struct cell_history *history = &core->watch.history;

    for (int unit = 0; unit < core->settings.units.count; unit++) {
        for (int cell = 0; cell < MAX_CELLS_PER_UNIT; cell++) {
            history->figures[FIGURE_EXCESS][unit][cell] = -0.012;
            history->figures[FIGURE_ACCEPTED][unit][cell] = cell == 15 ? 0.97 : 0;
            history->figures[FIGURE_BLED_S][unit][cell] = 123456;
            history->figures[FIGURE_BEHIND][unit][cell] = cell == 15 ? 2 : 0;
        }
    }
}

static void start(const char *changes)
{
    bench_connect(changes);
    record_flap();
    learn_everything();

    disk_start(false);
    keeper_start();
    keeper_fill_log(&kept->events);
    while (keeper.overrides.count < 20)
        keeper.overrides.list[keeper.overrides.count++] =
            (struct setting_override){"cell.max_temperature_c", "50", "55"};
    keeper_follow(core);
    disk = (struct disk){0};
    virtual_log = (struct virtual_log){0};
}

/* From empty to full and back. The events of a flap are spread over its minute. */
static void play_day(void)
{
    const int steps = FLAP_MS / STEP_MS;

    for (int step = 0; step < DAY_MS / STEP_MS; step++) {
        double soc = 1 - fabs(1 - 2.0 * step * STEP_MS / DAY_MS);

        for (int string = 0; string < settings_strings(&core->settings); string++)
            core->soc.count.soc[string] = soc * (1 - 1e-6 * string);

        for (int index = 0; index < flap.count; index++) {
            if (index * steps / flap.count == step % steps)
                events_add(&core->events, &flap.list[index]);
        }
        core->now_ms += STEP_MS;
        keeper_follow(core);
    }
}

static void assert_day_is_within_budget(const char *changes)
{
    start(changes);
    play_day();

    print_message("# %d bytes in files, and %d in the journal\n", (int)disk.bytes,
                  (int)virtual_log.bytes);

    /* At the least, the state is written each hour. */
    assert_in_range(disk.files_written, 24, 400);
    assert_in_range(disk.syncs, 2 * 24, 2 * 400); /* each file, and its directory */
    assert_in_range(disk.bytes + virtual_log.bytes, 1, BUDGET_BYTES);
}

TEST(a_day_of_one_unit_is_within_the_budget)
{
    assert_day_is_within_budget("");
}

TEST(a_day_of_twelve_units_in_series_is_within_the_budget)
{
    assert_day_is_within_budget("units.count=12 inverter.protocol=none");
}

TEST(a_day_of_twelve_strings_is_within_the_budget)
{
    assert_day_is_within_budget("units.count=12 battery.topology=parallel");
}

TEST(the_journal_gets_the_first_repeats_and_then_the_powers_of_ten)
{
    start("");
    for (int count = 0; count < 250; count++) {
        event_log_note(&kept->events, LOG_WARNING, "device", "can0", "can0 has gone away");
        keeper_follow(core);
    }

    assert_int_equal(virtual_log.lines, 10 + 1);
    assert_non_null(strstr(virtual_log.last, "can0 has gone away (100 times so far"));
    assert_int_equal(kept->events.list[EVENTS_KEPT - 1].count, 250);
}

/* The log in memory is the measure: it has been through none of the files. */
TEST(the_two_files_of_events_add_up_to_the_log)
{
    static struct event_log loaded;
    uint32_t random = 1;
    char text[NAME_SIZE];

    start("");
    for (int round = 0; round < 40; round++) {
        for (int count = 0; count < 9; count++) {
            random = random * 1664525 + 1013904223;
            text_format(text, sizeof text, "trouble %u", (random >> 16) % 230);
            event_log_note(&kept->events, LOG_WARNING, "device", "can0", text);
        }
        kept->events.has_news = true;
        core->now_ms += STEP_MS;
        keeper_follow(core);

        loaded = (struct event_log){0};
        event_store_load(disk_directory(), &loaded);
        assert_int_equal(loaded.length, EVENTS_KEPT);
        for (int index = 0; index < EVENTS_KEPT; index++) {
            assert_int_equal(loaded.list[index].sequence, kept->events.list[index].sequence);
            assert_int_equal(loaded.list[index].count, kept->events.list[index].count);
        }
    }
}
