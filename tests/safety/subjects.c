#include "check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define USUAL                                                                                      \
    "battery.chemistry=lfp battery.capacity_ah=280 units.device=/dev/null units.cells=16 "         \
    "inverter.protocol=none outputs.driver=gpio outputs.chip=gpiochip0 "                           \
    "outputs.precharge=1 precharge.timeout_s=5 "

#define NEGATIVE "outputs.negative=0 "
#define TWO_WAY NEGATIVE "outputs.positive=2 "
#define ONE_WAY "machine=prohelion-48v outputs.charge=3 outputs.discharge=4 "
#define GEN1 "machine=prohelion-gen1 " TWO_WAY
#define GEN2 "machine=prohelion-gen2 outputs.charge_negative=5 outputs.charge_positive=6 " TWO_WAY
#define EVSE "prohelion.charge_method=evse prohelion.interface=can0 "
#define MEASURED "sensor.type=ivt-s sensor.interface=can0 sensor.charger_input=2 "
#define WARNING "opening.warning_s=1 "

/* clang-format off */
const struct subject subjects[] = {
    {"rec",                  .changes = TWO_WAY WARNING},
    {"rec-measured",         .changes = TWO_WAY MEASURED},
    {"48v",                  .changes = ONE_WAY NEGATIVE},
    {"48v-measured",         .changes = ONE_WAY MEASURED},
    {"48v-contactor",        .changes = "machine=prohelion-48v " TWO_WAY},
    {"gen1",                 .changes = GEN1},
    {"gen1-measured",        .changes = GEN1 MEASURED},
    {"gen2-external",        .changes = GEN2},
    {"gen2-evse-measured",   .changes = GEN2 EVSE MEASURED},
    {"any-two-way",          .changes = GEN2 WARNING, .is_hostile = true, .is_late = true},
    {"any-two-way-measured", .changes = GEN2 MEASURED, .is_hostile = true},
    {"any-one-way",          .changes = ONE_WAY NEGATIVE, .is_hostile = true},
};
/* clang-format on */

const size_t subject_count = LENGTH_OF(subjects);

struct settings subject_settings(const struct subject *subject)
{
    struct settings settings = {0};
    struct findings findings = {0};
    struct problem problem;
    char text[1024];
    char *rest = NULL;

    text_format(text, sizeof text, USUAL "%s", subject->changes);
    for (char *key = strtok_r(text, " =", &rest); key != NULL; key = strtok_r(NULL, " =", &rest)) {
        if (!setting_assign_text(&settings, setting_find(key), strtok_r(NULL, " ", &rest),
                                 &problem))
            findings_error(&findings, key, NULL, "%s", problem.text);
    }

    settings_complete(&settings, &findings);
    if (findings.errors > 0) {
        fprintf(stderr, "%s: %s\n", subject->name, findings.list[0].text);
        abort();
    }
    return settings;
}
