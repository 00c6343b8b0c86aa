#include "bmsd/sim/live/gpio_sim.h"

#include "bmsd/io/files.h"

#include <limits.h>

static bool read_level(const char *directory, int line, bool *is_high, struct problem *problem)
{
    char path[PATH_MAX];
    char text[NAME_SIZE];

    text_format(path, sizeof path, "%s/sim_gpio%d/value", directory, line);
    if (!file_read_line(path, text, sizeof text))
        return problem_from_errno(problem, "cannot read %s", path);

    *is_high = text[0] == '1';
    return true;
}

static bool pull_line(const char *directory, int line, bool high, struct problem *problem)
{
    char path[PATH_MAX];

    text_format(path, sizeof path, "%s/sim_gpio%d/pull", directory, line);

    FILE *file = fopen(path, "we");

    if (file != NULL)
        fputs(high ? "pull-up" : "pull-down", file);
    return (file != NULL && fclose(file) == 0) ||
           problem_from_errno(problem, "cannot write %s", path);
}

bool gpio_sim_exchange(const char *directory, struct world *world, struct problem *problem)
{
    const struct settings *settings = &world->settings;
    unsigned high_inputs = world_active_inputs(world) ^ settings_low_inputs(settings);
    unsigned high_outputs = 0;

    for (int input = 0; input < INPUT_COUNT; input++) {
        int line = settings->outputs.inputs[input];

        if (line != NOT_WIRED &&
            !pull_line(directory, line, (high_inputs & BIT(input)) != 0, problem))
            return false;
    }

    for (int output = 0; output < OUTPUT_COUNT; output++) {
        int line = settings->outputs.lines[output];
        bool is_high = false;

        if (line != NOT_WIRED && !read_level(directory, line, &is_high, problem))
            return false;
        high_outputs |= is_high ? BIT(output) : 0;
    }

    world_set_outputs(world, (high_outputs ^ settings_low_outputs(settings)) &
                                 wired_set(settings->outputs.lines, OUTPUT_COUNT));
    return true;
}
