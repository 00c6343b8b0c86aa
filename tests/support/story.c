#include "story.h"

#include "bmsd/sim/scenario.h"

struct rig rig;

void story_start_at(const char *changes, int64_t now_ms)
{
    struct settings settings = make_settings(changes);

    rig_init(&rig, &settings, 1, now_ms);
}

void story_start(const char *changes)
{
    story_start_at(changes, 0);
}

double story(const char *lines)
{
    struct scenario scenario = {.rig = &rig};
    enum scenario_status status = SCENARIO_WAITING;
    int64_t started_ms = rig.world.now_ms;
    struct problem problem;

    for (const char *line = lines; line != NULL && *line != '\0'; line = strchr(line + 1, '\n')) {
        if (!scenario_add(&scenario, line + strspn(line, "\n"), &problem))
            fail_msg("%s", problem.text);
    }

    /* What bmsctl prints must not pass for a test's result. */
    FILE *results = stdout;

    stdout = stderr;
    while ((status = scenario_play(&scenario, &rig.world)) == SCENARIO_WAITING)
        rig_run(&rig, rig.tick_ms > rig.world.now_ms ? rig.tick_ms : rig.world.now_ms + 1);
    stdout = results;
    scenario_free(&scenario);

    assert_int_equal(status, SCENARIO_EXHAUSTED);
    return (double)(rig.world.now_ms - started_ms) / 1000;
}

void story_level_cells(double soc)
{
    struct plant *plant = &rig.world.plant;

    for (int address = 1; address <= plant->unit_count; address++) {
        for (int cell = 1; cell <= per_unit_value(&plant->cells_per_unit, address); cell++)
            plant_set_cell_soc(plant, address, cell, soc);
    }
}

int story_times_raised(const char *fault)
{
    assert_int_not_equal(fault_find(fault), FAULT_COUNT);
    return rig.times_raised[fault_find(fault)];
}

int story_faults_raised(void)
{
    int count = 0;

    for (int id = 0; id < FAULT_COUNT; id++)
        count += rig.times_raised[id];
    return count;
}

bool story_is_connected(void)
{
    return plant_closed_contactors(&rig.world.plant) == MAIN_PATH;
}

unsigned story_closed(void)
{
    return plant_closed_contactors(&rig.world.plant);
}

bool story_has_fault(const char *fault)
{
    assert_int_not_equal(fault_find(fault), FAULT_COUNT);
    return rig.controller.core.faults.states[fault_find(fault)].active;
}

const char *story_telemetry(uint32_t id)
{
    return telemetry_frame(&rig.controller.core, id);
}
