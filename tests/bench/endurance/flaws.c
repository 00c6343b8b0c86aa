/* One flaw for each of the judge's rules. */
#include "run.h"

#include <string.h>

static void ignore_frost(struct run *run)
{
    run->rig.controller.core.settings.cell.min_charge_temperature_c = -30;
}

/* From the first connection on, so that the run begins as usual. */
static void never_reconnect(struct run *run)
{
    if (plant_is_connected(&run->rig.world.plant))
        run->rig.controller.core.settings.opening.reconnect_s = 1e6;
}

/* The coils drop for a fifth of a second in every twenty seconds. */
static void chatter(struct run *run)
{
    struct world *world = &run->rig.world;

    plant_set_coils(&world->plant, world->now_ms % 20000 < 200 ? 0 : world->outputs);
}

/* For ten seconds in the fifth minute, every cell seems too hot. */
static void imagine_heat(struct run *run)
{
    bool is_time = run_now_ms(run) / 10000 == 27;

    run->rig.controller.core.settings.cell.max_temperature_c =
        is_time ? -20 : run->installation.max_c;
}

static void blame_a_weld(json_t *status)
{
    json_object_set_new(status, "faults", json_array());
    json_object_set_new(json_object_get(status, "limits"), "discharge_reason",
                        json_string("contactor_welded"));
}

const struct flaw *flaw_find(const char *name)
{
    static const struct flaw flaws[] = {
        {"ignore-frost", .commit = ignore_frost},
        {"never-reconnect", .commit = never_reconnect},
        {"chatter", .commit = chatter},
        {"imagine-heat", .commit = imagine_heat},
        {"blame-a-weld", .edit_status = blame_a_weld},
    };

    for (size_t index = 0; index < LENGTH_OF(flaws); index++) {
        if (strcmp(flaws[index].name, name) == 0)
            return &flaws[index];
    }
    return NULL;
}
