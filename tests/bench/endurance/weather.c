/* Sun and load, in spells of minutes. The day favours the sun, and the night has only load. */
#include "draw.h"
#include "run.h"

#include <math.h>

enum {
    HOUR_MS = 3600 * 1000,
    SUNRISE_H = 6,
    SUNSET_H = 18,
};

double mean_soc(const struct run *run)
{
    const struct installation *installation = &run->installation;
    double sum = 0;

    for (int address = 1; address <= installation->units; address++) {
        for (int cell = 1; cell <= installation->cells; cell++)
            sum += plant_cell_soc(&run->rig.world.plant, address, cell);
    }
    return sum / (installation->units * installation->cells);
}

void weather_offer(struct run *run, double current_a)
{
    if (current_a != run->weather_a)
        world_say(&run->rig.world, "the weather offers %.1f A, at %.1f %%", current_a,
                  100 * mean_soc(run));
    run->weather_a = current_a;
}

void weather_advance(struct run *run)
{
    if (run_now_ms(run) < run->weather_changes_ms)
        return;

    int64_t hour = (run_now_ms(run) / HOUR_MS + run->result.number) % 24;
    bool is_day = hour >= SUNRISE_H && hour < SUNSET_H;
    bool is_vehicle = has(&run->installation, IS_VEHICLE);
    bool is_sunny = draw_chance(&run->random, is_day ? 0.7 : 0);
    double share = pow(random_between(&run->random, 0.1, 1), is_day ? 1.5 : 4);

    if (is_vehicle)
        is_sunny = draw_chance(&run->random, 1 - mean_soc(run));
    weather_offer(run, is_sunny ? share * run_max_a(run, DIRECTION_CHARGE)
                                : -share * run_max_a(run, DIRECTION_DISCHARGE));
    run->weather_changes_ms =
        run_now_ms(run) + seconds_to_ms(draw_seconds(&run->random, is_vehicle ? 900 : 20, 1800));
}
