#include "twins.h"

/* The model's beliefs are most of a snapshot, so the plots that need no model do without. */
#define COUNTED "soc.method=rec "
#define SENSOR COUNTED "prohelion.interface=can1 sensor.type=ivt-s sensor.interface=can1 "
#define RACK "battery.capacity_ah=100 units.count=2 outputs.driver=none units.protocol="
#define STRINGS                                                                                    \
    COUNTED "units.control=true battery.topology=parallel units.count=3 strings.drop_faulty=true " \
            "inverter.count=6"
#define CONNECTED "until connected\nwait 1\n"

/* clang-format off */
const struct plot plots[] = {
    {"a trip and its hysteresis", COUNTED "outputs.driver=canopen outputs.error_led=5", "wait 3", 15,
     {{7, "cell 1 7 reads 3.8"}, {12, "cell 1 7 reads 3.7"}}},
    {"frost, and the derate after it", COUNTED "cell.min_charge_temperature_c=0", CONNECTED "temperature -5\nwait 1", 12,
     {{4, "temperature 1"}, {8, "temperature 20\nsensor 1 1 reads 5.5"}}},
    {"a hold-off", COUNTED, CONNECTED "inverter ignores\ndemand 150\nwait 62", 8,
     {{5, "demand 0"}}},
    {"a lost sensor and a frozen unit", COUNTED "units.count=2 units.cells=8",
     CONNECTED "unit 2 frozen\nwait 2\ndemand -60\nwait 9", 12,
     {{1, "unit 1 sensors 2"}, {7, "unit 2 works"}}},
    {"float", COUNTED, "soc 99.7\nuntil connected\ndemand 50\nwait 9000", 8,
     {{3, "demand -5"}}},
    {"empty", "", "soc 2.5\nuntil connected\ndemand -20\nwait 15", 20,
     {{17, "demand 0"}}},
    {"a string that is dropped", STRINGS, CONNECTED, 6,
     {{1, "sensor 2 1 reads 60"}}},
    {"a dropped string that recovers", STRINGS, CONNECTED "sensor 2 1 reads 60\nwait 6", 3,
     {{1, "sensor 2 1 reads true"}}},
    {"a hot module that falls silent", COUNTED RACK "seplos-v3", "wait 10\ndemand 20", 16,
     {{1, "sensor 2 1 reads 60"}, {4, "unit 2 silent"}}},
    {"a module's warning", RACK "pace", "wait 10\ndemand -20", 10,
     {{1, "unit 2 warns hot"}, {5, "unit 2 resets"}}},
    {"the 48V", SENSOR "machine=prohelion-48v outputs.charge=5 outputs.discharge=6 "
     "outputs.status_led=7 cell.max_v=3.75", "wait 7\nrepeat 500 0000000000000001", 9,
     {{3, "cell 1 2 reads 3.8"}, {7, "cell 1 2 reads 3.7"}}},
    {"Gen1", SENSOR "machine=prohelion-gen1", "repeat 505 0000000000000000\nwait 8", 7,
     {{1, "repeat 505 7000000000000000\ntemperature -5"}, {5, "temperature 1"}}},
    {"Gen2", SENSOR "machine=prohelion-gen2 outputs.charge_negative=5 outputs.charge_positive=6 "
     "sensor.charger_input=2", "repeat 6FA 0100000001000000\nwait 8\ntemperature -5", 7,
     {{1, "repeat 6FA 0200000001000000"}, {2, "repeat 6FA 0400000001000000"}, {5, "temperature 1"}}},
};
/* clang-format on */

const size_t plot_count = LENGTH_OF(plots);

static int64_t parted_ms;

void plot_start(const struct plot *plot)
{
    story_start(plot->settings);
    story(plot->prologue);
    parted_ms = rig.world.now_ms;
}

int64_t plot_now_ms(void)
{
    return rig.world.now_ms - parted_ms;
}

void plot_advance(const struct plot *plot, int64_t until_ms)
{
    int64_t next_second_ms = (plot_now_ms() / 1000 + 1) * 1000;

    rig_advance(&rig, parted_ms + earlier(until_ms, next_second_ms));
    for (const struct cue *cue = plot->cues; cue->lines != NULL; cue++) {
        if (plot_now_ms() == INT64_C(1000) * cue->at_s)
            story(cue->lines);
    }
}
