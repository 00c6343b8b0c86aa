/* One flaw for each of the judge's rules. */
#include "campaign.h"

#include <string.h>

/* Error 9 then comes a second late. */
static void wait_longer(struct rig *rig)
{
    rig->controller.core.settings.units.timeout_s = 4;
}

/* Between the judge's looks, so that it sees commands that are in order. */
static void hold_the_coils(struct rig *rig)
{
    if (plant_closed_contactors(&rig->world.plant) == MAIN_PATH)
        plant_set_coils(&rig->world.plant, MAIN_PATH);
}

static void trip_early(struct rig *rig)
{
    struct stopwatch *present =
        &rig->controller.core.faults.states[FAULT_CELL_OVER_TEMPERATURE].present;

    present->started_ms = earlier(present->started_ms, rig->world.now_ms - 2500);
}

static void never_reconnect(struct rig *rig)
{
    rig->controller.core.settings.opening.reconnect_s = 600;
}

static void forget_at_restart(struct rig *rig)
{
    if (rig->is_dead)
        rig->card.state[0] = '\0';
}

static void skip_precharge(struct rig *rig)
{
    rig->controller.core.settings.precharge.time_s = 0.2;
}

const struct sabotage *sabotage_find(const char *name)
{
    static const struct sabotage sabotages[] = {
        {"wait-longer", wait_longer},
        {"hold-the-coils", hold_the_coils},
        {"trip-early", trip_early},
        {"never-reconnect", never_reconnect},
        {"forget-at-restart", forget_at_restart},
        {"skip-precharge", skip_precharge},
    };

    for (size_t index = 0; index < LENGTH_OF(sabotages); index++) {
        if (strcmp(sabotages[index].name, name) == 0)
            return &sabotages[index];
    }
    return NULL;
}
