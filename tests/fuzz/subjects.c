#include "fuzz.h"

#define SENSOR "sensor.type=ivt-s sensor.interface=can1 prohelion.interface=can1 "
#define RACK "battery.capacity_ah=100 units.count=2 outputs.driver=none units.protocol="
#define CONNECT "until connected\nwait 2"

static const struct {
    const char *settings;
    const char *story;
} subjects[SUBJECT_COUNT] = {
    [SUBJECT_PLAIN] = {"", CONNECT},
    [SUBJECT_STRINGS] = {"units.count=2 battery.topology=parallel", CONNECT},
    [SUBJECT_RELAY_MODULE] = {"outputs.driver=canopen outputs.positive_feedback=0", CONNECT},
    [SUBJECT_HIGH_VOLTAGE] = {"units.count=3 inverter.protocol=pylontech-hv charger.protocol=elcon "
                              "charger.interface=can1 charger.max_a=8",
                              CONNECT},
    [SUBJECT_BRUSA] = {"units.count=5 inverter.protocol=none charger.protocol=brusa-nlg5 "
                       "charger.interface=can1 charger.max_a=8",
                       CONNECT},
    [SUBJECT_48V] = {SENSOR "machine=prohelion-48v outputs.charge=5 outputs.discharge=6", "wait 8"},
    [SUBJECT_GEN1] = {SENSOR "machine=prohelion-gen1", "repeat 505 0000\nwait 8\nrepeat nothing"},
    [SUBJECT_GEN2] = {SENSOR "machine=prohelion-gen2 outputs.charge_negative=5 "
                             "outputs.charge_positive=6 sensor.charger_input=2",
                      "repeat 6FA 0100000001000000\nwait 8\nrepeat nothing"},
    [SUBJECT_SEPLOS] = {RACK "seplos-v3", "wait 10"},
    [SUBJECT_JK] = {RACK "jk-pb", "wait 10"},
    [SUBJECT_PACE] = {RACK "pace", "wait 10"},
    [SUBJECT_EG4] = {RACK "eg4-ll", "wait 10"},
};

/* A rig points into itself, so each copy is good only back in `rig`. */
void subject_start(enum subject subject)
{
    static struct rig copies[SUBJECT_COUNT];

    if (copies[subject].world.now_ms == 0) {
        story_start(subjects[subject].settings);
        story(subjects[subject].story);
        copies[subject] = rig;
    }
    rig = copies[subject];
    virtual_now_ms = rig.world.now_ms;
}
