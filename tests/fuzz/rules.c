#include "bmsd/host/api/commands.h"
#include "fuzz.h"

#include <stdlib.h>

void require(bool holds, const char *rule, const char *file, int line)
{
    if (holds)
        return;
    fprintf(stderr, "%s:%d: this does not hold: %s\n", file, line, rule);
    abort();
}

/* False for NaN. */
static bool is_within(double value, double lowest, double highest)
{
    return value >= lowest && !is_above(value, highest);
}

void require_sound_core(const struct core *core)
{
    const struct settings *settings = &core->settings;
    const struct limits *limits = &core->limits;
    int strings = settings_strings(settings);
    double charge_a = limits->currents[DIRECTION_CHARGE].current_a;
    double discharge_a = limits->currents[DIRECTION_DISCHARGE].current_a;
    double highest_v = settings_series_cells(settings) * settings->cell.max_v;

    REQUIRE(is_within(charge_a, 0, settings_max_charge_a(settings, strings)));
    REQUIRE(is_within(discharge_a, 0, settings_max_discharge_a(settings, strings)));
    REQUIRE(is_within(limits->charge_v, 0, highest_v));
    REQUIRE(is_within(limits->discharge_v, 0, highest_v));
    REQUIRE(is_within(soc_percent(&core->soc), 0, 100));
}

void require_printable(json_t *json)
{
    char *text = json_dumps(json, JSON_COMPACT);

    REQUIRE(text != NULL && strchr(text, '\n') == NULL);
    free(text);
    json_decref(json);
}

/* A state that could be written but not read would cost the latches at the next start. */
static void require_storable(const struct controller *controller)
{
    static struct state_record saved;
    static struct state_record loaded;
    static char text[STATE_RECORD_SIZE];
    const struct overrides *overrides = &controller->tuning.overrides;
    struct problem problem;

    saved = (struct state_record){1, core_remember(&controller->core), *overrides};
    state_record_encode(&saved, text);

    REQUIRE(state_record_decode(text, strlen(text), &loaded, &problem));
    REQUIRE(memcmp(loaded.memory.latched, saved.memory.latched, sizeof saved.memory.latched) == 0);
    REQUIRE(loaded.overrides.count == overrides->count);
    for (int index = 0; index < overrides->count; index++)
        REQUIRE(strcmp(loaded.overrides.list[index].value, overrides->list[index].value) == 0);
}

void require_sound_controller(void)
{
    controller_step(&rig.controller);
    rig_settle(&rig);
    require_sound_core(&rig.controller.core);
    require_storable(&rig.controller);
    require_printable(status_json(&rig.host));
    require_printable(events_json(&rig.controller.events));
}
