/* Days of sun and load over a bus that corrupts replies. Nothing is wrong, so nothing may open. */
#include "../../support/story.h"

#include <stdlib.h>

#define SUN_A 70.0
#define LOAD_A 12.0

enum {
    DAY_S = 86400,
    USAGE_STATUS = 64,
};

/* The sun gives more than the load takes, so that each day has a full charge and float. */
static double demand_a(int64_t second)
{
    double hour = (double)(second % DAY_S) / 3600;

    return SUN_A * fmax(0, sin((hour - 6) / 12 * M_PI)) - LOAD_A;
}

/* The contactors stay open for 5 s at least, so a look each second misses no trip. */
static int count_trips(int64_t seconds)
{
    bool was_connected = true;
    int trips = 0;

    for (int64_t second = 0; second < seconds; second++) {
        rig.world.inverter.demand_a = demand_a(second);
        rig_run(&rig, rig.world.now_ms + 1000);
        if (was_connected && !story_is_connected())
            trips++;
        was_connected = story_is_connected();

        if ((second + 1) % DAY_S == 0)
            fprintf(stderr, "Day %d: %d trips so far\n", (int)((second + 1) / DAY_S), trips);
    }
    return trips;
}

int main(int argc, char **argv)
{
    char changes[MESSAGE_SIZE];
    double days = 0;
    double units = 0;
    double percent = 0;

    if (argc != 4 || !text_to_number(argv[1], &days) || !text_to_number(argv[2], &units) ||
        !text_to_number(argv[3], &percent)) {
        fprintf(stderr, "usage: %s DAYS UNITS PERCENT_CORRUPT\n", argv[0]);
        return USAGE_STATUS;
    }

    int64_t seconds = llround(days * DAY_S);

    /* Halfway, the milliseconds pass 32 bits. */
    text_format(changes, sizeof changes, "units.count=%g inverter.protocol=%s", units,
                units > 1 ? "pylontech-hv" : "victron");
    story_start_at(changes, llabs(((int64_t)1 << 32) - seconds * 1000 / 2));
    story("soc 60\n"
          "until connected");
    rig.world.units.corrupt_share = percent / 100;

    int trips = count_trips(seconds);

    printf("%g days, %g x 16 cells, %g %% corrupt: %lld replies, %lld given up, %d false trips\n",
           days, units, percent, (long long)rig.controller.units.poller.rec.replies,
           (long long)rig.controller.units.poller.rec.timeouts, trips);
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (rig.times_raised[id] > 0)
            printf("  %s: %d\n", fault_table[id].name, rig.times_raised[id]);
    }
    return trips == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
