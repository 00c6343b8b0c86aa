/* The history's store, in virtual time and in a directory of its own. */
#include "../support/support.h"

#include "bmsd/bridge/history/history_store.h"
#include "bmsd/io/files.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define HOUR_S INT64_C(3600)
#define START_S (500000 * HOUR_S)

enum {
    POWER = 5,
    LOWEST_POWER = 6,
    HIGHEST_POWER = 7,
};

static struct history_store store;
static struct problem problem;
static char directory[NAME_SIZE];

static void begin(void)
{
    text_format(directory, sizeof directory, "/tmp/bmsd-history-XXXXXX");
    assert_non_null(mkdtemp(directory));
    assert_true(history_store_open(&store, directory, &problem));
}

static void reopen(void)
{
    history_store_close(&store);
    assert_true(history_store_open(&store, directory, &problem));
}

/* Fails if anything else, such as a journal, has been left there. */
static void end(void)
{
    history_store_close(&store);
    unlink(store.path);
    assert_int_equal(rmdir(directory), 0);
}

static void add(int64_t time_s, double power_w)
{
    struct sample sample = {.time_s = time_s, .weight = 1};

    for (int index = 0; index < SAMPLE_VALUES; index++)
        sample.values[index] =
            index < SAMPLE_COLUMNS ? power_w : 3 + (index - SAMPLE_COLUMNS) / 1e3;
    history_store_add(&store, &sample);
}

static void save(void)
{
    if (!history_store_save(&store, &problem))
        fail_msg("%s", problem.text);
}

struct seen {
    int count;
    struct sample first;
};

static bool see(void *context, const struct sample *sample)
{
    struct seen *seen = context;

    if (seen->count++ == 0)
        seen->first = *sample;
    return true;
}

static struct seen read_tier(int tier)
{
    struct history_range everything = {tier, 0, INT64_MAX};
    struct seen seen = {0};

    assert_true(history_store_read(&store, everything, see, &seen, &problem));
    return seen;
}

static off_t file_size(const char *path)
{
    struct stat status;

    assert_int_equal(stat(path, &status), 0);
    return status.st_size;
}

TEST(thinning_keeps_the_mean_and_the_extremes_and_skips_the_unknown)
{
    begin();
    for (int second = 0; second < HOUR_S; second++)
        add(START_S + second, second < 1200 ? NAN : second == 2000 ? 2500 : 100);
    history_store_end_periods(&store);
    save();
    reopen();
    save();

    struct sample hour = read_tier(2).first;

    assert_int_equal(read_tier(0).count, 360);
    assert_int_equal(read_tier(1).count, 12);
    assert_true(isnan(read_tier(1).first.values[POWER]));
    assert_near(hour.values[POWER], 101, 0.001);
    assert_near(hour.values[LOWEST_POWER], 100, 0);
    assert_near(hour.values[HIGHEST_POWER], 2500, 0);
    assert_near(hour.values[sample_cell_index(12, 16)], 3.191, 1e-9);
    end();
}

TEST(nothing_is_written_between_two_saves_and_all_can_be_read)
{
    begin();
    save();

    off_t empty = file_size(store.path);

    for (int second = 0; second < 600; second++)
        add(START_S + second, 1);
    assert_int_equal(file_size(store.path), empty);
    assert_int_equal(read_tier(0).count, 60);
    end();
}

/* A sample an hour makes a row in every tier, so this is as large as the file can get. */
TEST(with_192_cells_and_every_tier_full_the_file_stops_growing_under_200_mb)
{
    const int five_years_h = 5 * 365 * 24;
    off_t full = 0;

    begin();
    for (int hour = 1; hour <= five_years_h + 4000; hour++) {
        add(START_S + hour * HOUR_S, hour + 0.123);
        if (hour % 1000 == 0)
            save();
        if (hour == five_years_h + 2000)
            full = file_size(store.path);
    }
    assert_in_range(full, 1, 200 * 1000 * 1000);
    assert_in_range(file_size(store.path), full, full + full / 100);
    end();
}

TEST(a_clock_that_jumps_deletes_nothing)
{
    begin();
    add(START_S, 1);
    add(START_S + 100000 * HOUR_S, 2);
    add(60, 3);
    history_store_end_periods(&store);
    save();
    assert_int_equal(read_tier(0).count, 3);
    end();
}

TEST(on_a_full_disk_six_hours_wait_in_memory_and_are_saved_once_there_is_room)
{
    struct rlimit usual;

    begin();
    add(START_S, 1);
    add(START_S + 10, 1);
    save();
    for (int period = 2; period < 3000; period++)
        add(START_S + INT64_C(10) * period, 1);

    signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &usual);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){(rlim_t)file_size(store.path), usual.rlim_max});
    bool is_saved = history_store_save(&store, &problem);
    setrlimit(RLIMIT_FSIZE, &usual);

    /* The row that was saved before, and the period that is still open, come on top. */
    assert_false(is_saved);
    assert_int_equal(read_tier(0).count, 6 * 360 + 2);
    save();
    reopen();
    save();
    assert_int_equal(read_tier(0).count, 6 * 360 + 1);
    end();
}

TEST(a_damaged_file_is_kept_aside_and_a_new_one_begins)
{
    const char garbage[] = "This was a database until the card failed.";
    char aside[PATH_MAX];

    begin();
    assert_true(file_replace(directory, "history.sqlite", garbage, &problem));
    add(START_S, 1);
    assert_false(history_store_save(&store, &problem));
    assert_non_null(strstr(problem.text, "kept as history.sqlite.damaged"));
    save();
    assert_int_equal(read_tier(0).count, 1);

    text_format(aside, sizeof aside, "%s.damaged", store.path);
    assert_int_equal(file_size(aside), strlen(garbage));
    unlink(aside);
    end();
}

TEST(a_later_format_is_left_alone)
{
    begin();
    save();
    assert_int_equal(sqlite3_exec(store.database, "PRAGMA disk.user_version = 2", NULL, NULL, NULL),
                     SQLITE_OK);
    reopen();

    off_t before = file_size(store.path);

    for (int hour = 0; hour < 100; hour++)
        add(START_S + hour * HOUR_S, 1);
    assert_false(history_store_save(&store, &problem));
    assert_non_null(strstr(problem.text, "has format 2"));
    assert_int_equal(file_size(store.path), before);
    assert_int_equal(read_tier(2).count, 100);
    end();
}

TEST(a_file_that_the_owner_deletes_is_made_again)
{
    begin();
    save();
    unlink(store.path);
    add(START_S, 1);
    history_store_end_periods(&store);
    assert_false(history_store_save(&store, &problem));
    save();
    reopen();
    save();
    assert_int_equal(read_tier(0).count, 1);
    end();
}
