/* The stored state: its format, and the two copies on disk. */
#include "../support/support.h"
#include "bmsd/daemon/store/state_store.h"
#include "bmsd/io/files.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Every later release must read this. The checksum is zlib's. */
static const char format_1[] = "bmsd-state 1\n"
                               "sequence 42\n"
                               "soc 0.625000000\n"
                               "failed_precharges 2\n"
                               "charged_wh 1500.250000\n"
                               "discharged_wh 1200.000000\n"
                               "cycles 12.500000\n"
                               "wear_cycles 14.000000\n"
                               "since_full_s 86400.000000\n"
                               "restarts 7.000000\n"
                               "clock_offset_s -3600.000000\n"
                               "clears_log 0.000000\n"
                               "empty\n"
                               "string_soc 2 0.500000000\n"
                               "latch contactor_welded 0 3 nan nan\n"
                               "latch critical_current 1 0 -1234.5 1000\n"
                               "latch under_voltage_lock 2 5 nan nan reported\n"
                               "setting cell.max_v\t3.7\t3.65\n"
                               "crc32 a773ef69\n";

/* And this. */
static const char format_2[] =
    "bmsd-state 2\n"
    "sequence 43\n"
    "soc 0.625000000\n"
    "failed_precharges 0\n"
    "charged_wh 1500.250000\n"
    "discharged_wh 1200.000000\n"
    "cycles 12.500000\n"
    "wear_cycles 14.000000\n"
    "since_full_s 86400.000000\n"
    "restarts 7.000000\n"
    "clock_offset_s 0.000000\n"
    "clears_log 0.000000\n"
    "soc_is_set 0.000000\n"
    "held_low 0.000000\n"
    "model_capacity_ah 280.000000\n"
    "model_offset_a -0.100000\n"
    "model_curve_sum_v 90.935500\n"
    "cell_period_s 3600.000000\n"
    "held_open\n"
    "latch contactor_welded 0 3 nan nan\n"
    "model_mean 2 0.62 0.0011 1.05 -1 0.7 0.4 -2 0.1 0.07 0.01 0.02 0.006\n"
    "model_sigma 2 0.02 4e-05 0.02 0.1 0.1 0.5 0.6 0.7 0.01 0.01 0.01 0.004\n"
    "model_correlation 2 1 -0.3 0.2 0 0 -0.8 -0.7\n"
    "model_roughness 2 1.5\n"
    "cell_steps 12 8\n"
    "cell_excess 12 0.05 -0.1 0.98 0.02\n"
    "cell_accepted 12 0 0 0.97\n"
    "cell_bled_s 1 7200 0 6900 7100\n"
    "cell_behind 1 0 2\n"
    "crc32 8e430aad\n";

static char directory[PATH_SIZE];
static struct state_record loaded;
static struct problem problem;

static bool decode(const char *text, size_t length)
{
    return state_record_decode(text, length, &loaded, &problem);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    return remove(path);
}

static void remove_directory(void)
{
    if (directory[0] != '\0')
        nftw(directory, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static void make_directory(void)
{
    if (directory[0] == '\0')
        atexit(remove_directory);
    remove_directory();
    text_format(directory, sizeof directory, "%s/bmsd-state-XXXXXX", P_tmpdir);
    assert_non_null(mkdtemp(directory));
}

static void save(uint64_t sequence, double soc)
{
    struct state_record record = {.sequence = sequence, .memory.count.soc = {soc}};

    assert_true(state_store_write(directory, &record, &(size_t){0}, &problem));
}

static enum memory_health load(void)
{
    static struct stored_state stored;

    state_store_load(directory, &stored);
    loaded = stored.record;
    return stored.health;
}

static bool exists(const char *name)
{
    char path[PATH_MAX];

    text_format(path, sizeof path, "%s/%s", directory, name);
    return access(path, F_OK) == 0;
}

TEST(format_1_is_read)
{
    assert_true(decode(format_1, strlen(format_1)));
    assert_int_equal(loaded.sequence, 42);
    assert_near(loaded.memory.count.soc[0], 0.625, 0);
    assert_near(loaded.memory.count.charged_wh, 1500.25, 0);
    assert_near(loaded.memory.count.soc[1], 0.5, 0);
    assert_near(loaded.memory.count.cycles, 12.5, 0);
    assert_near(loaded.memory.housekeeping.clock_offset_s, -3600, 0);
    assert_string_equal(loaded.overrides.list[0].value, "3.7");
    assert_int_equal(loaded.memory.failed_precharges, 2);
    assert_near(loaded.memory.housekeeping.soc_is_set, 1, 0);
    assert_false(loaded.memory.is_held_open);
    assert_true(loaded.memory.latched[FAULT_CONTACTOR_WELDED]);
    assert_false(loaded.memory.latched[FAULT_PRECHARGE_FAILED]);
    assert_near(loaded.memory.evidence[FAULT_CRITICAL_CURRENT].value, -1234.5, 0);
}

TEST(the_model_carries_on_from_the_count_of_format_1)
{
    static struct core core;
    struct settings settings = make_settings("battery.topology=parallel units.count=2");

    assert_true(decode(format_1, strlen(format_1)));
    core_init(&core, &settings, 0);
    core_restore(&core, &loaded.memory, MEMORY_WHOLE);

    struct core_memory memory = core_remember(&core);

    assert_near(memory.count.soc[0], 0.625, 0);
    assert_near(memory.model.strings[0].mean[CELL_SOC], 0.625, 0.005);
    assert_near(memory.model.strings[1].mean[CELL_SOC], 0.5, 0.005);
}

TEST(format_2_is_read_and_written)
{
    char text[STATE_RECORD_SIZE];

    assert_true(decode(format_2, strlen(format_2)));
    assert_near(loaded.memory.model.basis.capacity_ah, 280, 0);
    assert_near(loaded.memory.housekeeping.soc_is_set, 0, 0);
    assert_near(loaded.memory.model.strings[1].mean[CELL_OFFSET], 0.0011, 0);
    assert_near(loaded.memory.model.strings[1].sigma[CELL_LAG], 0.004, 0);
    assert_near(loaded.memory.model.strings[1].roughness, 1.5, 0);
    assert_near(loaded.memory.cells.figures[FIGURE_EXCESS][11][2], 0.98, 0);
    assert_near(loaded.memory.cells.figures[FIGURE_BEHIND][0][1], 2, 0);
    assert_true(loaded.memory.latched[FAULT_CONTACTOR_WELDED]);

    state_record_encode(&loaded, text);
    assert_string_equal(text, format_2);
}

static enum goal goal_after_restart(const char *changes)
{
    static struct core core;
    struct settings settings = make_settings(changes);

    core_init(&core, &settings, 0);
    core_restore(&core, &loaded.memory, MEMORY_WHOLE);
    assert_int_equal(core_remember(&core).is_held_open, core.controls.goal == GOAL_DISCONNECT);
    return core.controls.goal;
}

TEST(a_commanded_disconnection_is_kept_where_a_command_can_undo_it)
{
    assert_true(decode(format_2, strlen(format_2)));
    assert_int_equal(goal_after_restart("machine=prohelion-48v"), GOAL_DISCONNECT);
    assert_int_not_equal(goal_after_restart("machine=rec"), GOAL_DISCONNECT);
}

static void fill(void *numbers, size_t size, double value)
{
    for (size_t index = 0; index < size / sizeof value; index++)
        ((double *)numbers)[index] = value;
}

/* A full cycle a day makes 200 writes, or 50 with 12 strings, and the hours up to 24 more. */
TEST(a_day_of_writes_stays_well_under_a_megabyte)
{
    static struct state_record record;
    char text[STATE_RECORD_SIZE];

    record.memory.model.basis.capacity_ah = 280;
    for (int unit = 0; unit < MAX_UNITS; unit++) {
        for (int cell = 0; cell < MAX_CELLS_PER_UNIT; cell++) {
            record.memory.cells.figures[FIGURE_EXCESS][unit][cell] = -0.0345;
            record.memory.cells.figures[FIGURE_BLED_S][unit][cell] = 12345.678;
        }
    }

    fill(&record.memory.model.strings[0], sizeof record.memory.model.strings[0], -0.0123456);
    state_record_encode(&record, text);
    assert_true((200 + 24) * strlen(text) < 900000);

    fill(record.memory.model.strings, sizeof record.memory.model.strings, -0.0123456);
    state_record_encode(&record, text);
    assert_true((50 + 24) * strlen(text) < 900000);
}

TEST(whatever_has_been_counted_or_learned_the_record_fits_and_can_be_read)
{
    static const double values[] = {-1.23456789e-123, -5, NAN, INFINITY, 1e300};
    static struct state_record record = {.memory.latched[FAULT_CONTACTOR_WELDED] = true};
    char text[STATE_RECORD_SIZE];

    for (size_t index = 0; index < LENGTH_OF(values); index++) {
        fill(&record.memory.count, offsetof(struct charge_count, held_low), values[index]);
        fill(record.memory.model.strings, sizeof record.memory.model.strings, values[index]);
        fill(record.memory.cells.figures, sizeof record.memory.cells.figures, values[index]);
        state_record_encode(&record, text);

        assert_true(strlen(text) < LEARNING_TEXT_SIZE);
        assert_true(decode(text, strlen(text)));
        assert_true(loaded.memory.latched[FAULT_CONTACTOR_WELDED]);
    }
}

TEST(any_cut_or_flipped_bit_is_noticed)
{
    char text[sizeof format_1];

    for (size_t length = 0; length < strlen(format_1); length++) {
        text_format(text, sizeof text, "%.*s", (int)length, format_1);
        assert_false(decode(text, length));
    }
    for (size_t bit = 0; bit < 8 * strlen(format_1); bit++) {
        memcpy(text, format_1, sizeof text);
        text[bit / 8] = (char)((unsigned char)text[bit / 8] ^ BIT(bit % 8));
        assert_false(decode(text, strlen(format_1)));
    }
}

TEST(a_later_format_is_named_and_not_guessed_at)
{
    const char text[] = "bmsd-state 99\ncrc32 00000000\n";

    assert_false(decode(text, strlen(text)));
    assert_non_null(strstr(problem.text, "format 99"));
}

TEST(the_newer_of_the_two_copies_is_loaded)
{
    make_directory();
    assert_int_equal(load(), MEMORY_NONE);

    for (uint64_t sequence = 1; sequence <= 3; sequence++) {
        save(sequence, (double)sequence / 8);
        assert_int_equal(load(), MEMORY_WHOLE);
        assert_near(loaded.memory.count.soc[0], (double)sequence / 8, 0);
    }
}

TEST(a_damaged_copy_is_kept_aside_and_the_other_is_loaded)
{
    make_directory();
    save(1, 0.25);
    save(2, 0.5);
    assert_true(file_replace(directory, "state.a", "bmsd-sta", &problem));

    assert_int_equal(load(), MEMORY_DAMAGED);
    assert_near(loaded.memory.count.soc[0], 0.25, 0);
    assert_true(exists("state.a.damaged"));
}

TEST(two_damaged_copies_stay_lost_however_often_they_are_loaded)
{
    make_directory();
    assert_true(file_replace(directory, "state.a", "", &problem));
    assert_true(file_replace(directory, "state.b", "junk", &problem));

    assert_int_equal(load(), MEMORY_LOST);
    assert_int_equal(load(), MEMORY_LOST);
}

TEST(a_draft_left_by_a_power_cut_is_ignored)
{
    make_directory();
    save(1, 0.25);
    assert_true(file_replace(directory, "state.a.new", "bmsd-state 1\nseq", &problem));
    assert_int_equal(load(), MEMORY_WHOLE);

    save(2, 0.5);
    assert_false(exists("state.a.new"));
}
