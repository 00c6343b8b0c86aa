/*
 * What bmsd writes in a day: the whole controller against the simulated plant in virtual time, with
 * the daemon's stores doing its writes. A short cycle goes before it, so that the
 * state holds what has been learned, and the event log is full from the start.
 */
#include "../../storage/keeper.h"
#include "../../support/story.h"

#include <stdlib.h>

#define BUDGET_BYTES 1e6

enum {
    HOUR_MS = 3600 * 1000,
    DAY_MS = 24 * HOUR_MS,
};

struct day {
    const char *name;
    const char *settings;
    const char *fault;
    const char *flap; /* once round */
};

#define TRIP "sensor 1 1 reads 60\nwait 10\nsensor 1 1 reads true\nwait 50"
#define SILENCE "unit 1 silent\nwait 20\nunit 1 works\nwait 40"

/* A slow line makes for fewer steps, and changes nothing that is stored. */
#define SLOW "units.baud=9600 units.timeout_s=10 "
#define TWELVE SLOW "units.count=12 "
#define HIGH_VOLTAGE TWELVE "inverter.protocol=pylontech-hv"
#define STRINGS TWELVE "battery.topology=parallel inverter.count=6"

static const struct day days[] = {
    {"1 unit, a hot cell", SLOW, "cell_over_temperature", TRIP},
    {"1 unit, falling silent", SLOW, "unit_silent", SILENCE},
    {"12 units in series, a hot cell", HIGH_VOLTAGE, "cell_over_temperature", TRIP},
    {"12 strings, a hot cell", STRINGS, "cell_over_temperature", TRIP},
};

static struct tally {
    double lowest_percent;
    double highest_percent;
} tally;

static void write_and_count(struct rig *host, const struct effect *effect)
{
    double percent = soc_percent(&host->controller.core.soc);

    tally.lowest_percent = fmin(tally.lowest_percent, percent);
    tally.highest_percent = fmax(tally.highest_percent, percent);
    keeper_carry_out(effect, &host->controller.events);
}

/* Sun for the first half, and a load for the second. Either is more than the battery holds. */
static void play_day(const struct day *day, int64_t length_ms)
{
    double current_a =
        settings_capacity_ah(&rig.controller.core.settings) * 4 * HOUR_MS / (double)length_ms;
    int64_t start_ms = rig.world.now_ms;
    char demand[NAME_SIZE];

    tally = (struct tally){100, 0};
    rig.times_raised[fault_find(day->fault)] = 0;
    while (rig.world.now_ms - start_ms < length_ms) {
        bool is_sunny = rig.world.now_ms - start_ms < length_ms / 2;

        text_format(demand, sizeof demand, "demand %g", is_sunny ? current_a : -current_a);
        story(demand);
        story(day->flap);
    }
}

static bool measure(const struct day *day)
{
    disk_start(false);
    story_start(day->settings);
    keeper_start();
    keeper_fill_log(&rig.controller.events);
    rig.watch = write_and_count;
    play_day(day, DAY_MS / 4);

    disk = (struct disk){0};
    virtual_log = (struct virtual_log){0};
    play_day(day, DAY_MS);

    double total = (double)(disk.bytes + virtual_log.bytes);

    printf(
        "| %s | %d | %.0f to %.0f %% | %.0f kB | %.0f kB in %d lines | %.2f MB | %d | %.1f MB |\n",
        day->name, story_times_raised(day->fault), tally.lowest_percent, tally.highest_percent,
        (double)disk.bytes / 1e3, (double)virtual_log.bytes / 1e3, (int)virtual_log.lines,
        total / 1e6, disk.syncs, (double)disk.blocks * DISK_BLOCK_SIZE / 1e6);
    fflush(stdout);
    return total <= BUDGET_BYTES;
}

/* An argument picks the days whose names hold it. */
int main(int count, char **arguments)
{
    bool is_within_budget = true;

    puts("| Day | Flaps | SOC | Files | Journal | In all | Syncs | In blocks of 4 KiB |");
    puts("|---|---|---|---|---|---|---|---|");
    for (size_t index = 0; index < LENGTH_OF(days); index++) {
        if (count == 1 || strstr(days[index].name, arguments[1]) != NULL)
            is_within_budget = measure(&days[index]) && is_within_budget;
    }
    return is_within_budget ? EXIT_SUCCESS : EXIT_FAILURE;
}
